"""The tariff as configured, and as posted for one day."""

from dataclasses import dataclass
from typing import Literal

from agents.params import Array, NonNegative, Params
from agents.series import Series


class DemandCharge(Params):
    """A price on the highest import of any step in the period."""

    price_per_kw: NonNegative
    period: Literal["day"]


class Tariff(Params):
    import_price: Series
    export_price: Series = 0.0
    demand_charge: DemandCharge | None = None


@dataclass(frozen=True, eq=False)
class Prices:
    """A day's prices per kWh for each step, and the price per kW of its highest import."""

    import_price: Array
    export_price: Array
    peak_price_per_kw: float
