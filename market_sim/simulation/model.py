"""The Mesa model. One step is one day."""

from collections.abc import Sequence
from itertools import count

import mesa
import numpy as np

from agents.adoption import Adoption
from agents.aggregator import Aggregator
from agents.aggregator_books import AggregatorDay
from agents.core.clock import Day
from agents.core.errors import InputError, UnboundedError
from agents.formulation.outlook import NO_STEPS
from agents.home.outcome import HouseholdOutcome
from agents.home.state import HomeData
from agents.household import Household
from agents.policies.market import PriceCurve
from agents.questions.answering import Answerer, Pool, SharedAnswers
from agents.sharing import Sharing
from agents.street import Street
from agents.utility import DEFAULT_TARIFF, Utility
from market_sim.config.combinations import ties_between_days
from market_sim.inputs.assemble import Inputs
from market_sim.inputs.critical_days import critical_days
from market_sim.network.flow import GridDay, PowerFlow
from market_sim.simulation.audit import audit
from market_sim.simulation.outcome import DayOutcome

_FIXED_CAST = (
    "A run keeps the agents of its config, since held prices, the feeder and the totals count on them. "
    "Change the config and prepare it again."
)


class MarketModel(mesa.Model):
    """After each `step()`, `outcome` holds that day's audited record.

    A run that writes a folder has no `datacollector`, so that its memory does not grow with the days.
    """

    outcome: DayOutcome

    def __init__(self, inputs: Inputs, pool: Pool | None = None, shared: SharedAnswers | None = None) -> None:
        config, days = inputs.config, inputs.axis.days
        super().__init__(rng=config.seed)
        self._agent_ids = count(1)
        self.inputs = inputs
        self.days_done = 0
        self.notes: list[str] = []
        self.datacollector: mesa.DataCollector | None = None
        self.answerer = answerer = Answerer(config.solver, pool, shared)
        self.utility = Utility(self, config.utility, days, inputs.rates, inputs.wholesale_price, critical_days(inputs))
        homes = [
            Household(self, home, _data(inputs, home.name), days, self.utility, config.seed)
            for home in sorted(config.households, key=lambda home: home.name)
        ]
        self.households = Street(homes, days, answerer)
        self.aggregator: Aggregator | None = None
        if config.aggregator:
            self.aggregator = Aggregator(
                self,
                config.aggregator,
                days,
                self.households,
                answerer,
                config.seed,
                inputs.trading_prices,
                not ties_between_days(config),
            )
        subscriptions = bool(config.aggregator and config.aggregator.subscription)
        self.adoption = config.adoption and Adoption(
            config.adoption, homes, inputs.neighbours, config.seed, subscriptions
        )
        self.sharing = config.sharing and Sharing(config.sharing, homes)
        self._power_flow = PowerFlow(inputs.feeder, inputs.axis) if inputs.feeder else None

    def step(self) -> None:
        number, day = self._begin_day()
        homes, aggregator, utility, adoption = self.households, self.aggregator, self.utility, self.adoption

        switches = adoption.review(number) if adoption else []
        deals = aggregator.post_offer(number) if aggregator else {}
        homes.act(number, deals)
        curve = self._price_curve(aggregator) if aggregator and number == 0 else None
        accounts = aggregator.run_battery(number) if aggregator else AggregatorDay()
        homes.settle(number)
        if adoption:
            adoption.observe(day, utility.post(DEFAULT_TARIFF, number, 1))
        if self.sharing:
            self.sharing.settle(day)
        outcomes = tuple(home.outcome for home in homes)
        takings = utility.close_day(day, [o.reading for o in outcomes], [o.no_storage_reading for o in outcomes])

        self.outcome = DayOutcome(
            day=day,
            households=outcomes,
            aggregator=accounts,
            utility=takings,
            no_storage_margin=takings.no_storage_margin,
            is_critical=utility.is_critical(number),
            is_exact=self.answerer.effort.stopped_early == 0,
            grid=self._flow(day, outcomes, accounts),
            switches=tuple(switches),
            price_curve=curve,
        )
        audit(self.outcome)
        self._end_day()

    def _begin_day(self) -> tuple[int, Day]:
        if self.days_done == len(self.inputs.axis.days):
            raise InputError(f"The run is over: time.days is {self.days_done}. Step only while model.running is true.")
        if any(home not in self.agents for home in self.households):
            raise InputError(f"A household has been taken out of model.agents. {_FIXED_CAST}")
        self.households.set_up()
        self.answerer.clear()
        return self.days_done, self.inputs.axis.days[self.days_done]

    def _end_day(self) -> None:
        self.days_done += 1
        self.running = self.days_done < len(self.inputs.axis.days)
        if self.datacollector:
            self.datacollector.collect(self)

    def register_agent(self, agent: mesa.Agent) -> None:
        """Mesa 3.3 counts agents in a global that would keep the model alive, so the model counts them itself."""
        if getattr(mesa.Agent, "_ids", {}).pop(self, None):
            agent.unique_id = next(self._agent_ids)
        super().register_agent(agent)

    def deregister_agent(self, agent: mesa.Agent) -> None:
        if isinstance(agent, Household | Aggregator | Utility):
            who = f"Household {agent.name!r}" if isinstance(agent, Household) else f"The {type(agent).__name__.lower()}"
            raise InputError(f"{who} cannot be removed. {_FIXED_CAST}")
        super().deregister_agent(agent)

    def _price_curve(self, aggregator: Aggregator) -> PriceCurve | None:
        if self.inputs.config.output.price_curve:
            try:
                return aggregator.price_curve()
            except UnboundedError as error:  # a fixed price can be run where no best price exists
                self.notes.append(f"There is no curve of profit against price. {error}")
        return None

    def _flow(self, day: Day, homes: Sequence[HouseholdOutcome], accounts: AggregatorDay) -> GridDay | None:
        """A renter's charge leaves the house and is drawn at the aggregator's node, although its meter shows it."""
        if self._power_flow is None:
            return None
        flows = [home.conduct.flows for home in homes]
        metered_kw = np.array([flow.import_kw - flow.export_kw for flow in flows])
        remote_kw = np.array([flow.charge_kw - flow.discharge_kw for flow in flows])
        remote_kw[[home.rented_kwh == 0 for home in homes]] = 0
        traded_kw = accounts.dispatch.traded_kw if accounts.dispatch else 0.0
        return self._power_flow.solve(day, metered_kw - remote_kw, remote_kw.sum(axis=0) + traded_kw)


def _data(inputs: Inputs, name: str) -> HomeData:
    return HomeData(
        inputs.load_kw[name],
        inputs.pv_kw[name],
        *inputs.past.get(name, (NO_STEPS, NO_STEPS)),
        inputs.device_series[name],
    )
