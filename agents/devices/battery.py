"""A home's own battery."""

from functools import lru_cache
from math import inf
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import (
    Discriminator,
    SerializerFunctionWrapHandler,
    Tag,
    ValidatorFunctionWrapHandler,
    WrapSerializer,
    WrapValidator,
    model_validator,
)

from agents.core.params import Array, Fraction, NonNegative
from agents.devices.investment import Investment
from agents.devices.storage import RentalTerms, Storage, Store
from agents.devices.wear import Wear

KW_PER_KWH = 0.5
"""The default power, as in Sedano Ruiz et al."""

Capacity = Annotated[
    Annotated[NonNegative, Tag("<number>")] | Annotated[Literal["best"], Tag("<best>")],
    Discriminator(lambda value: "<best>" if value == "best" else "<number>"),
]

_STORAGE_FIELDS = tuple(Storage.model_fields)


@lru_cache(maxsize=1024)
def _storage(*values: Any) -> Storage:
    """A controller asks for the terms in every step."""
    return Storage.model_construct(**dict(zip(_STORAGE_FIELDS, values, strict=True)))


class Battery(Storage):
    """`capacity_kwh: best` is replaced before the run by the size that costs least over it.

    The word `rented` in place of this section makes the home a subscriber.
    """

    capacity_kwh: Capacity
    max_charge_kw: NonNegative | None = None
    max_discharge_kw: NonNegative | None = None
    min_soc: Fraction = 0.0
    max_soc: Fraction = 1.0
    initial_soc: Fraction | None = None
    capital_cost_per_kwh_day: NonNegative = 0.0
    wear: Wear | None = None
    investment: Investment | None = None

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.min_soc >= self.max_soc:
            raise ValueError(f"min_soc ({self.min_soc:g}) must be below max_soc ({self.max_soc:g})")
        if self.initial_soc is not None and self.initial_soc < self.min_soc:
            raise ValueError(f"initial_soc ({self.initial_soc:g}) must not be below min_soc ({self.min_soc:g})")
        if self.initial_soc is not None and self.initial_soc > self.max_soc:
            raise ValueError(f"initial_soc ({self.initial_soc:g}) must not be above max_soc ({self.max_soc:g})")
        if self.investment and self.capital_cost_per_kwh_day:
            raise ValueError("investment and capital_cost_per_kwh_day are two ways to state the capital cost. Keep one")
        if self.capacity_kwh == "best" and not (self.cost_per_kwh_day and self.max_charge_kw and self.max_discharge_kw):
            raise ValueError(
                "capacity_kwh: best needs capital_cost_per_kwh_day, max_charge_kw and max_discharge_kw. "
                "investment.per_kwh can stand in for the first"
            )
        return self

    @property
    def rated_kwh(self) -> float:
        assert self.capacity_kwh != "best"
        return self.capacity_kwh

    @property
    def cost_per_kwh_day(self) -> float:
        return self.investment.per_day(self.investment.per_kwh) if self.investment else self.capital_cost_per_kwh_day

    @property
    def rated_kw(self) -> float:
        """The higher of its two powers."""
        store = self.store(0.0, 0.0)
        return max(store.max_charge_kw, store.max_discharge_kw)

    @property
    def capital_cost_per_day(self) -> float:
        """A battery of no size has not been bought."""
        if (bought := self.investment) is None or self.rated_kwh == 0:
            return self.capital_cost_per_kwh_day * self.rated_kwh
        return bought.capital_cost_per_day(bought.price(self.rated_kwh, self.rated_kw))

    @property
    def initial_kwh(self) -> float:
        """By default it starts empty, so that no strategy is handed free energy."""
        return self.rated_kwh * (self.min_soc if self.initial_soc is None else self.initial_soc)

    @property
    def terms(self) -> Storage:
        return _storage(*[getattr(self, name) for name in _STORAGE_FIELDS])

    def store(self, capacity_kwh: float, stored_kwh: float) -> Store:
        """The battery at a level, and with the capacity that wear has left."""
        default_kw = KW_PER_KWH * self.rated_kwh
        return Store(
            terms=self,
            capacity_kwh=capacity_kwh,
            stored_kwh=stored_kwh,
            min_kwh=self.min_soc * capacity_kwh,
            max_kwh=self.max_soc * capacity_kwh,
            max_charge_kw=default_kw if self.max_charge_kw is None else self.max_charge_kw,
            max_discharge_kw=default_kw if self.max_discharge_kw is None else self.max_discharge_kw,
            owned=True,
        )

    @property
    def _price_of_life(self) -> float:
        price = self.wear.price_per_kwh * self.rated_kwh if self.wear else 0.0
        return price / (self.charge_efficiency * self.discharge_efficiency)

    def wear_up_to(self, stored_kwh: Array, capacity_kwh: float) -> Array:
        """The wear of charging from empty to each level (Jeddi et al., eq. 2). A move costs the difference."""
        if self.wear is None:
            return np.zeros_like(stored_kwh)
        return self._price_of_life * self.wear.life_used(stored_kwh / capacity_kwh)

    def mean_wear_per_kwh(self, capacity_kwh: float) -> float:
        """The cost of each kWh into or out of the cells over a full sweep, for planners that need one constant."""
        if self.wear is None:
            return 0.0
        ends_kwh = capacity_kwh * np.array([self.min_soc, self.max_soc])
        return float((np.diff(self.wear_up_to(ends_kwh, capacity_kwh)) / np.diff(ends_kwh))[0])

    def worn(self, gained_kwh: Array, stored_kwh: Array, capacity_kwh: float) -> tuple[float, float]:
        """The cost of the wear of steps that end at `stored_kwh`, and the capacity that it takes (eq. 5)."""
        if self.wear is None:
            return 0.0, 0.0
        before, after = (self.wear.life_used(kwh / capacity_kwh) for kwh in (stored_kwh - gained_kwh, stored_kwh))
        life = float(abs(after - before).sum())
        return life * self._price_of_life, min(life * self.rated_kwh, capacity_kwh)


