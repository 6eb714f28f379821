"""Runs in the peers' own environment: reads a problem as JSON, and prints its costs and CPU times."""

import asyncio
import json
import logging
import sys
import time
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pandas as pd


def with_pypsa(problem, window):
    import pypsa

    battery, hours, efficiency = problem["battery"], problem["hours"], problem["efficiency"]
    network = pypsa.Network()
    network.set_snapshots(range(len(window["load"])))
    network.snapshot_weightings = network.snapshot_weightings * hours
    network.add("Bus", "home")
    network.add("Load", "load", bus="home", p_set=window["load"])
    network.add("Generator", "pv", bus="home", p_nom=1, p_max_pu=window["pv"])
    network.add("Generator", "import", bus="home", p_nom=100, marginal_cost=window["price"])
    network.add("Generator", "export", bus="home", p_nom=100, p_min_pu=-1, p_max_pu=0, marginal_cost=problem["export"])
    network.add(
        "StorageUnit",
        "battery",
        bus="home",
        p_nom=battery["max_charge_kw"],
        max_hours=(1 - battery["min_soc"]) * battery["capacity_kwh"] / battery["max_charge_kw"],
        efficiency_store=efficiency,
        efficiency_dispatch=efficiency,
        state_of_charge_initial=(battery["initial_soc"] - battery["min_soc"]) * battery["capacity_kwh"],
    )
    network.optimize(solver_name="highs", solver_options={"output_flag": False})
    return float(network.objective)


def emhass_optimiser(problem):
    import emhass
    from emhass import utils
    from emhass.optimization import Optimization

    battery, efficiency, data = problem["battery"], problem["efficiency"], Path(emhass.__file__).parent / "data"
    settings = json.loads((data / "config_defaults.json").read_text()) | {
        "lp_solver_mip_rel_gap": 0.0,
        "num_threads": 1,
        "set_use_pv": True,
        "set_use_battery": True,
        "set_nodischarge_to_grid": False,
        "maximum_power_from_grid": 20000,
        "maximum_power_to_grid": 20000,
        "battery_nominal_energy_capacity": 1000 * battery["capacity_kwh"],
        # EMHASS's two limits are not both at the home's side.
        "battery_charge_power_max": 1000 * battery["max_charge_kw"],
        "battery_discharge_power_max": 1000 * battery["max_discharge_kw"] / efficiency,
        "battery_charge_efficiency": efficiency,
        "battery_discharge_efficiency": efficiency,
        "battery_minimum_state_of_charge": battery["min_soc"],
        "battery_maximum_state_of_charge": 1.0,
        "nominal_power_of_deferrable_loads": [1000 * kw for kw, _ in problem["appliances"]],
        "operating_hours_of_each_deferrable_load": [hours for _, hours in problem["appliances"]],
        "set_deferrable_load_single_constant": [True, True],
    }
    paths, logger = {"associations_path": data / "associations.csv"}, logging.getLogger("emhass")
    params = asyncio.run(utils.build_params(paths, {"time_zone": "UTC"}, settings, logger))
    return Optimization(
        *utils.get_yaml_parse(params, logger), "unit_load_cost", "unit_prod_price", "profit", paths, logger
    )


def with_emhass(problem, window, optimiser):
    price, sold = np.array(window["price"]), np.full(len(window["price"]), problem["export"])
    times = pd.date_range("2023-04-03", periods=len(price), freq="30min", tz="UTC")
    table = pd.DataFrame({"unit_load_cost": price, "unit_prod_price": sold}, index=times)
    watts = (1000 * np.array(window[key]) for key in ("pv", "load"))
    socs = {"soc_init": problem["battery"]["initial_soc"], "soc_final": problem["battery"]["min_soc"]}
    grid_kw = optimiser.perform_optimization(table, *watts, price, sold, **socs)["P_grid"].to_numpy() / 1000
    return float(np.where(grid_kw > 0, price, sold) @ grid_kw * problem["hours"])


def main():
    logging.disable(logging.WARNING)
    problem, costs, seconds = json.load(sys.stdin), [], []
    # EMHASS keeps its compiled problem from one day to the next, as it does in service.
    kept = [emhass_optimiser(problem)] if problem["peer"] == "emhass" else []
    solve = with_emhass if kept else with_pypsa
    solve(problem, problem["windows"][-1], *kept)  # imports and compiles
    for window in problem["windows"]:
        started = time.process_time()
        costs.append(solve(problem, window, *kept))
        seconds.append(time.process_time() - started)
    print(json.dumps({"costs": costs, "seconds": seconds, "version": version(problem["peer"])}))


main()
