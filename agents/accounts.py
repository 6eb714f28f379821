"""One day's accounts of the whole street. Every gain that is reported is a difference of two of them."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import nan

import numpy as np

from agents.core.clock import Day
from agents.core.params import Array, Params
from agents.core.series import Series
from agents.home.outcome import HouseholdOutcome
from agents.utility import Reading, Utility, UtilityAccounts


class Emissions(Params):
    """The CO2 of a kWh from the grid. An exported kWh is taken to avoid as much."""

    kg_per_kwh: Series


@dataclass(frozen=True, eq=False)
class SharedBatteryFlows:
    """What the aggregator's battery adds to the homes' meters.

    `traded_kw` is what it buys, or below 0 sells, and `fees` is what it pays the utility for that. Renters imported
    `imported_kw` to charge it and exported `exported_kw` from it. `settled_kw` is what the utility delivers to it, or
    below 0 takes from it, past the meters, when a renter's level is settled at midnight.
    """

    traded_kw: Array
    fees: float
    imported_kw: Array
    exported_kw: Array
    settled_kw: Array
    trades: bool

    @classmethod
    def of(
        cls, day: Day, homes: Sequence[HouseholdOutcome], traded_kw: Array | None, fee_per_kwh: float
    ) -> "SharedBatteryFlows":
        """`traded_kw` is None for a battery that does not trade."""
        imported_kw, exported_kw, settled_kw = np.zeros((3, day.steps))
        for home in homes:
            owed_at_end_kwh = home.conduct.rental.owed_kwh
            settled_kw[0] += (home.reading.owed_kwh - owed_at_end_kwh) / day.step_hours
            settled_kw[-1] += owed_at_end_kwh / day.step_hours
            if traded_kw is not None and home.rented_kwh > 0:
                flows = home.conduct.flows
                imported_kw += np.minimum(flows.import_kw, flows.charge_kw)
                exported_kw += np.minimum(flows.export_kw, flows.discharge_kw)
        trades = traded_kw is not None
        if traded_kw is None:
            traded_kw = np.zeros(day.steps)
        fees = fee_per_kwh * float(np.maximum(traded_kw, 0).sum()) * day.step_hours
        return cls(traded_kw, fees, imported_kw, exported_kw, settled_kw, trades)

    @property
    def exchanged_kw(self) -> Array:
        """What it takes from the grid past the homes' meters. Only trading gives a settlement its own step."""
        return self.traded_kw + self.settled_kw if self.trades else self.traded_kw

    def metered(self) -> tuple[Array, Array]:
        """What a battery that trades adds to the street's imports and to its exports. Its settlements count too.

        Energy that a renter buys for its storage and the aggregator sells in the same step never flows. Nor does
        energy that the aggregator buys and a renter exports.
        """
        bought_kw, sold_kw = np.maximum(self.exchanged_kw, 0), np.maximum(-self.exchanged_kw, 0)
        never_flows_kw = np.minimum(sold_kw, self.imported_kw) + np.minimum(bought_kw, self.exported_kw)
        return bought_kw - never_flows_kw, sold_kw - never_flows_kw


@dataclass(frozen=True, eq=False)
class StreetAccounts:
    """`import_kw` and `export_kw` are sums over all meters, so one home's export does not offset another's import.

    `trading_fees` is the part of the utility's revenue that the aggregator pays. `co2_kg` is NaN without `emissions`.
    """

    import_kw: Array
    export_kw: Array
    utility: UtilityAccounts
    trading_fees: float = 0.0
    co2_kg: float = nan

    @classmethod
    def unknown(cls, day: Day) -> "StreetAccounts":
        """Of a street in which some home could not have got through the day."""
        return cls(np.full(day.steps, nan), np.full(day.steps, nan), UtilityAccounts())

    @property
    def net_kw(self) -> Array:
        """What the street as a whole draws from the grid."""
        return self.import_kw - self.export_kw


def street_accounts(
    day: Day,
    utility: Utility,
    readings: Sequence[Reading],
    co2_kg_per_kwh: Array | None,
    battery: SharedBatteryFlows | None = None,
    pool: Reading | None = None,
) -> StreetAccounts:
    """The day of the street whose homes' meters show `readings`, and that of its pooled battery `pool`.

    `co2_kg_per_kwh` covers the run.
    """
    meters = [*readings, pool] if pool else readings
    import_kw = np.sum([reading.import_kw for reading in meters], axis=0)
    export_kw = np.sum([reading.export_kw for reading in meters], axis=0)
    supplied_kw = drawn_kw = import_kw - export_kw
    fees = 0.0
    if battery:
        bought_kw, sold_kw = battery.metered()
        import_kw, export_kw = import_kw + bought_kw, export_kw + sold_kw
        drawn_kw = supplied_kw + battery.traded_kw + battery.settled_kw
        fees = battery.fees
    revenue = sum(reading.bill.total + reading.sharing_fee for reading in meters) + fees
    tax = sum(reading.bill.tax for reading in meters)
    cost = utility.cost(day, readings, supplied_kw, import_kw, import_kw - export_kw)
    co2_kg = nan if co2_kg_per_kwh is None else float(drawn_kw @ co2_kg_per_kwh[day.span]) * day.step_hours
    return StreetAccounts(import_kw, export_kw, UtilityAccounts(revenue, tax, cost), fees, co2_kg)
