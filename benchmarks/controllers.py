"""`mpc`, `scheduled` and `dp_full_horizon` against other ways to solve the same problems."""

from dataclasses import replace
from functools import partial

import numpy as np
from common import (
    BATTERY,
    EFFICIENCY,
    EXPORT_PRICE,
    Row,
    cpu_seconds,
    in_process,
    one_home,
    require_same,
    run_days,
    series_of,
)

import market_sim
from agents.planning.owning import OwningProblem
from agents.solving.solver import Solver
from agents.tariffs.month import MonthSoFar

DAYS = 10
APPLIANCES = [(2.0, 2), (0.8, 3)]  # kW and hours


def ask_peer(options, peer, windows, hours):
    problem = {"battery": BATTERY, "efficiency": EFFICIENCY, "export": EXPORT_PRICE, "appliances": APPLIANCES}
    listed = [dict(zip(("load", "pv", "price"), (part.tolist() for part in window), strict=True)) for window in windows]
    return in_process(options.peers, "peers.py", problem | {"peer": peer, "hours": hours, "windows": listed})


def mpc(options):
    """The last two days are not timed, as their windows shrink. The optima are compared with no value on the end."""
    config = one_home("mpc", DAYS + 3, 15)
    model = market_sim.prepare(config)
    planners = [model.households[0].situation(day, MonthSoFar()).planner(Solver()) for day in range(DAYS)]
    model.step()  # loads the compiled plant, and compiles the window
    ours = cpu_seconds(lambda: [model.step() for _ in range(DAYS)])[0] / DAYS / 96
    horizons = [replace(p.outlook.horizon(9 * day, 96), later_price=np.empty(0)) for day, p in enumerate(planners)]
    problems = [
        OwningProblem(h, p.grid, (), p.solver, p.battery, None) for h, p in zip(horizons, planners, strict=True)
    ]
    peer = ask_peer(options, "pypsa", [(h.load_kw, h.pv_kw, h.import_price) for h in horizons], 0.25)
    require_same("mpc and PyPSA", [problem.grid_cost(problem.roughly()) for problem in problems], peer["costs"], 1e-5)
    theirs = np.mean(peer["seconds"])
    yield Row(
        "A step of `mpc`, a 96-step window",
        f"{1000 * ours:.2f} ms",
        f"PyPSA {peer['version']}: {1000 * theirs:,.0f} ms",
        f"{theirs / ours:,.0f} times faster",
    )


def day_ahead(options):
    appliances = [
        {
            "name": str(kw),
            "kind": "time_shiftable",
            "cycle": [{"minutes": 60 * hours, "power_kw": kw}],
            "window": ["00:00", "24:00"],
        }
        for kw, hours in APPLIANCES
    ]
    config = one_home("scheduled", 1, 30, appliances=appliances)
    market_sim.prepare(config).step()
    models = [market_sim.prepare(config, {"time.start": f"2023-04-{3 + day:02}"}) for day in range(DAYS)]
    planners = [model.households[0].situation(0, MonthSoFar()).planner(Solver()) for model in models]
    ours, plans = cpu_seconds(lambda: [planner.with_battery() for planner in planners])
    peer = ask_peer(options, "emhass", map(series_of, models), 0.5)
    require_same("scheduled and EMHASS", [plan.expected_cost for plan in plans], peer["costs"], 1e-5)
    theirs = sum(peer["seconds"])
    yield Row(
        "A day-ahead plan with a battery and two appliances, 48 steps",
        f"{1000 * ours / DAYS:.1f} ms",
        f"EMHASS {peer['version']}: {1000 * theirs / DAYS:,.0f} ms",
        f"{theirs / ours:.1f} times faster",
    )


def dense_recursion(load_kw, pv_kw, price, hours, spacing_kwh):
    """Kirchsteiger et al., eqs. 16 to 18, with the choices kept and the path read back."""
    capacity, floor = BATTERY["capacity_kwh"], BATTERY["min_soc"] * BATTERY["capacity_kwh"]
    count = round((capacity - floor) / spacing_kwh) + 1
    gains = spacing_kwh * np.arange(1 - count, count)
    power = np.where(gains > 0, gains / EFFICIENCY, gains * EFFICIENCY) / hours
    barred = np.where(abs(power) <= BATTERY["max_charge_kw"] + 1e-9, 0, np.inf)
    states = np.arange(count)
    moves = states[:, None] - states + count - 1
    least = np.where(states == round((BATTERY["initial_soc"] * capacity - floor) / spacing_kwh), 0, np.inf)
    choices = np.empty((len(price), count), dtype=np.int64)
    for t in range(len(price)):
        grid_kw = load_kw[t] - pv_kw[t] + power
        total = (grid_kw * np.where(grid_kw > 0, price[t], EXPORT_PRICE) * hours + barred)[moves] + least
        choices[t] = total.argmin(axis=1)
        least = total[states, choices[t]]
    path = [least.argmin()]
    for row in choices[::-1]:
        path.append(row[path[-1]])
    return least.min(), path


def dynamic(options):
    for soc_step, label in ((0.01, "91 levels (the default)"), (0.005, "181 levels")):
        strategy = {"name": "dp_full_horizon", "between_levels": False, "soc_step": soc_step}
        market_sim.prepare(one_home(strategy, 1, 15)).step()
        model = market_sim.prepare(one_home(strategy, 365, 15))
        ours, _ = cpu_seconds(model.households.set_up)
        theirs, (cost, _) = cpu_seconds(partial(dense_recursion, *series_of(model), 0.25, 10 * soc_step))
        require_same("dp_full_horizon and the dense recursion", run_days(model), cost)
        yield Row(
            f"`dp_full_horizon`, a year of 15-minute steps, {label}",
            f"{ours:.2f} s",
            f"The paper's dense recursion in NumPy: {theirs:.2f} s",
            f"{theirs / ours:.1f} times faster",
        )
