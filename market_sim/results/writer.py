"""Write a run's output folder day by day, and take it up again after an interruption."""

import json
import os
from collections.abc import Sequence
from pathlib import Path

from agents.core.errors import InputError, MarketSimError
from market_sim.results import manifest, migration, tables
from market_sim.results.bills import monthly_bills
from market_sim.results.changes import require_unchanged
from market_sim.results.csv_files import read_csv, write_csv
from market_sim.results.day_files import DayFiles, Table
from market_sim.results.folder import Destination
from market_sim.results.parquet_files import as_parquet, write_parquet
from market_sim.results.totals import business_case, household_totals
from market_sim.simulation import checkpoint
from market_sim.simulation.simulation import Simulation

CHECKPOINT = "checkpoint.json"
BILLS = "monthly_bills.csv"
GRAPH = "social_graph.csv"


class Writer:
    """Writes a run's days and checkpoints into its folder.

    Where a run is resumed, it first brings the model to the last whole day in the folder. `later_files` are those that
    others may write there once the run is complete.
    """

    def __init__(self, simulation: Simulation, destination: Destination, later_files: Sequence[str]) -> None:
        self._simulation = simulation
        self._model = simulation.model
        self._inputs = simulation.model.inputs
        daily = ["market", "household_days", "price_curve"]
        if self._inputs.config.adoption:
            daily += ["switches", "adoption"]
        self._bytes = {f"{table}.csv": 0 for table in daily}
        if not ((begun := destination.begun()) and self._take_up(*begun)):
            self._start(destination, later_files)

    @property
    def takes_encoded_days(self) -> bool:
        """A run that was begun in an earlier format keeps its columns, so it must be given the tables themselves."""
        return migration.BEGUN_IN not in self.manifest

    def _start(self, destination: Destination, later_files: Sequence[str]) -> None:
        inputs = self._inputs
        config = self._inputs.config
        outputs = [name for file in (manifest.CONFIG, CHECKPOINT) for name in (file, manifest.draft_of(file))]
        outputs += [*self._bytes, "households.csv", BILLS]
        stepped = ["steps", "appliances", "community"]
        if inputs.feeder:
            outputs.append("feeder.csv")
            stepped += ["nodes", "branches"]
        if any(home.has_levels for home in config.households):
            stepped.append("devices")
        if config.adoption:
            outputs.append(GRAPH)
        if config.shared_investment:
            outputs.append("business_case.csv")
        outputs += later_files
        outputs += [f"{table}.parquet/{day.date}.parquet" for table in stepped for day in inputs.axis.days]
        self.manifest = manifest.new_manifest("run", config.name, config.currency, outputs) | manifest.describe(inputs)
        self.manifest |= {"days": len(inputs.axis.days), "days_done": 0}
        self.folder = destination.claim(self.manifest["outputs"])
        manifest.write_config(self.folder, self.manifest, config)

    def _take_up(self, folder: Path, begun: manifest.Manifest) -> bool:
        """Returns whether the folder has any day to go on from."""
        self.folder = folder
        self.manifest = begun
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
        self._simulation.restore(saved)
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
        """The day that the model has just simulated."""
        self.write_days([DayFiles.of(self._model.outcome, self._inputs)], self._simulation.state())

    def write_days(self, days: Sequence[DayFiles], state: checkpoint.State) -> None:
        """The next days, and the checkpoint of the `state` after them."""
        self._require_own_tables()
        for day in days:
            self._write_files(day)
        self._require_own_tables()
        saved = state | {"format_version": manifest.FORMAT_VERSION, "bytes": self._bytes}
        manifest.write_whole(self.folder / CHECKPOINT, checkpoint.as_json(saved))
        self.manifest |= {"days_done": state["days_done"], "solver": state["effort"]}
        manifest.write_manifest(self.folder, self.manifest)

    def _write_files(self, day: DayFiles) -> None:
        fitting = self._fitting(day.tables)
        parquet = {name: as_parquet(table) for name, table in fitting.items() if name.endswith(".parquet")}
        for name, content in (parquet | day.parquet).items():
            write_parquet(content, self.folder / name / f"{day.date}.parquet")
        rows = {name: table for name, table in fitting.items() if name.endswith(".csv")}
        for name, table in (rows | day.csv).items():
            self._bytes[name] += write_csv(table, self.folder / name, append=True)

    def _fitting(self, tables: dict[str, Table]) -> dict[str, Table]:
        """Cut the tables down to those, and to the columns, that a run begun in an earlier format already has."""
        if self.takes_encoded_days:
            return tables
        return {
            name: migration.with_earlier_columns(table, self.folder / name)
            for name, table in tables.items()
            if (self.folder / name).exists()
        }

    def finish(self) -> Path:
        if not self.manifest["complete"]:
            self._model.households.disband()
            write_csv(
                household_totals(self.folder / "household_days.csv", self._model, self._simulation.baseline),
                self.folder / "households.csv",
            )
            if BILLS in self.manifest["outputs"]:  # not in a run that format 1 began
                for number, month in enumerate(monthly_bills(self.folder / "household_days.csv")):
                    write_csv(month, self.folder / BILLS, append=number > 0)
            if GRAPH in self.manifest["outputs"]:  # likewise
                write_csv(tables.social_graph(self._inputs.neighbours), self.folder / GRAPH)
            if self._inputs.feeder:
                write_csv(self._inputs.feeder.layout(), self.folder / "feeder.csv")
            if self._inputs.config.shared_investment:
                if baseline := self._simulation.baseline:
                    baseline.catch_up()
                case, notes = business_case(read_csv(self.folder / "market.csv"), self._model, baseline)
                self._model.notes += notes
                write_csv(case, self.folder / "business_case.csv")
            self.manifest |= {"complete": True, "notes": [*self._inputs.notes, *self._model.notes]}
            manifest.write_manifest(self.folder, self.manifest)
        (self.folder / CHECKPOINT).unlink(missing_ok=True)
        return self.folder
