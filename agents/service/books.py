"""The aggregator's record of a day, and what it carries to the next."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from math import nan
from typing import Any

from agents.service.params import AggregatorParams
from agents.policies.base import Sale
from agents.policies.market import Offer
from agents.price_search.valuation import BatteryState
from agents.shared_battery.physical import BatteryNeed, BatteryUse, LevelExtent
from agents.shared_battery.trading import Dispatch


@dataclass(frozen=True)
class AggregatorDay:
    """The aggregator's day. `best_profit` is what `optimal` expects of it, where that was asked for.

    `revenue` holds the `usage_fees`, and `unmet_kwh` the `cut_kwh`.
    `trading_alone` is the part of the profit that is not owed to the renters.
    `before` and `after` are the battery at the two midnights.
    """

    offer: Offer | None = None
    rented_kwh: float = 0.0
    need: BatteryNeed = field(default_factory=BatteryNeed)
    revenue: float = 0.0
    cycling_cost: float = 0.0
    capital_cost: float = 0.0
    fixed_cost: float = 0.0
    withdrawn: bool = False
    best_profit: float = nan
    usage_fees: float = 0.0
    unmet_kwh: float = 0.0
    cut_kwh: float = 0.0
    trading_alone: float = 0.0
    params: AggregatorParams | None = None
    use: BatteryUse | None = None
    dispatch: Dispatch | None = None
    before: BatteryState = field(default_factory=BatteryState)
    after: BatteryState = field(default_factory=BatteryState)

    @property
    def trading_margin(self) -> float:
        return self.dispatch.margin if self.dispatch else 0.0

    @property
    def profit(self) -> float:
        return self.revenue + self.trading_margin - self.cycling_cost - self.capital_cost - self.fixed_cost

    @property
    def gain(self) -> float:
        """The profit as `Market.profit` counts it."""
        return self.profit + self.fixed_cost - self.trading_alone

    @property
    def price(self) -> float:
        """The posted price, or the mean that was paid if each household had its own."""
        if self.offer is None:
            return nan
        posted, rent = self.offer.price_per_kwh_day, self.revenue - self.usage_fees
        return (rent / self.rented_kwh if self.rented_kwh else nan) if isinstance(posted, Mapping) else posted


@dataclass
class Books:
    """What the aggregator carries from day to day.

    Under the standing offer the renters have gone as far as `extent`, the battery is to be as large as `largest`, and
    `booked` of its cost has been borne. Subscribers asked for `unsold_kwh` more than they got, and the offer is
    `withheld` if their sizes did not fit.
    """

    sales: list[Sale] = field(default_factory=list)
    memory: dict[str, Any] = field(default_factory=dict)
    offer: Offer | None = None
    largest: BatteryNeed = field(default_factory=BatteryNeed)
    extent: LevelExtent = field(default_factory=LevelExtent)
    booked: float = 0.0
    level: BatteryState = field(default_factory=BatteryState)
    unsold_kwh: float = 0.0
    withheld: bool = False

    def as_plain(self) -> dict[str, Any]:
        """For a checkpoint. A sale is a list in the order of its fields."""
        parts = {name: getattr(self, name) for name in ("offer", "largest", "extent", "level")}
        plain = {name: part and asdict(part) for name, part in parts.items()}
        sales = [list(vars(sale).values()) for sale in self.sales]
        return vars(self) | plain | {"sales": sales}

    @classmethod
    def from_plain(cls, plain: Mapping[str, Any]) -> "Books":
        """A checkpoint of format 1 has only the first four."""
        offer, level = plain["offer"] and Offer(**plain["offer"]), plain.get("level")
        return cls(
            [Sale(*sale) for sale in plain["sales"]],
            plain["memory"],
            offer,
            BatteryNeed(**plain["largest"]),
            LevelExtent(**plain.get("extent", {})),
            plain.get("booked", nan),
            BatteryState(LevelExtent(**level["run"]), level["stored_kwh"]) if level else BatteryState(),
            plain.get("unsold_kwh", 0.0),
            plain.get("withheld", False),
        )
