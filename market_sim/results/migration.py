"""Go on with a run that was begun in an earlier format."""

import csv
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from agents.strategies.base import Planning, Strategy
from market_sim.config.notes import counted
from market_sim.config.schema import Config
from market_sim.results.columns import Columns
from market_sim.results.manifest import Manifest

BEGUN_IN = "begun_in_format"


def resumed_note(manifest: Manifest, days_done: int) -> str:
    """What to tell of a run whose first days an earlier version wrote."""
    planning = "keep to follow: plan and horizon_hours: 24, but " if is_from_format_1(manifest) else ""
    return (
        f"This run was begun by an earlier version. What it wrote for the first {counted(days_done, 'day')} stands. "
        f"Later days {planning}use the corrected rules that docs/start/upgrading.md lists, so a fresh run can differ."
    )


def is_from_format_1(manifest: Manifest) -> bool:
    return bool(manifest.get(BEGUN_IN, manifest["format_version"]) == 1)


def as_in_format_1(config: Config) -> Config:
    """Return the config with format 1's defaults for planning, wherever it does not set those keys itself."""

    def released(strategy: Strategy) -> Strategy:
        if not isinstance(strategy, Planning):
            return strategy
        settings = {"follow": "plan"} | ({"horizon_hours": 24.0} if strategy.name == "scheduled" else {})
        return strategy.model_copy(update={k: v for k, v in settings.items() if k not in strategy.model_fields_set})

    homes = tuple(home.model_copy(update={"strategy": released(home.strategy)}) for home in config.households)
    adoption = config.adoption and config.adoption.model_copy(
        update={"strategies": tuple(map(released, config.adoption.strategies))}
    )
    return config.model_copy(update={"households": homes, "adoption": adoption})


def with_earlier_columns(table: Columns | pd.DataFrame, path: Path) -> Columns:
    """Only the columns that the table at `path` already has, since the days in it cannot be given any others."""
    if path.suffix == ".csv":
        with path.open(encoding="utf-8", newline="") as file:
            names = next(csv.reader(file))
        return {name: table[name] for name in names}
    schema = pq.read_schema(min(path.glob("*.parquet")))
    columns: Columns = {name: table[name] for name in schema.names}
    # pandas 2 counts nanoseconds and pandas 3 microseconds, and the days of a table must agree.
    return columns | {
        field.name: pd.DatetimeIndex(table[field.name]).as_unit(field.type.unit)
        for field in schema
        if pa.types.is_timestamp(field.type)
    }
