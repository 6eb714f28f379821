"""What the aggregator and one home have agreed."""

from dataclasses import dataclass, replace
from typing import Any

from agents.devices.storage import RentalTerms


@dataclass(frozen=True)
class Deal:
    """Storage as it is offered to one home."""

    price_per_kwh_day: float
    terms: RentalTerms


@dataclass(frozen=True)
class Contract:
    """A subscription for the days from number `first` up to `stop`.

    It began at the level `start_kwh`, once `sold_kwh` had been sold because they no longer fitted. The home's devices
    were then at `start_levels`.
    """

    deal: Deal
    size_kwh: float
    first: int
    stop: int
    start_kwh: float
    sold_kwh: float
    start_levels: tuple[float, ...]

    def as_plain(self) -> list[Any]:
        """For a checkpoint. Of the terms, only what rationing changes is kept."""
        return [self.deal.price_per_kwh_day, self.deal.terms.max_kw, *list(vars(self).values())[1:]]

    @classmethod
    def from_plain(cls, values: list[Any], terms: RentalTerms) -> "Contract":
        price, max_kw, size_kwh, first, stop, start_kwh, sold_kwh, levels = values
        return cls(
            Deal(price, replace(terms, max_kw=max_kw)), size_kwh, first, stop, start_kwh, sold_kwh, tuple(levels)
        )
