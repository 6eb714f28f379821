"""What the charts hold. The street's figures are worked out in `pages.py`."""

import json

import pandas as pd
from pages import street

import market_sim
from market_sim.dashboard.charts import time_series
from market_sim.dashboard.charts.chart import Chart, ChartLine, Plot
from market_sim.results.quantities import Quantity


def lines(chart):
    return {line["name"]: line["values"] for plot in json.loads(chart.as_json("$"))["plots"] for line in plot["lines"]}


def test_a_year_of_quarter_hours_keeps_every_step_and_the_local_clock():
    times = pd.Series(pd.date_range("2024-01-01", "2024-12-31 23:45", freq="15min", tz="Australia/Sydney"))
    load = pd.Series(range(len(times)), dtype=float)
    chart = Chart("year", "", "", times, [Plot(Quantity("Load", "kW"), [ChartLine("Load", load, "black")])])
    labels = json.loads(chart.as_json("$"))["labels"]
    assert lines(chart) == {"Load": list(range(366 * 96))}
    assert (len(set(labels)), labels[0], labels[-1]) == (366 * 96 + 1, "2024-01-01 00:00", "2025-01-01 00:00")
    assert labels[labels.index("2024-04-07 02:45 (+1100)") + 1] == "2024-04-07 02:00 (+1000)"
    assert labels[labels.index("2024-10-06 01:45") + 1] == "2024-10-06 03:00"


def test_scenarios_prices_lie_on_their_own_days(tmp_path, monkeypatch):
    later = {"time.start": "2024-06-06", "aggregator.pricing.price_per_kwh_day": 0.2}
    config = street("2024-06-03", 2) | {"scenarios": {"first": {}, "later": later, "last": {}}}
    saved = market_sim.compare(config, out=tmp_path, workers=1, figures=False, report=False)
    monkeypatch.setattr(time_series, "PALETTE", ("red", "blue"))
    chart = time_series.scenario_prices(saved)
    assert lines(chart) == {"first": [0.1, 0.1, None, None, None], "later": [None, None, None, 0.2, 0.2]}
    assert chart.note.startswith("The first 2 scenarios")
