"""The record of the aggregator's day."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from math import nan

from agents.demand.offer import Offer
from agents.service.params import AggregatorParams
from agents.shared_battery.physical import BatteryNeed, BatteryUse
from agents.shared_battery.serving import BatteryState
from agents.shared_battery.trading import Dispatch


@dataclass(frozen=True)
class AggregatorDay:
    """The defaults are those of a street without an aggregator.

    Attributes:
        offer: The offer that stood, or None.
        rented_kwh: The capacity that was rented or subscribed.
        need: The battery that this day's flows alone would need.
        revenue: All that the homes paid, with the `usage_fees` and the `membership_fees`.
        members: The homes that have joined for the period.
        price_gap: The share of profit that the posted price may have missed, or NaN where nothing is proved.
        capital_cost: The day's part of the cost of a battery that is sized to the need.
        fixed_cost: The same for a battery of fixed size.
        withdrawn: Whether the offer would have oversold the battery.
        best_profit: What `optimal` expects of the day, where that was asked for.
        unmet_kwh: Capacity that was asked for and not served, plus the flows that were `cut_kwh`.
        trading_alone: The part of the profit that trading would have brought with no renters.
        earlier_gain: On a period's last day, what its earlier days add to `gain`.
        expected_gain: On that day, what the price search expected the two to make, if it can be held to that.
        use: The homes' summed flows.
        dispatch: The trading around them, if any.
        before: The battery at the midnight that began the day.
        after: The same at its end.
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
    earlier_gain: float = nan
    expected_gain: float | None = None
    membership_fees: float = 0.0
    members: int = 0
    price_gap: float = nan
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
        if not isinstance(self.offer.price_per_kwh_day, Mapping):
            return self.offer.price_per_kwh_day
        rent = self.revenue - self.usage_fees - self.membership_fees
        return rent / self.rented_kwh if self.rented_kwh else nan

    @property
    def membership_per_day(self) -> float:
        """The posted fee."""
        return self.offer.membership_per_day if self.offer else nan
