"""Small seeded streets that together hold every pair of the product's features.

A new feature is one more function marked `@feature`, which switches it on in a config. Where the product refuses it
beside another, name that one in `never_with`.
"""

from itertools import combinations

import numpy as np

FEATURES = {}
REFUSED = set()
SUN = [0, 0, 0, 0.1, 0.5, 0.8, 0.7, 0.4, 0.1, 0, 0, 0]
LOAD = np.array([0.3, 0.2, 0.3, 0.9, 0.4, 0.5, 0.4, 0.5, 1.1, 1.6, 1.0, 0.5])
WHOLESALE = [0.06, 0.03, 0.05, 0.14]
NETWORK = {"network_per_home_day": 0.5, "network_per_kwh": 0.02, "network_per_peak_kw_day": 0.1}
BATTERY = {"capacity_kwh": 5, "initial_soc": 0.4, "capital_cost_per_kwh_day": 0.05}
WITH_AGGREGATOR = ["searched_price", "subscription", "rationing", "trading", "membership"]


def feature(never_with=()):
    def register(switch_on):
        FEATURES[switch_on.__name__] = switch_on
        REFUSED.update(frozenset((switch_on.__name__, other)) for other in never_with)
        return switch_on

    return register


def add_home(config, rng, name, strategy, **more):
    load_kw = (LOAD * rng.uniform(0.5, 1.5, len(LOAD))).round(3).tolist()
    pv = {"peak_kw": round(rng.uniform(2, 6), 1), "profile": SUN}
    config["households"].append({"name": name, "load_kw": load_kw, "pv": pv, "strategy": strategy} | more)


def aggregator(config, rng):
    """The config's aggregator, which comes with a renter."""
    if "aggregator" not in config:
        config["aggregator"] = {"pricing": {"policy": "fixed", "price_per_kwh_day": 0.08}, "battery": {}}
        add_home(config, rng, "renter", "virtual_storage")
    return config["aggregator"]


def planners(config):
    return [home for home in config["households"] if home["strategy"] in ("scheduled", "virtual_storage")]


def street(names, seed):
    """Three days over the end of a month, the second of which changes the clocks."""
    rng = np.random.default_rng(seed)
    config = {
        "seed": seed,
        "time": {"start": "2024-03-30", "days": 3, "step_minutes": 60, "timezone": "Europe/Berlin"},
        "utility": {
            "tariff": {"import_price": [0.21, 0.3, 0.26, 0.42], "export_price": 0.05},
            "costs": {"wholesale_price": WHOLESALE, **NETWORK},
        },
        "emissions": {"kg_per_kwh": [0.4, 0.2, 0.3, 0.5]},
        "output": {"price_curve": False},
        "households": [],
    }
    add_home(config, rng, "plain", "passive", pv=None)
    add_home(config, rng, "planner", "scheduled")
    for name, switch_on in FEATURES.items():
        if name in names:
            switch_on(config, rng)
    return config


def mixes(most=9):
    """Lists of at `most` features each, found greedily, among which is every pair that the product allows."""
    rng = np.random.default_rng(0)
    missing = {frozenset(pair) for pair in combinations(FEATURES, 2)} - REFUSED

    def drawn():
        names = list(min(map(sorted, missing)))
        while len(names) < most:
            allowed = [n for n in FEATURES if n not in names and not REFUSED & {frozenset((n, m)) for m in names}]
            if not allowed:
                break
            gains = [sum(frozenset((n, m)) in missing for m in names) + rng.random() for n in allowed]
            names.append(allowed[int(np.argmax(gains))])
        return names

    found = []
    while missing:
        found.append(drawn())
        missing -= {frozenset(pair) for pair in combinations(found[-1], 2)}
    return found


@feature()
def half_hours(config, rng):
    config["time"]["step_minutes"] = 30


@feature()
def tax(config, rng):
    config["utility"]["tariff"] |= {"tax_rate": 0.2, "monthly_charge": 9, "wheeling_fee_per_kwh": 0.005}


@feature()
def monthly_demand_charge(config, rng):
    config["utility"]["tariff"]["demand_charge"] = {"price_per_kw": 1.5, "period": "month"}


@feature()
def blocks_and_minimum(config, rng):
    blocks = {"period": "month", "blocks": [{"above_kwh": 12, "surcharge_per_kwh": 0.06}]}
    config["utility"]["tariff"] |= {"block_rates": blocks, "minimum_charge": 4}


@feature()
def net_metering(config, rng):
    terms = {"export_scheme": "net_metering", "carry_over": True, "true_up_price": 0.03, "true_up_month": 3}
    config["utility"]["tariff"] |= terms


@feature()
def cost_recovery(config, rng):
    config["utility"]["policy"] = {"name": "cost_recovery", "period_days": 1, "adjusts": "daily_charge"}


@feature()
def own_batteries(config, rng):
    add_home(config, rng, "by rules", "self_consumption", battery=BATTERY | {"wear": {"price_per_kwh": 100}})
    config["households"][1]["battery"] = BATTERY


@feature()
def searched_price(config, rng):
    aggregator(config, rng)["pricing"] = {"policy": "optimal", "hold": "run"}


