"""The Mesa model. One step is one day."""

from math import nan

import mesa

from agents.aggregator import Accounts, Aggregator
from agents.errors import InfeasibleError
from agents.household import Household
from agents.pricing.fixed import Fixed
from agents.problems.solver import Solver
from agents.utility import Utility
from market_sim.audit import audit
from market_sim.inputs import Inputs
from market_sim.outcome import DayOutcome, HouseholdOutcome


class MarketModel(mesa.Model):
    """After each `step()`, `outcome` holds that day's audited record."""

    outcome: DayOutcome

    def __init__(self, inputs: Inputs) -> None:
        config = inputs.config
        super().__init__(rng=config.seed)
        self.inputs = inputs
        self.days_done = 0
        self.solver = Solver()
        self.utility = Utility(self, config.utility, inputs.import_price, inputs.export_price)
        # In order of name, so that not even rounding depends on the order in the config.
        self.households = [
            Household(self, home, inputs.load_kw[home.name], inputs.pv_kw[home.name], self.solver)
            for home in sorted(config.households, key=lambda home: home.name)
        ]
        customers = [household for household in self.households if household.params.strategy.rents]
        self.aggregator = Aggregator(self, config.aggregator, customers) if config.aggregator else None
        self._storage = config.aggregator.storage if config.aggregator else None

    def step(self) -> None:
        day = self.inputs.axis.days[self.days_done]
        prices = self.utility.post_tariff(day)
        for household in self.households:
            household.start_day(day, prices, self._storage)
        storage_price = self.aggregator.post_price() if self.aggregator else None
        homes = tuple(self._serve(household, storage_price) for household in self.households)
        accounts = self.aggregator.settle([home.conduct for home in homes]) if self.aggregator else Accounts()
        self.outcome = DayOutcome(day, homes, accounts, self.utility.revenue)
        audit(self.outcome, self._storage)
        self.days_done += 1
        self.running = self.days_done < len(self.inputs.axis.days)

    def _serve(self, household: Household, storage_price: float | None) -> HouseholdOutcome:
        conduct = household.act(storage_price)
        return HouseholdOutcome(
            params=household.params,
            conduct=conduct,
            bill=self.utility.charge(conduct.flows),
            storage_bill=(storage_price or 0.0) * conduct.plan.rented_kwh,
            no_storage_cost=self.utility.quote(conduct.no_storage).total if conduct.no_storage else nan,
        )

    def check_import_limits(self) -> None:
        """Before a run starts, find each household's first day on which its import limit leaves it no plan.

        Under a searched price a renter needs a plan without storage, or it would pay any price.
        """
        pricing = self.aggregator.params.pricing if self.aggregator else None
        price = pricing.price_per_kwh_day if isinstance(pricing, Fixed) else None
        problems: list[str] = []
        for household in self.households:
            if household.params.grid.import_limit_kw is None:
                continue
            try:
                for day in self.inputs.axis.days:
                    household.start_day(day, self.utility.post_tariff(day), self._storage)
                    household.act(price)
            except InfeasibleError as error:
                problems += error.problems
        if problems:
            raise InfeasibleError(*problems)
