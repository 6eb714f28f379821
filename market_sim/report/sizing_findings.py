"""What the households should install, and what it saves."""

from math import isnan

from agents.devices.investment import Purchase, payback_years
from market_sim.config.notes import counted
from market_sim.config.sizing import SizingInvestment
from market_sim.report.overview import Overview, pays_back, tile
from market_sim.results.quantities import NPV, SIZES
from market_sim.results.sizing import SizingTables

_METHODS = {"optimal": "With perfect foresight", "rules": "Under the rules, which need no forecast"}
_SHOWN = ["pv_kw", "battery_kwh", "connection_kw", "cost_per_day"]


def sizing_overview(sizing: SizingTables) -> Overview:
    table, unit = sizing.sizing, sizing.currency
    homes, findings = table["household"].nunique(), []
    sums = {
        method: table[table["method"] == method][[*_SHOWN, "passive_cost_per_day"]].sum(skipna=False)
        for method in _METHODS
    }
    for method, way in _METHODS.items():
        pv, battery, connection, cost = (SIZES[key].with_unit(sums[method][key], unit) for key in _SHOWN)
        if failed := int(table["cost_per_day"][table["method"] == method].isna().sum()):
            findings.append(f"{way}, no size keeps the connection limit for {counted(failed, 'household')}.")
        else:
            findings.append(
                f"{way}, the cheapest choice is {f'{pv} of PV, ' * (not sizing.keeps_pv)}{battery} of battery and "
                f"{connection} of connection{' in all' * (homes > 1)}. It costs {cost}, new equipment included."
                f"{_on_real_days(sizing, method)}"
            )
            if "npv" in table:
                case = table[table["method"] == method][["investment", "yearly_margin", "npv"]].sum(skipna=False)
                years = _payback_years(sizing, method)
                findings[-1] += (
                    f" The purchase of {NPV.with_unit(case['investment'], unit)} {pays_back(years)}, with a net "
                    f"present value of {NPV.with_unit(case['npv'], unit)}."
                ) * bool(case["investment"])
    if not isnan(passive := sums["optimal"]["passive_cost_per_day"]):
        findings.append(f"With {sizing.unbought} the cost is {SIZES['cost_per_day'].with_unit(passive, unit)}.")
    note = "with foresight" + ", all homes" * (homes > 1)
    tiles = [tile(SIZES[key], sums["optimal"][key], unit, note) for key in _SHOWN[sizing.keeps_pv :]]
    return Overview(f"The cheapest sizes for {counted(homes, 'household')}", tiles, findings)


def _payback_years(sizing: SizingTables, method: str) -> float:
    """Return the payback time of all homes' purchases together."""
    terms = SizingInvestment(**sizing.config["sizing"]["investment"])
    rows = sizing.sizing[sizing.sizing["method"] == method]
    cases = zip(rows["investment"], rows["yearly_margin"], strict=True)
    return payback_years([Purchase(terms, investment, margin) for investment, margin in cases if investment or margin])


def _on_real_days(sizing: SizingTables, method: str) -> str:
    """Where the sizes were found on mean days."""
    rows = sizing.sizing[sizing.sizing["method"] == method]
    if "real_cost_per_day" not in rows or (rows["real_cost_per_day"] - rows["cost_per_day"]).abs().max() < 1e-9:
        return ""
    cost, unserved = (
        SIZES["cost_per_day"].with_unit(rows["real_cost_per_day"].sum(), sizing.currency),
        rows["unserved_kwh"].sum(),
    )
    cut = f", and leaves {unserved:,.1f} kWh of load unserved" * bool(unserved > 1e-6)
    return f" That is on the seasons' mean days. On the real days it costs {cost}{cut}."
