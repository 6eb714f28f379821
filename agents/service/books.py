"""What the aggregator carries from day to day."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from math import nan
from typing import Any

from agents.demand.offer import Offer
from agents.policies.base import Sale
from agents.shared_battery.physical import BatteryNeed, LevelExtent
from agents.shared_battery.serving import BatteryState


@dataclass
class Books:
    """The fields from `offer` on concern the period for which that offer stands.

    Attributes:
        sales: One for each day so far.
        memory: The pricing policy's own.
        level: The battery at midnight.
        offer: What the policy has posted.
        price_gap: The share of profit that it may have missed, or NaN where nothing is proved.
        withheld: Whether the offer does not stand after all, since what was asked for the period did not fit.
        unsold_kwh: The capacity that was asked for the whole period, and not sold.
        extent: Where the homes have taken the battery in the period.
        largest: The battery that is bought for the period, where its size is not fixed.
        booked: What the days so far have borne of its cost.
        earned: Their profit as `Market.profit` counts it. It is NaN if there is no search to check it against.
    """

    sales: list[Sale] = field(default_factory=list)
    memory: dict[str, Any] = field(default_factory=dict)
    level: BatteryState = field(default_factory=BatteryState)
    offer: Offer | None = None
    price_gap: float = nan
    withheld: bool = False
    unsold_kwh: float = 0.0
    extent: LevelExtent = field(default_factory=LevelExtent)
    largest: BatteryNeed = field(default_factory=BatteryNeed)
    booked: float = 0.0
    earned: float = nan

    @property
    def standing_offer(self) -> Offer | None:
        return None if self.withheld else self.offer

    def as_plain(self) -> dict[str, Any]:
        """For a checkpoint. A sale is a list in the order of its fields."""
        return vars(self) | {
            "sales": [list(vars(sale).values()) for sale in self.sales],
            "level": asdict(self.level),
            "offer": asdict(self.offer) if self.offer else None,
            "extent": asdict(self.extent),
            "largest": asdict(self.largest),
        }

    @classmethod
    def from_plain(cls, plain: Mapping[str, Any]) -> "Books":
        """A checkpoint of format 1 has only `sales`, `memory`, `offer` and `largest`."""
        level = plain.get("level")
        return cls(
            sales=[Sale(*sale) for sale in plain["sales"]],
            memory=plain["memory"],
            level=BatteryState(LevelExtent(**level["run"]), level["stored_kwh"]) if level else BatteryState(),
            offer=Offer(**plain["offer"]) if plain["offer"] else None,
            price_gap=plain.get("price_gap", nan),
            withheld=plain.get("withheld", False),
            unsold_kwh=plain.get("unsold_kwh", 0.0),
            extent=LevelExtent(**plain.get("extent", {})),
            largest=BatteryNeed(**plain["largest"]),
            booked=plain.get("booked", nan),
            earned=plain.get("earned", nan),
        )
