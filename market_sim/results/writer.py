"""Write a run's output folder day by day, and take it up again after an interruption."""

import json
import os
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from agents.core.errors import InputError, MarketSimError
from market_sim.results import manifest, migration, tables
from market_sim.results.bills import monthly_bills
from market_sim.results.changes import require_unchanged
from market_sim.results.columns import Columns
from market_sim.results.csv_files import read_csv, write_csv
from market_sim.results.folder import Destination
from market_sim.results.parquet_files import write_parquet
from market_sim.results.totals import business_case, household_totals
from market_sim.simulation import checkpoint
from market_sim.simulation.baseline import Baseline
from market_sim.simulation.model import MarketModel

CHECKPOINT = "checkpoint.json"
BILLS = "monthly_bills.csv"
GRAPH = "social_graph.csv"


class Writer:
    """Where a run is resumed, it also brings the model to the last whole day in the folder.

    `later_files` are those that others may write there once the run is complete.
    """

    def __init__(self, model: MarketModel, destination: Destination, later_files: Sequence[str]) -> None:
        self._model, self._inputs = model, model.inputs
        self._baseline = Baseline.of(model)
        config = model.inputs.config
        self._has_levels = any(home.has_levels for home in config.households)
        daily = ["market", "household_days", "price_curve", *["switches", "adoption"] * bool(config.adoption)]
        self._bytes = {f"{table}.csv": 0 for table in daily}
        if not ((begun := destination.begun()) and self._take_up(*begun)):
            self._start(destination, later_files)

    def _start(self, destination: Destination, later_files: Sequence[str]) -> None:
        inputs, config = self._inputs, self._inputs.config
        stepped = ["steps", "appliances", "community", *["nodes", "branches"] * bool(inputs.feeder)]
        stepped += ["devices"] * self._has_levels
        outputs = [
            *(name for file in (manifest.CONFIG, CHECKPOINT) for name in (file, manifest.draft_of(file))),
            *self._bytes,
            "households.csv",
            BILLS,
            *["feeder.csv"] * bool(inputs.feeder),
            *[GRAPH] * bool(config.adoption),
            *["business_case.csv"] * bool(config.shared_investment),
            *later_files,
            *(f"{table}.parquet/{day.date}.parquet" for table in stepped for day in inputs.axis.days),
        ]
        self.manifest = manifest.new_manifest("run", config.name, config.currency, outputs) | manifest.describe(inputs)
        self.manifest |= {"days": len(inputs.axis.days), "days_done": 0}
        self.folder = destination.claim(self.manifest["outputs"])
        manifest.write_config(self.folder, self.manifest, config)

    def _take_up(self, folder: Path, begun: manifest.Manifest) -> bool:
        """Returns whether the folder has any day to go on from."""
        self.folder, self.manifest = folder, begun
        if not (folder / manifest.CONFIG).exists() and begun["days_done"] == 0:
            return False
        require_unchanged(folder, begun, self._inputs)
        if begun["complete"]:
            self._model.days_done = begun["days"]
        elif (folder / CHECKPOINT).exists():
            self._restore()
        else:
            return False
        return True

    def _restore(self) -> None:
        try:
            saved = json.loads((self.folder / CHECKPOINT).read_text(encoding="utf-8"))
            short = [name for name, size in saved["bytes"].items() if (self.folder / name).stat().st_size < size]
        except (OSError, ValueError, KeyError) as error:
            raise InputError(f"The run in {self.folder} cannot be resumed, as it is damaged: {error}") from None
        done = {str(day.date) for day in self._inputs.axis.days[: saved["days_done"]]}
        short += [n for n in self.manifest["outputs"] if Path(n).stem in done and not (self.folder / n).is_file()]
        if short:
            raise InputError(f"The run in {self.folder} cannot be resumed, as {short[0]} has lost finished days.")
        for name, size in saved["bytes"].items():
            os.truncate(self.folder / name, size)
        if self._baseline and "baseline" in saved:
            self._baseline.recall(saved["baseline"])
        checkpoint.restore(self._model, saved)
        self._bytes = saved["bytes"]
        self.manifest |= {"days_done": saved["days_done"], "solver": saved["effort"]}
        if self.manifest["format_version"] < manifest.FORMAT_VERSION:
            self.manifest.setdefault(migration.BEGUN_IN, self.manifest["format_version"])
            self.manifest["format_version"] = manifest.FORMAT_VERSION
        if saved["format_version"] < manifest.FORMAT_VERSION:
            self._model.notes.append(migration.resumed_note(self.manifest, saved["days_done"]))

    def _require_own_tables(self) -> None:
        """Rows that a second process added would count twice in the totals."""
        for name, size in self._bytes.items():
            path = self.folder / name
            if (path.stat().st_size if path.exists() else 0) != size:
                raise MarketSimError(
                    f"Another process has written to {path} during this run. Is the same run still going elsewhere? "
                    "Once nothing else uses the folder, go on with --resume."
                )

    def write_day(self) -> None:
        self._require_own_tables()
        model, config = self._model, self._inputs.config
        outcome, kept = model.outcome, config.output.steps
        by_name = {home.params.name: home for home in outcome.households}
        homes = [by_name[home.name] for home in config.households]
        shown = homes if kept == "all" else [] if kept == "none" else [h for h in homes if h.params.name in kept]
        times = self._inputs.axis.times[outcome.day.span]
        sums = tables.community(outcome, times)
        parts = {
            "steps": tables.steps(shown, times, outcome.sharing),
            "appliances": tables.appliances(shown, times),
            "community": sums,
        }
        if self._has_levels:
            parts["devices"] = tables.devices(shown, times)
        for name, part in [*parts.items(), *(outcome.grid.tables(times).items() if outcome.grid else ())]:
            if (fitting := self._fitting(part, path := self.folder / f"{name}.parquet")) is not None:
                path.mkdir(exist_ok=True)
                write_parquet(fitting, path / f"{outcome.day.date}.parquet")
        self._append("household_days", tables.household_days(outcome.day, homes))
        self._append("market", tables.market(outcome, sums))
        if model.days_done == 1:
            cycling_cost = config.aggregator.cycling_cost_per_kwh if config.aggregator else 0.0
            self._append("price_curve", tables.price_curve(outcome, cycling_cost))
        if config.adoption:
            self._append("switches", tables.switches(outcome))
            self._append("adoption", tables.adoption(outcome))
        self._require_own_tables()
        state: checkpoint.State = {"format_version": manifest.FORMAT_VERSION, "bytes": self._bytes}
        if self._baseline:
            self._baseline.catch_up()
            state["baseline"] = self._baseline.as_plain()
        state |= checkpoint.state_of(model)
        manifest.write_whole(self.folder / CHECKPOINT, json.dumps(state))
        self.manifest |= {"days_done": model.days_done, "solver": state["effort"]}
        manifest.write_manifest(self.folder, self.manifest)

    def finish(self) -> Path:
        if not self.manifest["complete"]:
            write_csv(household_totals(self.folder / "household_days.csv", self._model), self.folder / "households.csv")
            if BILLS in self.manifest["outputs"]:  # not in a run that format 1 began
                for number, month in enumerate(monthly_bills(self.folder / "household_days.csv")):
                    write_csv(month, self.folder / BILLS, append=number > 0)
            if GRAPH in self.manifest["outputs"]:  # likewise
                write_csv(tables.social_graph(self._inputs.neighbours), self.folder / GRAPH)
            if self._inputs.feeder:
                write_csv(self._inputs.feeder.layout(), self.folder / "feeder.csv")
            if self._inputs.config.shared_investment:
                if self._baseline:
                    self._baseline.catch_up()
                case, notes = business_case(read_csv(self.folder / "market.csv"), self._model, self._baseline)
                self._model.notes += notes
                write_csv(case, self.folder / "business_case.csv")
            self.manifest |= {"complete": True, "notes": [*self._inputs.notes, *self._model.notes]}
            manifest.write_manifest(self.folder, self.manifest)
        (self.folder / CHECKPOINT).unlink(missing_ok=True)
        return self.folder

    def _append(self, table: str, rows: Columns) -> None:
        if (fitting := self._fitting(rows, path := self.folder / f"{table}.csv")) is not None:
            self._bytes[path.name] += write_csv(fitting, path, append=True)

    def _fitting(self, table: Columns | pd.DataFrame, path: Path) -> Columns | pd.DataFrame | None:
        """A run that was begun in an earlier format keeps the daily tables and columns that it has."""
        if migration.BEGUN_IN not in self.manifest:
            return table
        return migration.with_earlier_columns(table, path) if path.exists() else None
