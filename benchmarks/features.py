"""What cars, heat pumps and sharing add to a run's time."""

from common import Row, cpu_seconds, one_home
from scaling import community, in_turn

import market_sim

APPLIANCES = [
    {
        "name": "washer",
        "kind": "time_shiftable",
        "window": ["07:00", "22:00"],
        "cycle": [{"minutes": 105, "power_kw": 0.8}],
    },
    {"name": "dishes", "kind": "time_shiftable", "cycle": [{"minutes": 90, "power_kw": 1.2}]},
]
DEVICES = {"cars": [{"trips": {"kwh_per_day": 7, "plug_ins_per_week": 5}}], "heat_pump": {}}
PRICINGS = {"at a fixed price": {"policy": "fixed", "price_per_kwh_day": 0.1}, "under `optimal`": "optimal"}
DAYS = 7


def devices(options):
    """A home's model is compiled on the first day, and again as the run's end comes into view. Those are left out."""
    for (pricing, policy), appliances in ((each, own) for each in PRICINGS.items() for own in ([], APPLIANCES)):
        market = {"aggregator": {"pricing": policy}, "output": {"price_curve": False}}
        market |= {"weather": {"temperature_c": {"weather": "mannheim"}}}
        home = {"battery": None, "appliances": appliances}
        models = [
            market_sim.prepare(one_home("virtual_storage", DAYS + 4, 15, **home, **more) | market)
            for more in (DEVICES, {})
        ]
        days = [[cpu_seconds(model.step)[0] for model in models] for _ in range(DAYS + 1)]
        own, bare = (1000 * sum(seconds) / DAYS for seconds in zip(*days[1:], strict=True))
        work = f"A renter's day of 96 steps with a car and a heat pump, {pricing}"
        if appliances:
            work += ", two appliances"
        yield Row(work, f"{own:.0f} ms", f"Without the two: {bare:.0f} ms", f"{own / bare:.1f} times the time")


def sharing(options):
    """Homes that share go through their days one by one, so `passive` ones lose most."""
    for name, days, more in (("passive", 14, {"aggregator": None}), ("virtual_storage", 2, {})):
        config = community(1000, days, strategy=name) | more
        (bare, shared), _ = in_turn([config, config | {"sharing": {"key": "dynamic"}}])
        work = f"Sharing among 1,000 `{name}` homes, {days} days"
        yield Row(work, f"{shared:.1f} s", f"No sharing: {bare:.1f} s", f"{shared / bare:.2f} times the time")