@feature()
def membership(config, rng):
    """Under `searched_price` that is `two_part` with a cap."""
    pricing = aggregator(config, rng)["pricing"]
    if pricing["policy"] == "fixed":
        pricing |= {"membership_per_day": 0.1, "hold": "run"}
    else:
        pricing |= {"policy": "two_part", "max_price_per_kwh_day": 0.3}


@feature()
def subscription(config, rng):
    aggregator(config, rng)["subscription"] = {"period": "run", "sizes_kwh": [2, 5]}
    add_home(config, rng, "subscriber", "self_consumption", battery="rented")


@feature()
def rationing(config, rng):
    aggregator(config, rng)["battery"] |= {"capacity_kwh": 4, "when_short": "ration", "capital_cost_per_kwh_day": 0.02}


@feature(never_with=["rationing"])
def trading(config, rng):
    aggregator(config, rng)["battery"]["capacity_kwh"] = 4
    config["aggregator"]["trading"] = {"buy_price": WHOLESALE, "sell_price": WHOLESALE, "fee_per_kwh": 0.03}


@feature()
def appliance(config, rng):
    washer = {"name": "washer", "kind": "time_shiftable", "cycle": [{"minutes": 120, "power_kw": 1.2}]}
    planners(config)[-1]["appliances"] = [washer | {"window": ["09:00", "15:00"]}]


@feature()
def car(config, rng):
    planners(config)[-1]["cars"] = [{"trips": [{"window": ["08:00", "17:00"], "energy_kwh": 8}]}]


@feature()
def heat(config, rng):
    config["weather"] = {"temperature_c": [4, 8, 12, 6]}
    config["households"][1] |= {"heat_pump": {}, "hot_water": {"draw_kw": 0.2}}


@feature()
def published_prices(config, rng):
    """Prices that differ by day, and a car with a least power that can feed the home."""
    values = rng.uniform(0.15, 0.45, 16).round(3).tolist()
    prices = {"start": "2024-03-30T00:00", "step_minutes": 360, "values": values}
    config["utility"]["tariff"] |= {"import_price": prices, "published_at": "13:00"}
    if config["utility"]["tariff"].get("export_scheme") == "net_metering":
        config["utility"]["tariff"]["price_periods"] = [0, 1, 2, 3]
    car = {"min_charge_kw": 4, "max_discharge_kw": 2, "trips": [{"window": ["07:00", "18:00"], "energy_kwh": 6}]}
    add_home(config, rng, "driver", "scheduled", cars=[car])


@feature(never_with=("cost_recovery", "adoption"))
def whole_run_plans(config, rng):
    best = {"capacity_kwh": "best", "capital_cost_per_kwh_day": 0.1, "max_charge_kw": 2, "max_discharge_kw": 2}
    cars = [{"trips": [{"window": ["08:00", "17:00"], "energy_kwh": 8}]}]
    add_home(config, rng, "seer", {"name": "perfect_foresight", "appliances": "scheduled"}, battery=best, cars=cars)


@feature()
def forecasts(config, rng):
    for home in planners(config):
        home["forecast"] = "noise"


@feature()
def sharing(config, rng):
    config.setdefault("sharing", {})["fee_per_kwh"] = 0.01


@feature(never_with=WITH_AGGREGATOR)
def pooled_battery(config, rng):
    config.setdefault("sharing", {})["battery"] = BATTERY | {"wear": {"price_per_kwh": 100}}


@feature(never_with=[*WITH_AGGREGATOR, "blocks_and_minimum", "net_metering", "adoption"])
def joint_planning(config, rng):
    config.setdefault("sharing", {}).update(planning="joint", import_limit_kw=6)


@feature()
def marginal_price(config, rng):
    config.setdefault("sharing", {})["price"] = "marginal"


@feature()
def battery_life(config, rng):
    life = {"per_kwh": 300, "growth_per_year": 0.02, "fade_per_year": 0.01, "grant": 200}
    investment = life | {"replacements": [{"year": 8, "cost": 150}]}
    add_home(config, rng, "buyer", "self_consumption", battery={"capacity_kwh": 3, "investment": investment})


@feature()
def adoption(config, rng):
    config["utility"]["tariffs"] = {"flat": {"import_price": 0.3, "export_price": 0.05}}
    config["adoption"] = {"interval_days": 1, "tariffs": ["flat"], "exploration": 0.6, "switching_cost": 0.1}


@feature()
def feeder(config, rng):
    config.setdefault("network", {})["storage_node"] = "far_end"


@feature()
def three_phases(config, rng):
    config.setdefault("network", {})["phases"] = "three"


@feature()
def flexible_exports(config, rng):
    """The transformer may carry 3.2 kW."""
    config.setdefault("network", {})["limits"] = {"max_transformer_loading": 0.02}
    config["utility"]["flexible_exports"] = True


@feature()
def varying_grid_limits(config, rng):
    for home in config["households"]:
        home["grid"] = {"import_limit_kw": [4, 12, 12, 3.5], "export_limit_kw": [5, 2, 0.5, 1]}
