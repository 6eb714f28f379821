"""A stepped model's tables, in Mesa's data collector."""

from functools import partial
from typing import Any

import mesa

from agents.home.rows import HomeRows
from agents.household import Household
from market_sim.results import tables
from market_sim.results.columns import HOUSEHOLD_DAYS, MARKET
from market_sim.simulation.model import MarketModel


class Collector(mesa.DataCollector):
    """The model variables are the columns of `market.csv`, and the agent variables those of `household_days.csv`.

    Only households have agent variables. Their rows are made for all at once, by the code that writes the files.
    """

    def __init__(self) -> None:
        self._market: dict[str, Any] = {}
        self._rows: list[tuple[Any, ...]] = []
        of_homes = dict.fromkeys(HOUSEHOLD_DAYS, "outcome")
        super().__init__(agent_reporters=of_homes, agenttype_reporters={Household: of_homes})
        self._report(list(MARKET))

    def _report(self, columns: list[str]) -> None:
        for column in columns:
            self._new_model_reporter(column, partial(self._of_market, column))

    def _of_market(self, column: str, _: MarketModel) -> Any:
        return self._market[column][0]

    def collect(self, model: MarketModel) -> None:
        outcome = model.outcome
        date = str(outcome.day.date)
        times = model.inputs.axis.times[outcome.day.span]
        self._market = tables.market(outcome, tables.community(outcome, times)) | {"date": [date]}
        self._report([column for column in self._market if column not in self.model_reporters])  # those of a feeder
        homes = HomeRows(outcome.households, [home.name for home in model.households])
        days = {name: values.tolist() for name, values in tables.household_days(outcome.day, homes).items()}
        days["date"] = [date] * len(outcome.households)
        rows = zip(model.households, *(days[column] for column in self.agent_reporters), strict=True)
        self._rows = [(model.steps, home.unique_id, *row) for home, *row in rows]
        super().collect(model)

    def _record_agents(self, model: MarketModel) -> list[tuple[Any, ...]]:
        return self._rows

    def _record_agenttype(self, model: MarketModel, agent_type: type) -> list[tuple[Any, ...]]:
        return self._rows
