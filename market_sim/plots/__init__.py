"""Figures. Each takes the results and an optional `ax`, and returns the axes that it drew on.

`ax.get_label()` is then a caption. One that the results hold no data for raises `NothingToDraw`.
"""

from market_sim.plots.adoption import adoption_graph, adoption_over_time
from market_sim.plots.battery import battery_level, battery_power, npv_against_size
from market_sim.plots.cash_flows import cash_flow
from market_sim.plots.community import community_load, load_duration, load_heat_map
from market_sim.plots.exports import export_limit, held_back_pv
from market_sim.plots.feeder import feeder_gains, feeder_loading, feeder_voltage
from market_sim.plots.gains import gain_split
from market_sim.plots.home import home_day
from market_sim.plots.households import (
    household_costs,
    household_losses,
    household_peaks,
    household_savings,
    peaks_by_strategy,
    savings_by_equipment,
    savings_by_strategy,
)
from market_sim.plots.market import (
    demand_against_price,
    price_over_time,
    profit_against_price,
    profit_over_time,
    storage_over_time,
)
from market_sim.plots.months import monthly_costs, monthly_gains
from market_sim.plots.policies import profit_against_saving, scenario_prices
from market_sim.plots.risk import scenario_ranges, tornado
from market_sim.plots.scenarios import household_differences, scenario_bars, scenario_differences
from market_sim.plots.sharing import membership_gains, shared_energy, sharing_price
from market_sim.plots.sizing import sizing_costs, sizing_surface
from market_sim.plots.style import NothingToDraw
from market_sim.plots.sweeps import sweep_curves, sweep_heat_map
from market_sim.plots.yardstick import gain_shares

__all__ = [
    "NothingToDraw",
    "adoption_graph",
    "adoption_over_time",
    "battery_level",
    "battery_power",
    "cash_flow",
    "community_load",
    "demand_against_price",
    "export_limit",
    "feeder_gains",
    "feeder_loading",
    "feeder_voltage",
    "gain_shares",
    "gain_split",
    "held_back_pv",
    "home_day",
    "household_costs",
    "household_differences",
    "household_losses",
    "household_peaks",
    "household_savings",
    "load_duration",
    "load_heat_map",
    "membership_gains",
    "monthly_costs",
    "monthly_gains",
    "npv_against_size",
    "peaks_by_strategy",
    "price_over_time",
    "profit_against_price",
    "profit_against_saving",
    "profit_over_time",
    "savings_by_equipment",
    "savings_by_strategy",
    "scenario_bars",
    "scenario_differences",
    "scenario_prices",
    "scenario_ranges",
    "shared_energy",
    "sharing_price",
    "sizing_costs",
    "sizing_surface",
    "storage_over_time",
    "sweep_curves",
    "sweep_heat_map",
    "tornado",
]
