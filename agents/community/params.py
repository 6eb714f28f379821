"""The `sharing` section of a config."""

from collections.abc import Iterable, Sequence
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Discriminator, Field, Tag, model_validator

from agents.core.params import Array, Fraction, Name, NonNegative, Number, Params
from agents.devices.battery import Battery

SharingPrice = Annotated[
    Annotated[Literal["mid_market", "supply_demand", "marginal"], Tag("<word>")] | Annotated[Number, Tag("<number>")],
    Discriminator(lambda value: "<word>" if isinstance(value, str) and value[:1].isalpha() else "<number>"),
]
ROUNDED_PARTS = 0.0011
"""The owners' parts may miss 1 by this much, as three times 0.333 does. They are then scaled to 1."""


class SharingParams(Params):
    """By default all homes are `members`. Under the `static` key each has one of the `shares`, by default an equal one.

    Buyers pay `fee_per_kwh`, untaxed, to the utility. `battery` is a pooled battery. Its `owners` divide its account,
    and by default all members own equal parts. Under `planning: joint` the default `price` is `marginal`, and the plan
    keeps the members' net import within `import_limit_kw`.
    """

    key: Literal["dynamic", "static"] = "dynamic"
    price: SharingPrice = "mid_market"
    fee_per_kwh: NonNegative = 0.0
    members: Annotated[tuple[Name, ...], Field(min_length=1)] | None = None
    shares: dict[Name, Fraction] | None = None
    battery: Battery | None = None
    owners: dict[Name, Fraction] | None = None
    planning: Literal["alone", "joint"] = "alone"
    import_limit_kw: NonNegative | None = None

    @model_validator(mode="before")
    @classmethod
    def _with_default_price(cls, given: Any) -> Any:
        if isinstance(given, dict) and given.get("planning") == "joint":
            return {"price": "marginal"} | given
        return given

    @model_validator(mode="after")
    def _planning_fits(self) -> Self:
        if self.is_joint and self.key != "dynamic":
            raise ValueError("planning: joint needs key: dynamic, since its plan lets any member take any surplus")
        if self.import_limit_kw is not None and not self.is_joint:
            raise ValueError("import_limit_kw is kept by a joint plan. Add planning: joint, or remove it")
        return self

    @model_validator(mode="after")
    def _shares_fit(self) -> Self:
        if self.shares is None:
            return self
        if self.key != "static":
            raise ValueError("shares are for key: static. The dynamic key shares by each step's imports")
        if (total := sum(self.shares.values())) > 1 + 1e-9:
            raise ValueError(f"the shares add up to {total:g}, which is more than 1")
        if outsider := self._first_outsider(self.shares):
            raise ValueError(f"{outsider!r} has a share, but is not among the members")
        return self

    @model_validator(mode="after")
    def _battery_fits(self) -> Self:
        if self.battery and self.key != "dynamic":
            raise ValueError("a pooled battery needs key: dynamic, since it takes what the members leave over")
        if self.battery and self.battery.capacity_kwh == "best":
            raise ValueError("a pooled battery cannot have capacity_kwh: best. Sweep sharing.battery.capacity_kwh")
        if self.owners is None:
            return self
        if self.battery is None:
            raise ValueError("owners are those of a pooled battery. Add battery, or remove owners")
        if abs((total := sum(self.owners.values())) - 1) > ROUNDED_PARTS:
            raise ValueError(f"the owners' parts add up to {total:g}, but they must add up to 1")
        if outsider := self._first_outsider(self.owners):
            raise ValueError(f"{outsider!r} owns a part of the battery, but is not among the members")
        return self

    def _first_outsider(self, names: Iterable[str]) -> str | None:
        return min((name for name in names if not self.includes(name)), default=None)

    @property
    def is_joint(self) -> bool:
        return self.planning == "joint"

    def includes(self, name: str) -> bool:
        """Whether the household of this name is a member."""
        return self.members is None or name in self.members

    def shares_of(self, members: Sequence[str]) -> Array:
        """Each member's share under the static key."""
        if self.shares is None:
            return np.full(len(members), 1 / len(members))
        return np.array([self.shares.get(name, 0.0) for name in members])

    def parts_of(self, members: Sequence[str]) -> Array:
        """Each member's part of the pooled battery."""
        if self.owners is None:
            return np.full(len(members), 1 / len(members))
        parts = np.array([self.owners.get(name, 0.0) for name in members])
        return np.asarray(parts / parts.sum())

    def is_worth_sharing(self, buying_price: Array, selling_price: Array) -> Any:
        """For each step, whether anything is shared at these prices."""
        if self.price == "marginal" or self.is_joint:
            return buying_price - self.fee_per_kwh >= selling_price - 1e-12
        return buying_price >= selling_price
