"""Equal questions are answered once. That must never give one home another's answer."""

from dataclasses import dataclass, fields, replace

import numpy as np
import pytest

import market_sim
from agents.questions.fingerprint import fingerprint
from agents.questions.situation import Situation
from agents.tariffs.month import MonthSoFar

TRIP = {"window": ["07:00", "18:00"], "energy_kwh": 8}
HOME = {
    "load_kw": [0.3, 1, 0.5, 2],
    "pv": {"output_kw": [0, 2, 4, 0]},
    "battery": {"capacity_kwh": 4},
    "appliances": [{"name": "pool", "kind": "power_shiftable", "energy_kwh": 3, "max_kw": 1}],
    "cars": [{"trips": [TRIP]}],
    "heat_pump": {"cop": 3},
    "hot_water": {"draw_kw": 0.3, "cop": 2},
    "strategy": "scheduled",
}
DRAWN = {"cars": [{"trips": {"kwh_per_day": 8, "plug_ins_per_week": 7}}]}
NOISY = {"forecast": "noise"}
VARIANTS = [
    {},
    {},
    {"load_kw": [0.3, 1, 0.6, 2]},
    {"pv": {"output_kw": [0, 2, 3, 0]}},
    {"battery": {"capacity_kwh": 4, "initial_soc": 0.5}},
    {"battery": {"capacity_kwh": 4, "charge_efficiency": 0.9}},
    {"appliances": [HOME["appliances"][0] | {"energy_kwh": 4}]},
    {"cars": [{"trips": [TRIP | {"energy_kwh": 9}]}]},
    {"heat_pump": {"cop": [3, 4]}},
    {"hot_water": {"draw_kw": [0.3, 0.4], "cop": 2}},
    {"grid": {"export_limit_kw": 0.5}},
    {"inverter": {"rated_kw": 3}},
    {"tariff": "other"},
    {"strategy": {"name": "scheduled", "horizon_hours": 24}},
    {"strategy": {"name": "perfect_foresight", "appliances": "scheduled"}},
    *[DRAWN, DRAWN, NOISY, NOISY],  # equal settings, but each name draws its own series
]
CONFIG = {
    "time": {"start": "2025-01-31", "days": 2, "step_minutes": 60, "timezone": "Europe/Berlin"},
    "weather": {"temperature_c": [2, 8]},
    "utility": {
        "tariff": {"import_price": [0.1, 0.3, 0.2, 0.4], "export_price": 0.05},
        "tariffs": {"other": {"import_price": [0.3, 0.1, 0.2, 0.4]}},
    },
    "households": [HOME | {"name": f"home-{number}"} | changes for number, changes in enumerate(VARIANTS)],
}


def flows_and_solves():
    model = market_sim.prepare(CONFIG)
    flows = []
    while model.running:
        model.step()
        flows += [
            [*vars(home.conduct.flows).values(), home.no_storage_reading.import_kw] for home in model.outcome.households
        ]
    return np.array(flows), model.answerer.effort.solves


def test_merged_and_unmerged_answers_agree(monkeypatch):
    merged, fewer_solves = flows_and_solves()
    monkeypatch.setattr(Situation, "key", property(lambda _: object()))
    unmerged, solves = flows_and_solves()
    assert fewer_solves < solves
    np.testing.assert_array_equal(merged, unmerged)


def test_every_field_of_a_situation_is_in_its_key():
    situation = market_sim.prepare(CONFIG).households[0].situation(0, MonthSoFar())
    assert replace(situation).key == situation.key
    for field in fields(situation):
        assert replace(situation, **{field.name: "changed"}).key != situation.key
    for field in fields(situation.outlook):
        assert replace(situation, outlook=replace(situation.outlook, **{field.name: "changed"})).key != situation.key


@pytest.mark.parametrize(
    ("one", "other"),
    [
        (((1.0,), 2.0), (1.0, (2.0,))),
        (np.zeros((2, 3)), np.zeros((3, 2))),
        (np.zeros(1), np.zeros(1, dtype=int)),
        (0.1 + 0.2, 0.3),
        (None, "None"),
    ],
)
def test_similar_values_differ(one, other):
    assert fingerprint(one) != fingerprint(other)


def test_what_cannot_be_read_is_refused():
    @dataclass
    class Holder:
        series: object

    with pytest.raises(TypeError, match="cannot hold a dict"):
        fingerprint(Holder({"load": 1}))
