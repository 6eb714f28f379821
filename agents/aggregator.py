"""The aggregator agent."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

import mesa
import numpy as np
from pydantic import Field

from agents.devices.storage import Storage
from agents.errors import UnboundedError
from agents.household import Conduct, Household
from agents.params import NonNegative, Params
from agents.pricing.base import Offer
from agents.pricing.demand import UNLIMITED_ADVICE, DemandCurve, total_demand
from agents.pricing.fixed import Fixed
from agents.pricing.optimal import Optimal


class AggregatorParams(Params):
    """The cycling cost defaults to that of Kim and Kim."""

    pricing: Annotated[Fixed | Optimal, Field(discriminator="policy")] = Optimal(policy="optimal")
    cycling_cost_per_kwh: NonNegative = 0.01
    storage: Storage = Storage()


@dataclass(frozen=True)
class Accounts:
    """The aggregator's day. `physical_kwh` is the range of the summed levels, in which opposite flows cancel."""

    offer: Offer | None = None
    rented_kwh: float = 0.0
    physical_kwh: float = 0.0
    revenue: float = 0.0
    cycling_cost: float = 0.0

    @property
    def profit(self) -> float:
        return self.revenue - self.cycling_cost


class Aggregator(mesa.Agent):
    """Rents out virtual storage. It is the `Market` that its policy sees."""

    def __init__(self, model: mesa.Model, params: AggregatorParams, customers: Sequence[Household]) -> None:
        super().__init__(model)
        self.params = params
        self.cycling_cost_per_kwh = params.cycling_cost_per_kwh
        self._customers = customers
        self._demand: DemandCurve | None = None

    def post_price(self) -> float | None:
        self._demand = None
        self._offer = self.params.pricing.offer(self)
        return self._offer.price_per_kwh_day if self._offer else None

    def demand(self) -> DemandCurve:
        """What the community would rent today at every price. The households are asked once a day."""
        if self._demand is None:
            self._demand = total_demand([self._ask(customer) for customer in self._customers])
        return self._demand

    def _ask(self, customer: Household) -> DemandCurve:
        curve = customer.demand_curve()
        # Unlimited demand at a price that loses money on each kWh only rules that price out.
        edge = np.nextafter([curve.unlimited_below], 0)
        if curve.unlimited_below > 0 and curve.profit(edge, self.cycling_cost_per_kwh)[0] > 0:
            with customer.named_errors():
                raise UnboundedError(f"below a storage price of {curve.unlimited_below:.6g}, {UNLIMITED_ADVICE}")
        return curve

    def settle(self, conducts: Sequence[Conduct]) -> Accounts:
        """Book the rents, and the cost of cycling on the flows that really happened."""
        renters = [conduct for conduct in conducts if conduct.plan.rented_kwh > 0]
        if self._offer is None or not renters:
            return Accounts(self._offer)
        rented = sum(renter.plan.rented_kwh for renter in renters)
        cycled = sum(
            self.params.storage.cycled_kwh(r.flows.charge_kw, r.flows.discharge_kw, r.home.day.step_hours)
            for r in renters
        )
        level = np.sum([renter.flows.stored_kwh for renter in renters], axis=0)
        return Accounts(
            offer=self._offer,
            rented_kwh=rented,
            physical_kwh=float(np.ptp(level)),
            revenue=self._offer.price_per_kwh_day * rented,
            cycling_cost=self.cycling_cost_per_kwh * cycled,
        )
