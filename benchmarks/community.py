"""What a pooled battery and a joint plan cost in time."""

import numpy as np
from common import BATTERY, EXPORT_PRICE, PRICES, Row, cpu_seconds
from features import APPLIANCES
from scaling import community, in_turn, measure

import market_sim

HOMES, OWNERS = 53, 10
SHARING = {"fee_per_kwh": 0.02}


def _street(homes, days, sharing, **home):
    utility = {"tariff": {"import_price": PRICES, "export_price": EXPORT_PRICE}}
    return community(homes, days, **home) | {"aggregator": None, "utility": utility, "sharing": SHARING | sharing}


def _planning_together(homes, days, **home):
    battery = BATTERY | {"share": OWNERS / HOMES}
    return _street(homes, days, {"planning": "joint"}, strategy="scheduled", battery=battery, **home)


def pooled_battery(options):
    pooled = {"battery": {"capacity_kwh": 150, "investment": {"per_kwh": 450}}}
    (bare, with_pool), _ = in_turn([_street(HOMES, 365, sharing, strategy="passive") for sharing in ({}, pooled)])
    work = f"A pooled battery with its business case, {HOMES} `passive` homes, a year of half hours"
    yield Row(work, f"{with_pool:.1f} s", f"Sharing alone: {bare:.1f} s", f"{with_pool / bare:.2f} times the time")


def joint_year(options):
    year = measure(_planning_together(HOMES, 365))
    work = f"Joint planning of {HOMES} homes with {OWNERS} own batteries, a year of half hours"
    yield Row(work, f"{year['cpu']:.0f} s and {year['mb']:.0f} MB")


def joint_days(options):
    """The first day compiles the homes' models, and is left out."""
    models = [market_sim.prepare(_planning_together(homes, 8)) for homes in (HOMES, 10 * HOMES)]
    few, many = np.mean([[cpu_seconds(model.step)[0] for model in models] for _ in range(4)][1:], axis=0)
    work = f"A joint day of {10 * HOMES} homes with {10 * OWNERS} own batteries"
    yield Row(work, f"{many:.2f} s", f"A tenth of both: {few:.2f} s", f"{many / few:.1f} times the time")

    appliances = [appliance | {"share": 20 / HOMES} for appliance in APPLIANCES]
    model = market_sim.prepare(_planning_together(HOMES, 8, appliances=appliances))
    seconds = np.mean([cpu_seconds(model.step)[0] for _ in range(4)][1:])
    work = f"A joint day of {HOMES} homes with {OWNERS} own batteries, 20 washers and 20 dishwashers"
    yield Row(work, f"{seconds:.2f} s, with a gap of at most {model.answerer.effort.max_gap:.2%}")
