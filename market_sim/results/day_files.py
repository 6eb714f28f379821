"""What one day adds to a run's folder."""

import datetime as dt
from dataclasses import dataclass, replace

import pandas as pd

from agents.home.rows import HomeRows
from agents.service.outcome import AggregatorDay
from market_sim.inputs.assemble import Inputs
from market_sim.results import tables
from market_sim.results.columns import Columns
from market_sim.results.csv_files import CsvText, as_csv
from market_sim.results.parquet_files import as_parquet
from market_sim.simulation.outcome import DayOutcome

MARKET = "market.csv"
COMMUNITY = "community.parquet"

Table = Columns | pd.DataFrame


@dataclass(frozen=True, eq=False)
class DayFiles:
    """One day's tables, by file name. Each is either still in `tables`, or already encoded in `csv` or `parquet`."""

    date: dt.date
    tables: dict[str, Table]
    csv: dict[str, CsvText]
    parquet: dict[str, bytes]

    @classmethod
    def of(cls, outcome: DayOutcome, inputs: Inputs) -> "DayFiles":
        config = inputs.config
        times = inputs.axis.times[outcome.day.span]
        homes = HomeRows(outcome.households, [home.name for home in config.households])
        shown = HomeRows(outcome.households, [name for name in homes.names if config.output.shows_steps_of(name)])
        sums = tables.community(outcome, times)
        found: dict[str, Table] = {
            "steps.parquet": tables.steps(shown, times, outcome.sharing),
            "appliances.parquet": tables.appliances(shown, times),
            COMMUNITY: sums,
            "household_days.csv": tables.household_days(outcome.day, homes),
            MARKET: tables.market(outcome, sums),
        }
        if any(home.params.has_levels for home in homes.singles):
            found["devices.parquet"] = tables.devices(shown.singles, times)
        if outcome.grid:
            found |= {f"{name}.parquet": table for name, table in outcome.grid.tables(times).items()}
        if outcome.day.date == inputs.axis.days[0].date:
            cycling_cost = config.aggregator.cycling_cost_per_kwh if config.aggregator else 0.0
            found["price_curve.csv"] = tables.price_curve(outcome, cycling_cost)
        if config.adoption:
            found["switches.csv"] = tables.switches(outcome)
            found["adoption.csv"] = tables.adoption(outcome)
        return cls(outcome.day.date, found, {}, {})

    def encoded(self) -> "DayFiles":
        """Return a copy with the tables encoded for their files, except the two that `with_levels` changes."""
        large = {name: table for name, table in self.tables.items() if name not in (MARKET, COMMUNITY)}
        return replace(
            self,
            tables={name: self.tables[name] for name in (MARKET, COMMUNITY)},
            csv={name: as_csv(table) for name, table in large.items() if name.endswith(".csv")},
            parquet={name: as_parquet(table) for name, table in large.items() if name.endswith(".parquet")},
        )

    def with_levels(self, accounts: AggregatorDay) -> "DayFiles":
        """Return a copy in which the levels of the aggregator's battery are those of `accounts`."""
        if accounts.use is None:
            return self
        market = dict(self.tables[MARKET]) | {name: [kwh] for name, kwh in tables.battery_levels(accounts).items()}
        community = dict(self.tables[COMMUNITY]) | tables.battery_steps(accounts)
        return replace(self, tables=self.tables | {MARKET: market, COMMUNITY: community})
