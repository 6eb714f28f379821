"""Small streets with an aggregator, and their days without any files."""

import numpy as np

import market_sim

LOSSY = {"charge_efficiency": 0.9, "discharge_efficiency": 0.95}


def fixed(price, **more):
    return {"policy": "fixed", "price_per_kwh_day": float(price), **more}


def outcomes(config, **aggregator):
    """Each day's audited record, with these keys of the aggregator replaced."""
    model = market_sim.prepare(config | {"aggregator": config["aggregator"] | aggregator})
    days = []
    while model.running:
        model.step()
        days.append(model.outcome)
    return days


def profit(days):
    return sum(day.aggregator.profit for day in days)


def renting_street(seed, homes=3, days=2, start="2025-01-06"):
    """Day renters with four-hour blocks of random load and prices. Every second one has PV."""
    rng = np.random.default_rng(seed)

    def blocks(low, high):
        values = rng.uniform(low, high, 6 * days).round(3).tolist()
        return {"start": f"{start}T00:00", "step_minutes": 240, "values": values}

    def home(number):
        pv = {"pv": {"output_kw": [0, 0, 2, round(rng.uniform(1, 4), 2), 0, 0]}} if number % 2 else {}
        return {"name": f"h{number}", "load_kw": blocks(0.1, rng.uniform(0.4, 2)), "strategy": "virtual_storage", **pv}

    return {
        "seed": seed,
        "time": {"start": start, "days": days, "step_minutes": 60, "timezone": "UTC"},
        "utility": {"tariff": {"import_price": blocks(0.1, 0.6), "export_price": 0.04}},
        "aggregator": {"cycling_cost_per_kwh": 0.015, "storage": LOSSY, "battery": {}},
        "households": [home(number) for number in range(homes)],
        "output": {"price_curve": False},
    }


def _battery(**keys):
    return lambda config: config["aggregator"]["battery"].update(keys)


def _trading(config):
    config["aggregator"]["battery"] |= {"capacity_kwh": 6, "power_kw": 3}
    config["aggregator"]["trading"] = {"buy_price": [0.08, 0.03, 0.1, 0.2], "sell_price": [0.06, 0, 0.1, 0.15]}


def _subscriber(config):
    config["aggregator"]["subscription"] = {"period": "run", "sizes_kwh": [2, 5]}
    config["households"][1] |= {"strategy": "self_consumption", "battery": "rented"}


def _demand_charge(config):
    config["utility"]["tariff"]["demand_charge"] = {"price_per_kw": 3, "period": "month"}
    config["aggregator"]["storage"] = LOSSY | {"max_kw_per_kwh": 0.5}


def _adoption(config):
    config["adoption"] = {"interval_days": 1, "strategies": ["passive", "virtual_storage"], "exploration": 0.5}


TERMS = {
    "plain": lambda config: None,
    "fee": lambda config: config["aggregator"].update(usage_fee_per_kwh=0.04),
    "withdraw": _battery(capacity_kwh=12),
    "ration": _battery(capacity_kwh=5, when_short="ration"),
    "ration power": _battery(power_kw=1.5, when_short="ration"),
    "capital": _battery(capital_cost_per_kwh_day=0.05, cycling="netted"),
    "trading": _trading,
    "subscriber": _subscriber,
    "demand charge": _demand_charge,
    "adoption": _adoption,
    "forecast": lambda config: config["households"][0].update(forecast="noise"),
}


def street_with(names, seed, **sizes):
    """A `renting_street` with the `TERMS` whose names are joined by `+`."""
    config = renting_street(seed, **sizes)
    for name in names.split("+"):
        TERMS[name](config)
    return config
