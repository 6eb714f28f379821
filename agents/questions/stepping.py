"""Take the plant through a day step by step: under a controller, or within the shared battery's cuts.

The rows of `most_kw` are the charge and the discharge to which the shared battery cuts a subscriber in each step.
"""

from dataclasses import replace
from math import ceil

from agents.core.errors import InputError
from agents.core.params import Array
from agents.devices.plant import Flows, Plan, Plant, SetPoint
from agents.planning.outlook import Horizon
from agents.planning.planner import Planner
from agents.questions.checking import is_set_point
from agents.strategies.base import Controller, Now


def control_day(strategy: Controller, planner: Planner, plan: Plan, plant: Plant, most_kw: Array | None) -> None:
    """Ask the controller in each step, and apply its set-point. `plan` has the appliances placed."""
    assert planner.battery
    day = planner.day
    demand_kw, pv_kw = plant.site[:2]

    def ahead(hours: float) -> Horizon:
        if not 0 < hours <= strategy.lookahead_hours:
            raise InputError(
                f"{strategy.name} looks {hours:g} hours ahead, which must be above 0 and within its "
                f"lookahead_hours ({strategy.lookahead_hours:g})."
            )
        step = plant.steps_done
        metered_kw = plant.flows.import_kw[:step] - plant.flows.export_kw[:step]
        forecast = planner.ahead(ceil(hours / day.step_hours - 1e-9), plan, step, metered_kw)
        horizon = replace(forecast, load_kw=forecast.load_kw.copy(), pv_kw=forecast.pv_kw.copy())
        horizon.load_kw[0] = demand_kw[step]
        horizon.pv_kw[0] = pv_kw[step]
        return horizon

    is_checked = not strategy.is_built_in
    today = planner.ahead(day.steps, plan)
    errors_kwh = abs(demand_kw - pv_kw - today.load_kw + today.pv_kw).cumsum() * day.step_hours
    for step, (load, pv, error) in enumerate(zip(demand_kw.tolist(), pv_kw.tolist(), errors_kwh.tolist(), strict=True)):
        battery = replace(planner.battery, stored_kwh=plant.stored_kwh)
        point = strategy.control(Now(day, step, load, pv, battery, ahead, error), planner)
        if is_checked and not is_set_point(point):
            raise InputError(
                f"at {day.label(step)} {strategy.name} returned {point!r}, not a SetPoint of finite powers."
            )
        _apply(plant, point, most_kw)


def repeat_within(plant: Plant, plan: Plan, uncut: Flows, most_kw: Array) -> None:
    """Run a day's plan again within the cuts. It keeps to the powers that it had without them, or to its meter."""
    _, grid_kw, curtail_kw = plan.table(most_kw.shape[1]).tolist()
    for step, battery_kw in enumerate((uncut.charge_kw - uncut.discharge_kw).tolist()):
        _apply(plant, SetPoint(battery_kw, grid_kw[step], curtail_kw[step]), most_kw)


def _apply(plant: Plant, point: SetPoint, most_kw: Array | None) -> None:
    limits = plant.limits
    if most_kw is not None:
        charge_kw, discharge_kw = most_kw[:, plant.steps_done].tolist()
        plant.limits = limits._replace(
            max_charge_kw=min(charge_kw, limits.max_charge_kw),
            max_discharge_kw=min(discharge_kw, limits.max_discharge_kw),
        )
    plant.apply(point)
    plant.limits = limits
