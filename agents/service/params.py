"""The `aggregator` section of a config."""

from math import inf
from typing import TYPE_CHECKING, Annotated, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from agents.contracts.customers import Customers
from agents.contracts.day_rental import DayRenters
from agents.contracts.subscription import Subscribers, Subscription
from agents.core.params import NonNegative, Params, by_name
from agents.core.plugins import AS_ITS_CLASS, or_own
from agents.devices.storage import RentalTerms, RentedStorage
from agents.policies.adaptive import Adaptive
from agents.policies.base import HeldPolicy, Hold, Policy, SearchingPolicy
from agents.policies.fixed import Fixed
from agents.policies.optimal import Optimal, Personalised, YesterdaysBest
from agents.policies.social import BreakEven, Welfare
from agents.policies.sweep import Sweep
from agents.policies.two_part import TwoPart
from agents.shared_battery.physical import PhysicalBattery
from agents.shared_battery.serving import SharedBattery
from agents.shared_battery.trading import Trading
from agents.street import Street

if TYPE_CHECKING:
    AnyPolicy = Policy
else:
    AnyPolicy = Annotated[
        Fixed | Optimal | TwoPart | Sweep | BreakEven | Welfare | Personalised | YesterdaysBest | Adaptive,
        Field(discriminator="policy"),
        or_own(Policy, "policy", "market_sim.policies"),
        by_name("policy"),
        AS_ITS_CLASS,
    ]


class AggregatorParams(Params):
    """The cycling cost defaults to that of Kim and Kim. With `regret`, each day's best price is found as well."""

    subscription: Subscription | None = None
    pricing: Annotated[AnyPolicy, Field(validate_default=True)] = Optimal(policy="optimal")
    cycling_cost_per_kwh: NonNegative = 0.01
    storage: RentedStorage = RentedStorage()
    battery: PhysicalBattery = PhysicalBattery()
    regret: bool | None = None
    trading: Trading | None = None
    usage_fee_per_kwh: NonNegative = 0.0

    @field_validator("pricing")
    @classmethod
    def _holds_for_the_subscription(cls, pricing: Policy, info: ValidationInfo) -> Policy:
        if (subscription := info.data.get("subscription")) is None:
            return pricing
        if isinstance(pricing, HeldPolicy) and "hold" not in pricing.model_fields_set:
            return pricing.model_copy(update={"hold": subscription.period})
        if pricing.held_for != subscription.period and (isinstance(pricing, HeldPolicy) or pricing.held_for != "day"):
            raise ValueError(
                f"hold is {pricing.held_for}, but a subscription's price stands for its period, the "
                f"{subscription.period}. Remove hold"
            )
        return pricing

    @model_validator(mode="after")
    def _has_the_sizes_it_needs(self) -> Self:
        battery = self.battery
        if self.trading and battery.capacity_kwh is None:
            raise ValueError("trading needs a battery of fixed size. Give battery.capacity_kwh")
        if self.trading and battery.grows:
            raise ValueError("trading would use any power, so a cost per kW needs a fixed one. Give battery.power_kw")
        if self.trading and battery.when_short == "ration":
            raise ValueError("trading buys or sells what the battery cannot hold. Remove battery.when_short")
        if battery.investment and (battery.capacity_kwh is None or battery.grows) and self.held_for != "run":
            size = "capacity_kwh" if battery.capacity_kwh is None else "power_kw"
            raise ValueError(
                f"battery.investment buys one battery for the whole run. Give battery.{size}, or hold the price for "
                f"the run ({'subscription.period' if self.subscription else 'pricing.hold'}: run), so that the size "
                "follows from it"
            )
        return self

    @property
    def held_for(self) -> Hold:
        """How long an offer stands."""
        return self.subscription.period if self.subscription else self.pricing.held_for

    @property
    def price_cap(self) -> float:
        """The highest rent that a search may choose."""
        return self.pricing.price_cap if isinstance(self.pricing, SearchingPolicy) else inf

    @property
    def terms(self) -> RentalTerms:
        return RentalTerms(self.storage, self.battery.depends_on_flows, self.usage_fee_per_kwh)

    def customers(self, street: Street, shared: SharedBattery, tied: bool) -> list[Customers]:
        """One for each kind of contract on offer, in the order in which a battery that is too small serves them."""
        if self.subscription:
            return [Subscribers(street, shared, self.subscription), DayRenters(street, shared, tied)]
        return [DayRenters(street, shared, tied)]
