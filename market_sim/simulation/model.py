"""The Mesa model. One step is one day."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import count

import mesa

from agents.accounts import SharedBatteryFlows, StreetAccounts, street_accounts
from agents.adoption import Adoption
from agents.aggregator import Aggregator
from agents.community.community import Community
from agents.community.outcome import PoolDay, SharingDay
from agents.core.clock import Day
from agents.core.errors import InputError, UnboundedError
from agents.home.outcome import HouseholdOutcome
from agents.home.rows import HomeRows
from agents.home.state import HomeData
from agents.household import Household
from agents.planning.outlook import NO_STEPS
from agents.price_search.curve import PriceCurve
from agents.questions.answering import Answerer, Pool, SharedAnswers
from agents.service.outcome import AggregatorDay
from agents.street import Street
from agents.utility import DEFAULT_TARIFF, Utility
from market_sim.config.combinations import ties_between_days
from market_sim.inputs.assemble import Inputs
from market_sim.inputs.critical_days import critical_days
from market_sim.network.flow import GridDay, PowerFlow
from market_sim.simulation.audit import audit
from market_sim.simulation.flexible_exports import FlexibleExports
from market_sim.simulation.outcome import DayOutcome
from market_sim.simulation.replay import Replayer

_FIXED_CAST = (
    "A run keeps the agents of its config, since held prices, the feeder and the totals count on them. "
    "Change the config and prepare it again."
)


class MarketModel(mesa.Model):
    """After each `step()`, `outcome` holds that day's audited record.

    A run that writes a folder has no `datacollector`, so that its memory does not grow with the days.
    """

    outcome: DayOutcome
    answerer: Answerer

    def __init__(
        self,
        inputs: Inputs,
        pool: Pool | None = None,
        shared: SharedAnswers | None = None,
        follows: "MarketModel | None" = None,
    ) -> None:
        """Build the agents of a run.

        `pool` holds the worker processes, and `shared` the answers that are shared with other scenarios. A model that
        `follows` another is stepped right after it, and reuses its answers to equal questions.
        """
        config = inputs.config
        days = inputs.axis.days
        super().__init__(rng=config.seed)
        self._agent_ids = count(1)
        self.inputs = inputs
        self.days_done = 0
        self.notes: list[str] = []
        self.datacollector: mesa.DataCollector | None = None
        self.answerer = answerer = follows.answerer if follows else Answerer(config.solver, pool, shared)
        self._workers = pool
        self._keeps_answers = follows is not None
        self.utility = Utility(self, config.utility, days, inputs.rates, inputs.wholesale_price, critical_days(inputs))
        homes = [
            Household(self, home, _home_data(inputs, home.name), days, self.utility, config.seed)
            for home in sorted(config.households, key=lambda home: home.name)
        ]
        self.households = Street(homes, answerer)
        self.aggregator: Aggregator | None = None
        if config.aggregator:
            self.aggregator = Aggregator(
                self,
                config.aggregator,
                days,
                self.households,
                config.seed,
                inputs.trading_prices,
                tied=bool(ties_between_days(config)),
            )
        subscriptions = bool(config.aggregator and config.aggregator.subscription)
        self.adoption = config.adoption and Adoption(
            config.adoption, homes, inputs.neighbours, config.seed, subscriptions
        )
        self.sharing: Community | None = None
        if config.sharing:
            self.sharing = Community(
                config.sharing, self.households, self.utility, days, is_baseline=follows is not None
            )
        self._power_flow = PowerFlow(inputs.feeder, inputs.axis) if inputs.feeder else None
        if self._power_flow and config.utility.flexible_exports:
            self.utility.export_limits = FlexibleExports(inputs, self._power_flow, homes)

    def step(self) -> None:
        """Simulate the next day, audit it, and leave its record in `outcome`."""
        number, day = self._begin_day()
        unproven_before = self.answerer.effort.stopped_early
        aggregator = self.aggregator

        # Before the day: switches, the price of storage, and each home's contract.
        replay = None
        if aggregator and aggregator.may_replay(number):
            replay = Replayer(self, aggregator.period_of(number), self._workers)
        switches = self.adoption.review(number) if self.adoption else []
        if aggregator:
            notes = aggregator.post_offer(number, replay)
            self.notes += [note for note in dict.fromkeys(notes) if note not in self.notes]

        # The homes plan and run the day. If the shared battery is too small, `run_battery` has them do so again.
        if self.sharing and self.sharing.joint:
            self.sharing.joint.act(number)
        else:
            self.households.act(number)
        curve = self._price_curve(aggregator) if aggregator and number == 0 else None
        aggregator_day = aggregator.run_battery(number) if aggregator else AggregatorDay()

        # The bills.
        self.households.settle(number)
        if self.adoption:
            self.adoption.observe(day, self.utility.post(DEFAULT_TARIFF, number, 1))
        sharing_day = self._settle_community(number, day)
        pool_day = sharing_day.pool if sharing_day else None

        # The street's totals, the feeder and the audit.
        homes = self.households.outcomes
        accounts, no_storage_accounts = self._accounts(day, homes, aggregator_day, pool_day)
        readings = [home.reading.summed() for home in homes]
        if pool_day:
            readings.append(pool_day.reading)
        self.utility.close_day(day, readings, len(self.households), accounts.utility, accounts.import_kw)
        self.outcome = DayOutcome(
            day=day,
            households=homes,
            aggregator=aggregator_day,
            utility=replace(accounts.utility, no_storage_margin=no_storage_accounts.utility.margin),
            no_storage_margin=no_storage_accounts.utility.margin,
            is_critical=self.utility.is_critical(number),
            is_exact=self.answerer.effort.stopped_early == unproven_before,
            grid=self._solve_feeder(day, homes, accounts),
            switches=tuple(switches),
            price_curve=curve,
            accounts=accounts,
            no_storage_accounts=no_storage_accounts,
            sharing=sharing_day,
        )
        audit(self.outcome)
        self._end_day()

    def _settle_community(self, number: int, day: Day) -> SharingDay | None:
        if self.sharing is None:
            return None
        sharing_day = self.sharing.settle(number, day)
        self.notes += [note for note in self.sharing.notes if note not in self.notes]
        return sharing_day

    def _accounts(
        self, day: Day, homes: Sequence[HouseholdOutcome], aggregator_day: AggregatorDay, pool_day: PoolDay | None
    ) -> tuple[StreetAccounts, StreetAccounts]:
        """Return the street's accounts as the day went, and as it would have gone with no storage."""
        battery = None
        if aggregator := self.inputs.config.aggregator:
            traded_kw = aggregator_day.dispatch.traded_kw if aggregator_day.dispatch else None
            fee_per_kwh = aggregator.trading.fee_per_kwh if aggregator.trading else 0.0
            battery = SharedBatteryFlows.of(day, homes, traded_kw, fee_per_kwh)
        factors = self.inputs.co2_kg_per_kwh
        pool = pool_day.reading if pool_day else None
        accounts = street_accounts(day, self.utility, [home.reading.summed() for home in homes], factors, battery, pool)
        no_storage_readings = [home.no_storage_reading.summed() for home in homes if home.no_storage_reading]
        if len(no_storage_readings) < len(homes):
            return accounts, StreetAccounts.unknown(day)
        return accounts, street_accounts(day, self.utility, no_storage_readings, factors)

    def _begin_day(self) -> tuple[int, Day]:
        if self.days_done == len(self.inputs.axis.days):
            raise InputError(f"The run is over: time.days is {self.days_done}. Step only while model.running is true.")
        if any(home not in self.agents for home in self.households):
            raise InputError(f"A household has been taken out of model.agents. {_FIXED_CAST}")
        self.households.set_up()
        if not self._keeps_answers:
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

    def _solve_feeder(self, day: Day, homes: Sequence[HouseholdOutcome], accounts: StreetAccounts) -> GridDay | None:
        """Solve the day's power flow, or return None if there is no feeder.

        The street's net load less that of its homes is the shared battery's, which has its own node.
        """
        if self._power_flow is None:
            return None
        rows = HomeRows(homes, [home.name for home in self.households])
        home_kw = -rows.series(lambda home: home.feed_in_kw, day.steps)
        return self._power_flow.solve(day, home_kw, accounts.net_kw - home_kw.sum(axis=0))


def _home_data(inputs: Inputs, name: str) -> HomeData:
    return HomeData(
        inputs.load_kw[name],
        inputs.pv_kw[name],
        *inputs.past.get(name, (NO_STEPS, NO_STEPS)),
        inputs.device_series[name],
        inputs.grid_limits[name],
    )
