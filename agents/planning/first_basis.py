"""A plain plan for the simplex method to start from. From nothing it would take five times the iterations."""

import numpy as np

from agents.formulation.household import Shape
from agents.planning.outlook import Horizon
from agents.solving.compiled import CompiledModel
from agents.solving.highs import Basis
from agents.solving.starts import Picks, Starts


def first_basis(
    model: CompiledModel, shape: Shape, horizon: Horizon, starts: Starts, picks: Picks, rent: float
) -> Basis:
    """All PV is used, and the grid covers the rest. A rented store fills in the cheapest step and serves the dear."""
    basis = Basis(model)
    steps = np.arange(horizon.steps)
    net_kw = starts.load_kw(picks)
    basis.at_upper(model.columns["pv_used_kw"])
    first = {name: span.start for name, span in model.columns.items()}
    covering = np.where(net_kw < 0, first["export_kw"], first["import_kw"]) + steps
    if storage := shape.storage:
        day = steps[: model.columns["stored_kwh"].stop - first["stored_kwh"]]
        price = np.where(net_kw < 0, horizon.export_price, horizon.import_price)[day]
        cheapest = int(price.argmin())
        delivered_price = (price[cheapest] / storage.charge_efficiency + rent) / storage.discharge_efficiency
        serves = (net_kw[day] >= 0) & (price > delivered_price) & (day != cheapest)
        covering[day] = np.where(serves, first["discharge_kw"] + day, covering[day])
        levels = first["stored_kwh"] + day
        levels[cheapest - 1] = first["charge_kw"] + cheapest  # it is empty before it fills
        basis.swap(model.rows["level"].start + day, levels)
    basis.swap(model.rows["balance"].start + steps, covering)
    basis.swap(model.start_rows, starts.columns[list(picks)])
    for number in range(len(shape.tasks)):
        if carry := model.rows.get(f"device[{number}].carry"):  # a car's, room's or tank's level
            basis.swap(np.arange(carry.start, carry.stop), first[f"device[{number}].level"] + steps)
    return basis
