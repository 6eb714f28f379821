"""The binaries that let power flow only one way in a step."""

import pyomo.environ as pyo

from agents.solving.compiled import parameter


def add_meter_direction(home: pyo.Block) -> None:
    """import[t] <= max_import[t] * importing[t], and export[t] <= max_export[t] * (1 - importing[t])."""
    home.importing = pyo.Var(home.steps, domain=pyo.Binary)
    home.may_import = pyo.Constraint(
        home.steps, rule=lambda _, t: home.import_kw[t] <= home.max_import_kw[t] * home.importing[t]
    )
    home.may_export = pyo.Constraint(
        home.steps, rule=lambda _, t: home.export_kw[t] <= home.max_export_kw[t] * (1 - home.importing[t])
    )


def add_storage_direction(home: pyo.Block) -> None:
    """charge[t] <= max_charge[t] * charging[t], and discharge[t] <= max_discharge[t] * (1 - charging[t])."""
    home.charging = pyo.Var(home.steps, domain=pyo.Binary)
    home.may_charge = pyo.Constraint(
        home.steps, rule=lambda _, t: home.charge_kw[t] <= home.max_charge_kw[t] * home.charging[t]
    )
    home.may_discharge = pyo.Constraint(
        home.steps, rule=lambda _, t: home.discharge_kw[t] <= home.max_discharge_kw[t] * (1 - home.charging[t])
    )


def add_discharge_floor(home: pyo.Block) -> None:
    """stored[t] >= floor * (1 - charging[t]): a battery may leak below its floor, but not discharge there."""
    home.floor_kwh = parameter()
    home.above_floor = pyo.Constraint(
        home.steps, rule=lambda _, t: home.stored_kwh[t] >= home.floor_kwh * (1 - home.charging[t])
    )


def add_device_direction(device: pyo.Block) -> None:
    """For a car that feeds the home: drawn[t] <= max[t] * drawing[t], and fed[t] <= feed[t] * (1 - drawing[t])."""
    steps = device.drawn_kw.index_set()
    device.drawing = pyo.Var(steps, domain=pyo.Binary)
    device.may_draw = pyo.Constraint(
        steps, rule=lambda _, t: device.drawn_kw[t] <= device.max_kw[t] * device.drawing[t]
    )
    device.may_feed = pyo.Constraint(
        steps, rule=lambda _, t: device.fed_kw[t] <= device.feed_kw[t] * (1 - device.drawing[t])
    )
