"""Write the output folder day by day."""

from pathlib import Path

import pandas as pd

from agents.aggregator import Aggregator
from agents.devices.storage import Storage
from agents.errors import UnboundedError
from market_sim.config.load import dump_config
from market_sim.inputs import Inputs
from market_sim.outcome import DayOutcome
from market_sim.plots import FIGURES
from market_sim.results import manifest, tables
from market_sim.results.folder import claim_folder, new_folder
from market_sim.results.results import CSV_TABLES, PARQUET_TABLES, Results


class Writer:
    def __init__(self, inputs: Inputs, out: Path | None, overwrite: bool) -> None:
        self._inputs = inputs
        self._totals = tables.HouseholdTotals()
        outputs = [
            "config.yaml",
            *(f"{table}.csv" for table in CSV_TABLES),
            *(f"figures/{figure}.png" for figure in FIGURES),
            *(f"{table}.parquet/{day.date}.parquet" for table in PARQUET_TABLES for day in inputs.axis.days),
            manifest.DRAFT_NAME,
            manifest.NAME,  # last, so that an interrupted overwrite can be repeated
        ]
        self.manifest = manifest.new_manifest(inputs, outputs)
        self.folder = (out or new_folder(inputs.config.name)).absolute()
        claim_folder(self.folder, outputs, overwrite)
        manifest.write_manifest(self.folder, self.manifest)
        (self.folder / "config.yaml").write_text(dump_config(inputs.config), encoding="utf-8")

    def write_day(self, outcome: DayOutcome) -> None:
        config, day = self._inputs.config, outcome.day
        by_name = {home.params.name: home for home in outcome.households}
        homes = [by_name[home.name] for home in config.households]
        times = self._inputs.axis.times[day.span]
        sums = tables.community(outcome, times)
        parts = {"steps": tables.steps(homes, times), "appliances": tables.appliances(homes, times), "community": sums}
        for name, part in parts.items():
            (self.folder / f"{name}.parquet").mkdir(exist_ok=True)
            part.to_parquet(self.folder / f"{name}.parquet" / f"{day.date}.parquet", index=False)
        rows = tables.household_days(day, homes, config.aggregator.storage if config.aggregator else Storage())
        self._append("household_days", rows)
        self._append("market", tables.market(outcome, sums))
        self._totals.add(rows)
        self.manifest["days_done"] += 1
        manifest.write_manifest(self.folder, self.manifest)

    def write_price_curve(self, outcome: DayOutcome, aggregator: Aggregator | None) -> None:
        curve = pd.DataFrame(columns=tables.PRICE_CURVE_COLUMNS)
        if aggregator:
            try:
                curve = tables.price_curve(outcome.day, aggregator)
            except UnboundedError as error:  # a fixed price can be run where no best price exists
                self.manifest["notes"].append(f"There is no curve of profit against price. {error}")
        self._append("price_curve", curve)

    def finish(self) -> Results:
        self._append("households", self._totals.table())
        self.manifest["complete"] = True
        manifest.write_manifest(self.folder, self.manifest)
        return Results(self.folder)

    def _append(self, table: str, rows: pd.DataFrame) -> None:
        path = self.folder / f"{table}.csv"
        rows.to_csv(path, mode="a", header=not path.exists(), index=False, encoding="utf-8")
