"""Small energy communities whose results can be worked out by hand."""

import pytest
from everything import assert_same_tables

import market_sim

LOSSLESS = {"charge_efficiency": 1, "discharge_efficiency": 1}


def at(first_hour, end_hour, value, default=0):
    """A day's hourly values."""
    return [value if first_hour <= hour < end_hour else default for hour in range(24)]


def street(sharing, tariff=None, days=1, start="2025-01-06", **homes):
    """By default a has 8 kWh to spare at noon, and b needs 6 in the evening. A kWh costs 0.30 and earns 0.05."""
    homes = {"a": {"pv": {"output_kw": at(10, 14, 2)}}, "b": {"load_kw": at(18, 22, 1.5)}} | homes
    return {
        "time": {"start": start, "days": days, "step_minutes": 60, "timezone": "Europe/Berlin"},
        "utility": {"tariff": {"import_price": 0.3, "export_price": 0.05} | (tariff or {})},
        "sharing": sharing,
        "households": [{"name": name, "load_kw": 0, "strategy": "passive"} | home for name, home in homes.items()],
    }


def totals(config):
    """Each household's sums, and the market's days."""
    model = market_sim.prepare(config)
    while model.running:
        model.step()
    days = model.datacollector.get_agent_vars_dataframe()
    return days.groupby("household").sum(numeric_only=True), model.datacollector.get_model_vars_dataframe()


def run(config, folder):
    return market_sim.run(config, out=folder, figures=False, workers=1)


def resumed_and_fresh(config, folder):
    """A run that was stopped after two days and one that was not, whose tables must be the same."""

    def stop(done, _):
        if done == 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        market_sim.run(config, out=folder / "resumed", progress=stop, workers=1)
    resumed = market_sim.run(config, out=folder / "resumed", resume=True, figures=False, workers=1)
    fresh = run(config, folder / "fresh")
    assert_same_tables(resumed, fresh)
    return resumed, fresh