class SubscribedSlice(Battery):
    """A subscribed slice of the shared battery. `battery: rented` is one that has no size yet.

    Planners weigh its fees as wear: `fee_per_kwh` on each kWh into and out of the cells adds up to them over a cycle.
    """

    capacity_kwh: Capacity = 0.0
    fee_per_kwh: float = 0.0

    @classmethod
    def sliced(
        cls, terms: RentalTerms, size_kwh: float, wheeling_fee_per_kwh: float, hours: float
    ) -> "SubscribedSlice":
        """Without a limit on its power, it can fill or empty in one step."""
        storage = terms.storage
        power_kw = min(terms.storage.max_kw(size_kwh), terms.max_kw)
        into, out_of = storage.charge_efficiency, storage.discharge_efficiency
        return cls(
            **{name: getattr(storage, name) for name in Storage.model_fields},
            capacity_kwh=size_kwh,
            max_charge_kw=power_kw if power_kw < inf else size_kwh / into / hours,
            max_discharge_kw=power_kw if power_kw < inf else size_kwh * out_of / hours,
            fee_per_kwh=(terms.usage_fee_per_kwh * out_of + wheeling_fee_per_kwh * (1 / into + out_of)) / 2,
        )

    def wear_up_to(self, stored_kwh: Array, capacity_kwh: float) -> Array:
        return self.fee_per_kwh * stored_kwh

    def mean_wear_per_kwh(self, capacity_kwh: float) -> float:
        return self.fee_per_kwh


def _rented_or_own(value: object, own: ValidatorFunctionWrapHandler) -> object:
    if isinstance(value, str) and value != "rented":
        raise ValueError("it must be a section of keys and values, or the word rented")
    return SubscribedSlice() if value == "rented" else own(value)


def _as_written(battery: Battery, own: SerializerFunctionWrapHandler) -> object:
    return "rented" if isinstance(battery, SubscribedSlice) else own(battery)


HomeBattery = Annotated[Battery, WrapValidator(_rented_or_own), WrapSerializer(_as_written)]
