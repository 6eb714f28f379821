"""The one billing function. It shares no code with the optimiser."""

from dataclasses import dataclass

from agents.params import Array
from agents.tariffs.tariff import Prices


@dataclass(frozen=True)
class Bill:
    import_cost: float
    export_credit: float
    demand_charge: float

    @property
    def total(self) -> float:
        return self.import_cost - self.export_credit + self.demand_charge


def bill(import_kw: Array, export_kw: Array, prices: Prices, step_hours: float) -> Bill:
    """What a meter's day costs (Kim and Kim, eq. 14, with exports)."""
    return Bill(
        import_cost=float((import_kw * prices.import_price).sum()) * step_hours,
        export_credit=float((export_kw * prices.export_price).sum()) * step_hours,
        demand_charge=float(import_kw.max()) * prices.peak_price_per_kw,
    )
