import gc
import itertools
import os

import pytest

import market_sim
from market_sim.studies.startup import ONE_THREAD

EVENING_PEAK = {"default": 0.1, "periods": [{"window": ["18:00", "20:00"], "value": 0.4}]}


def pytest_configure():
    """As in the command. The tests already use every core, so NumPy's threads would only wait for each other."""
    os.environ.update(ONE_THREAD)


def pytest_collection_finish():
    """Spare the garbage collector the libraries and the tests themselves."""
    gc.freeze()
    gc.set_threshold(50_000, 2, 10)


@pytest.fixture(autouse=True)
def no_terminal_width(monkeypatch):
    """Summaries wrap their sentences to `COLUMNS`, which a shell or pytest's workers may have set."""
    monkeypatch.delenv("COLUMNS", raising=False)


@pytest.fixture
def config():
    """One home of 1 kW that can move 2 kWh from 0.40 to 0.10 through lossless storage."""
    return {
        "time": {"start": "2024-06-03", "days": 1, "step_minutes": 60, "timezone": "Europe/Berlin"},
        "utility": {"tariff": {"import_price": EVENING_PEAK}},
        "aggregator": {
            "pricing": {"policy": "optimal"},
            "cycling_cost_per_kwh": 0.01,
            "storage": {"charge_efficiency": 1, "discharge_efficiency": 1},
        },
        "households": [{"name": "home", "load_kw": 1, "strategy": "virtual_storage"}],
    }


@pytest.fixture
def simulate(config, tmp_path):
    """Run `config` with changes to its first home, tariff, time and any other dotted key."""
    numbers = itertools.count()

    def run(home=(), tariff=(), time=(), other=()):
        sections = {"households.0": home, "utility.tariff": tariff, "time": time}
        overrides = {f"{name}.{key}": value for name, part in sections.items() for key, value in dict(part).items()}
        out = tmp_path / f"run-{next(numbers)}"
        return market_sim.run(config, out=out, overrides=overrides | dict(other), figures=False)

    return run
