"""The utility's forecast of the community's load, and the critical days that it calls from it."""

import numpy as np

from agents.core.clock import MINUTES_PER_DAY
from agents.core.forecast import Quantity
from agents.core.params import Array
from agents.core.seeds import stream
from agents.planning.outlook import NO_STEPS
from agents.utility import event_days
from market_sim.inputs.assemble import Inputs


def critical_days(inputs: Inputs) -> dict[str, frozenset[int]]:
    """Return the numbers of the days with a critical-peak event, for each tariff that has such events.

    The utility calls them from its forecast of load less PV, with appliances at their usual times and no storage.
    """
    config = inputs.config
    days = inputs.axis.days
    peaks = {name: tariff.critical_peak for name, tariff in config.utility.all_tariffs.items() if tariff.critical_peak}
    if not peaks:
        return {}
    homes = sorted(config.households, key=lambda home: home.name)
    pasts = [inputs.past.get(home.name, (NO_STEPS, NO_STEPS)) for home in homes]
    known = min(len(load) for load, _ in pasts)

    def forecast(quantity: Quantity, series: dict[str, Array]) -> Array:
        actual = sum((series[home.name] for home in homes), np.zeros(len(inputs.axis.times)))
        past = np.zeros(known)
        for past_load_kw, past_pv_kw in pasts:
            past_kw = past_pv_kw if quantity == "pv" else past_load_kw
            past = past + past_kw[len(past_load_kw) - known :]
        rng = stream(config.seed, "utility", quantity)
        return config.utility.forecast.predict(actual, past, MINUTES_PER_DAY // config.time.step_minutes, quantity, rng)

    net_kw = forecast("load", inputs.load_kw) - forecast("pv", inputs.pv_kw)
    for home in homes:
        net_kw += inputs.usual_kw(home)
    return {name: event_days(peak, days, net_kw / len(homes)) for name, peak in peaks.items()}
