"""The `sizing` section of a config."""

from typing import Literal, Self

from pydantic import model_validator

from agents.core.params import Efficiency, NonNegative, Params, Positive
from agents.devices.investment import DAYS_PER_YEAR, NOTHING_BOUGHT, BusinessCase, Financing

LEAST_SIZE = 1e-6


class SizingInvestment(Financing):
    """PV and battery both last `years`. `fixed`, the upkeep, the replacements and the grant apply if either is bought.

    Growth and fading apply to what they save together.
    """

    pv_per_kw: NonNegative | None = None
    battery_per_kwh: NonNegative

    def price(self, pv_kw: float, battery_kwh: float) -> float:
        """Return the price of the equipment, without `fixed` and before the grant."""
        return (self.pv_per_kw or 0.0) * pv_kw + self.battery_per_kwh * battery_kwh


class SizingParams(Params):
    """Costs are per day of ownership, unless `investment` is given. Other defaults are those of Sedano Ruiz et al."""

    days: Literal["seasons", "each"] = "seasons"
    keep_pv: bool = False
    pv_cost_per_kw_day: NonNegative | None = None
    battery_cost_per_kwh_day: NonNegative | None = None
    connection_cost_per_kw_day: NonNegative
    export_share: NonNegative = 0.5
    charge_kw_per_kwh: Positive = 0.5
    discharge_kw_per_kwh: Positive = 0.5
    charge_efficiency: Efficiency = 0.92
    discharge_efficiency: Efficiency = 0.92
    max_pv_kw: NonNegative | None = None
    max_battery_kwh: NonNegative | None = None
    max_connection_kw: NonNegative | None = None
    investment: SizingInvestment | None = None

    @model_validator(mode="after")
    def _has_one_kind_of_cost(self) -> Self:
        for key in ("pv_cost_per_kw_day", "battery_cost_per_kwh_day"):
            if self.investment and getattr(self, key) is not None:
                raise ValueError(f"investment and {key} are two ways to state the capital cost. Keep one")
        pv_price = self.investment.pv_per_kw if self.investment else self.pv_cost_per_kw_day
        pv_key = "investment.pv_per_kw" if self.investment else "pv_cost_per_kw_day"
        if self.keep_pv and (pv_price is not None or self.max_pv_kw is not None):
            raise ValueError(f"keep_pv buys no PV, so leave out {'max_pv_kw' if pv_price is None else pv_key}")
        if not self.keep_pv and pv_price is None:
            other = "" if self.investment else ", or purchase prices under investment"
            raise ValueError(f"{pv_key} is missing. Give it{other}. To size only a battery, set keep_pv: true")
        if not self.investment and self.battery_cost_per_kwh_day is None:
            raise ValueError("battery_cost_per_kwh_day is missing. Give it, or purchase prices under investment")
        return self

    @property
    def kept_pv(self) -> float:
        """Kept PV is sized in units of the whole plant, as its peak power need not be known."""
        return float(self.keep_pv)

    def buys(self, pv_kw: float, battery_kwh: float) -> bool:
        return pv_kw - self.kept_pv + battery_kwh > LEAST_SIZE

    @property
    def daily_costs(self) -> tuple[float, float]:
        """Of a kW of PV and of a kWh of battery."""
        if bought := self.investment:
            return bought.per_day(bought.pv_per_kw or 0.0), bought.per_day(bought.battery_per_kwh)
        return self.pv_cost_per_kw_day or 0.0, self.battery_cost_per_kwh_day or 0.0

    def capital_cost(self, pv_kw: float, battery_kwh: float, connection_kw: float) -> float:
        if self.investment and self.buys(pv_kw, battery_kwh):
            equipment = self.investment.capital_cost_per_day(self.investment.price(pv_kw, battery_kwh))
        else:
            per_kw, per_kwh = self.daily_costs
            equipment = per_kw * pv_kw + per_kwh * battery_kwh
        return equipment + self.connection_cost_per_kw_day * connection_kw

    def business_case(self, pv_kw: float, battery_kwh: float, saving_per_day: float) -> BusinessCase:
        """Of PV and battery together. The saving is after their capital cost."""
        assert self.investment
        if not self.buys(pv_kw, battery_kwh):
            return NOTHING_BOUGHT
        margin_per_day = saving_per_day + self.capital_cost(pv_kw, battery_kwh, 0.0)
        return self.investment.business_case(self.investment.price(pv_kw, battery_kwh), margin_per_day * DAYS_PER_YEAR)
