"""Check what a user's own strategy returns. It gets a message, where the audit would blame the program."""

from math import inf, isfinite

import numpy as np

from agents.core.errors import InputError
from agents.devices.plant import Plan, SetPoint
from agents.planning.planner import Planner


def check_plan(plan: Plan, planner: Planner, name: str) -> None:
    """`name` is the strategy's."""
    if not isinstance(plan, Plan):
        raise InputError(f"{name} must return a Plan, not {type(plan).__name__}.")
    steps = planner.day.steps
    for field, kw in zip(("battery_kw", "grid_kw", "curtail_kw"), plan.set_points, strict=True):
        if not _are_numbers(kw, (), (steps,)) or (field != "grid_kw" and not np.isfinite(kw).all()):
            raise InputError(
                f"{name} must give {field} as a finite number, or as one for each of the day's {steps} steps."
            )
    if not _runs_appliances(plan, planner):
        raise InputError(
            f"{name} returned a Plan whose appliance_kw does not run each appliance by its rules. "
            "Start from planner.usual()."
        )
    if not (_are_numbers([plan.start_kwh, plan.rented_kwh], (2,)) and 0 <= plan.start_kwh <= plan.rented_kwh < inf):
        raise InputError(f"{name} must keep 0 <= start_kwh <= rented_kwh. Both are for rented storage only.")
    if plan.rented_kwh > 0 and planner.rental is None:
        raise InputError(f"{name} rented storage, but none is on offer to it.")
    if planner.rental and plan.rented_kwh > planner.rental.max_kwh + 2e-6:
        raise InputError(f"{name} rented more than rationing leaves to it. Keep within planner.rental.max_kwh.")


def is_set_point(point: object) -> bool:
    if not isinstance(point, SetPoint):
        return False
    powers = [point.battery_kw, 0.0 if point.grid_kw is None else point.grid_kw, point.curtail_kw]
    return _are_numbers(powers, (3,)) and isfinite(sum(powers))


def _runs_appliances(plan: Plan, planner: Planner) -> bool:
    if not isinstance(plan.appliance_kw, tuple | list) or len(plan.appliance_kw) != len(planner.tasks):
        return False
    day = planner.day
    return all(
        isinstance(kw, np.ndarray) and _are_numbers(kw, (day.steps,)) and task.allows(kw, day.step_hours, 1e-5)
        for task, kw in zip(planner.tasks, plan.appliance_kw, strict=True)
    )


def _are_numbers(values: object, *shapes: tuple[int, ...]) -> bool:
    try:
        array = np.asarray(values)
    except ValueError:  # ragged
        return False
    return array.dtype.kind in "fiu" and array.shape in shapes
