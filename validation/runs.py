"""Run a paper's config, on its stand-ins or on real files."""

import time
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
from ruamel.yaml import YAML

import market_sim

ROOT = Path(__file__).parents[1]
CONFIGS = ROOT / "configs" / "papers"

SEEDS = range(1, 11)
SPOT_PRICES = {"file": "prices/awattar_2024"}
AUSTRIAN_HOME = {
    "time.start": "2024-01-01",
    "time.days": 366,
    "time.step_minutes": 60,  # prices and PV are hourly, and this load is all but flat
    "time.timezone": "Europe/Vienna",
    "households.0.load_kw": {
        "file": "meters/wiener_netze.csv",
        "year": 2024,
        "keep_weekdays": True,
        "fill": "nearest_day",
        "scale": 5000 / 2433.737,  # Kirchsteiger's annual energy over the file's
    },
    "households.0.pv": {"peak_kw": 5.8, "profile": {"file": "pv/pvgis_germany_1kwp.csv", "year": 2015}},
}


@dataclass(frozen=True)
class Runs:
    """Results go to a folder under `out` each. With `resume`, the days that are already there are kept."""

    out: Path
    data: Path | None = None
    workers: int | None = None
    resume: bool = False

    @property
    def data_dir(self) -> dict[str, str]:
        """As an override."""
        return {"data_dir": str(self.data)} if self.data else {}

    def compare(self, paper: str, label: str, overrides: Mapping[str, object]) -> market_sim.Comparison:
        options = {"workers": self.workers, "resume": self.resume, "overwrite": not self.resume}
        comparison = self._call(market_sim.compare, paper, label, overrides, options)
        for scenario, error in comparison.failures.items():
            raise market_sim.MarketSimError(f"{paper}, {label}, scenario {scenario!r}: {error}")
        return comparison

    def size(self, paper: str, label: str, overrides: Mapping[str, object]) -> market_sim.Sizing:
        return self._call(market_sim.size, paper, label, overrides, {"overwrite": True})

    def _call(
        self, command: Callable[..., Any], paper: str, label: str, overrides: Mapping[str, object], options: dict
    ) -> Any:
        overrides = {**overrides, **self.data_dir}
        out, started = self.out / paper / label, time.perf_counter()
        saved = command(CONFIGS / f"{paper}.yaml", out=out, overrides=overrides, figures=False, **options)
        print(f"{out}: {time.perf_counter() - started:.0f} s", flush=True)
        return saved


def written(paper: str) -> dict:
    return YAML(typ="safe").load(CONFIGS / f"{paper}.yaml")


def spread(values: Iterable[float], form: str) -> str:
    """From the least to the greatest, or one figure where the two read alike."""
    ordered = sorted(values)
    least, most = (format(value, "z" + form) for value in (ordered[0], ordered[-1]))
    return least if least == most else f"{least} to {most}"


def homes(comparison: market_sim.Comparison) -> pd.DataFrame:
    """Every scenario's `households.csv`, indexed by scenario and household."""
    names = comparison.comparison["scenario"]
    return pd.concat({name: comparison.run(name).households.set_index("household") for name in names})


def spot_prices(runs: Runs) -> pd.Series:
    """aWATTar's price per kWh in each hour of 2024, as market-sim reads it."""
    config = {
        "data_dir": str(runs.data),
        "time": {"start": "2024-01-01", "days": 366, "step_minutes": 60, "timezone": "Europe/Vienna"},
        "utility": {"tariff": {"import_price": SPOT_PRICES}},
        "households": [{"name": "home", "load_kw": 0, "strategy": "passive"}],
    }
    model = market_sim.prepare(config)
    prices = model.households[0].view.run_prices(range(len(model.inputs.axis.days))).import_price
    return pd.Series(prices, pd.date_range("2024-01-01", periods=len(prices), freq="h", tz="Europe/Vienna"))
