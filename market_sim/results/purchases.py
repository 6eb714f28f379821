"""The batteries that a finished run bought under an `investment`, with their terms from its config."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, fields
from math import nan
from typing import Any

from agents.devices.battery import Battery
from agents.devices.investment import BusinessCase, Investment, Purchase
from market_sim.results.run import RunTables


@dataclass(frozen=True)
class BoughtBattery:
    """One battery and its business case. `household` is None for the shared battery."""

    household: str | None
    terms: Investment
    capacity_kwh: float
    power_kw: float
    case: BusinessCase

    @property
    def purchase(self) -> Purchase:
        """Its cash flows."""
        return Purchase(self.terms, self.case.investment, self.case.yearly_margin)

    @property
    def price(self) -> float:
        """The whole price, with `fixed` and before the grant."""
        return self.terms.price(self.capacity_kwh, self.power_kw) + self.terms.fixed


def shared_battery(results: RunTables) -> list[BoughtBattery]:
    """Return the shared battery in a list, which is empty if none was bought."""
    bought = []
    for row in results.business_case.to_dict("records"):
        if row["investment"] > 0 or row["battery_kwh"] > 0:
            terms = Investment(**results.shared_battery["investment"])
            bought.append(BoughtBattery(None, terms, row["battery_kwh"], row["battery_kw"], _case(row)))
    return bought


def own_batteries(results: RunTables) -> list[BoughtBattery]:
    """Return the homes' own batteries that have a price."""
    homes = results.households
    if "investment" not in homes:
        return []
    sections = {home["name"]: home.get("battery") for home in results.config["households"]}
    bought = []
    for row in homes[homes["investment"].notna()].to_dict("records"):
        battery = Battery(**sections[row["household"]])
        if battery.capacity_kwh == "best":
            battery = battery.model_copy(update={"capacity_kwh": row["battery_kwh"]})
        assert battery.investment
        own = BoughtBattery(row["household"], battery.investment, battery.rated_kwh, battery.rated_kw, _case(row))
        if own.capacity_kwh > 0 and own.price > 0:
            bought.append(own)
    return bought


def break_even(batteries: Sequence[BoughtBattery]) -> tuple[float, float]:
    """Return the whole price, before grants, and the `per_kwh` at which the batteries' net present values are 0."""
    price = sum(one.terms.break_even_price(one.case) + one.terms.fixed for one in batteries)
    other_parts = sum(one.terms.fixed + one.terms.per_kw * one.power_kw for one in batteries)
    capacity_kwh = sum(one.capacity_kwh for one in batteries)
    return price, (price - other_parts) / capacity_kwh if capacity_kwh > 0 else nan


def _case(row: Mapping[Hashable, Any]) -> BusinessCase:
    """Read a business case from a table's row. What an earlier version did not write, such as `irr`, is NaN."""
    return BusinessCase(**{field.name: row.get(field.name, nan) for field in fields(BusinessCase)})
