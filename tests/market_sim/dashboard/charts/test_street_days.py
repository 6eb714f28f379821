"""The map of the homes, its colours, and a home's calendar. The street's figures are worked out in `pages.py`."""

import json
from itertools import combinations
from math import dist

import numpy as np
import pytest
from pages import NAMES, street

import market_sim
from market_sim.dashboard.charts.calendar import COSTS, GAINS, calendar_json, calendars_of
from market_sim.dashboard.charts.gains import ColourScale
from market_sim.dashboard.charts.street_days import ROOFS, WALLS, StreetDays
from market_sim.dashboard.charts.street_map import maps_of


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    """Thursday 30 May to Saturday 1 June."""
    config = street("2024-05-30") | {"network": {"generated": {}}, "adoption": {"strategies": ["passive", "scheduled"]}}
    return market_sim.run(config, out=tmp_path_factory.mktemp("street"), workers=1, figures=False)


def homes_on(results, date, roofs=ROOFS[0], walls=WALLS[0]):
    return [
        (home["does"], home["gain"]) for home in json.loads(StreetDays(results, roofs, walls).day_json(date))["homes"]
    ]


def test_homes_show_what_they_do_and_gain(results):
    renting = [("Rents storage", gain) for gain in ("0.40", "0.80", "1.20", "4.00")]
    assert homes_on(results, "2024-05-31") == [*renting, ("Only buys", "0.00")]
    assert homes_on(results, "2024-06-01")[3] == ("Only buys", "0.00")
    assert homes_on(results, "2024-06-01", ROOFS[1], WALLS[1])[3] == ("virtual_storage", "8.00")


def test_sharing_counts_as_a_gain(tmp_path):
    """24 kWh change hands at 0.20, halfway between 0.30 and 0.10."""
    config = street(days=1) | {"aggregator": None, "sharing": {}}
    config["utility"]["tariff"] = {"import_price": 0.3, "export_price": 0.1}
    config["households"] = [
        {"name": "z", "load_kw": 0, "pv": {"output_kw": 1}, "strategy": "passive"},
        {"name": "a", "load_kw": 1, "strategy": "passive"},
    ]
    shared = market_sim.run(config, out=tmp_path, workers=1, figures=False)
    assert homes_on(shared, "2024-06-06") == [("Gives to neighbours", "2.40"), ("Takes from neighbours", "2.40")]


def test_every_map_gives_each_home_a_place_of_its_own(results):
    maps = maps_of(results)
    assert list(maps) == ["Feeder", "Social graph", "Rows"]
    for make in maps.values():
        drawn = make(results)
        cells = np.array(drawn.points) * (drawn.columns, drawn.rows) + 0.58 * np.array(drawn.shifts)
        assert len(cells) == len(NAMES)
        assert min(dist(one, other) for one, other in combinations(cells, 2)) > 0.58  # the width of a house
        assert cells.min() > 0 and (cells < (drawn.columns, drawn.rows)).all()


def test_homes_stand_in_their_order_along_the_feeder(results):
    across = dict(zip(NAMES, (x for x, _ in maps_of(results)["Feeder"](results).points), strict=True))
    assert sorted(NAMES, key=across.get) == results.feeder.sort_values("distance_m")["households"].dropna().tolist()


def test_the_calendar_puts_each_day_under_its_month_and_weekday(results):
    months = json.loads(calendar_json(results, NAMES[0], GAINS))["months"]
    shown = {name: [(day["number"], day["column"], day["value"]) for day in days] for name, days in months}
    assert shown == {"May 2024": [(30, 4, "0.40"), (31, 5, "0.40")], "June 2024": [(1, 6, "0.00")]}
    assert calendars_of(results, NAMES[4]) == [COSTS]
    assert json.loads(calendar_json(results, NAMES[4], COSTS))["months"][0][1][0]["value"] == "12.00"


def test_an_unknown_gain_does_not_look_like_none():
    scale = ColourScale.of_gains(np.array([np.nan, 0.0, 1.0]))
    assert len({scale.colour(value) for value in (np.nan, -1.0, 0.0, 1.0)}) == 4
