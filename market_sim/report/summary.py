"""What the terminal shows after a command: the verdict, the headline figures and the notes."""

from math import isnan

import pandas as pd

from market_sim.config.notes import counted
from market_sim.report.assumptions import free_batteries
from market_sim.report.comparison_findings import comparison_verdict, run_length
from market_sim.report.notes import caveats, missed_targets, slips
from market_sim.report.overview import named
from market_sim.report.risk_findings import range_table, risk_assumptions, risk_findings
from market_sim.report.run_findings import run_verdict
from market_sim.report.sizing_findings import sizing_overview
from market_sim.report.terminal import Column, Layout
from market_sim.results.comparison import ComparisonTables
from market_sim.results.membership import losses_by_membership
from market_sim.results.metrics import metrics
from market_sim.results.quantities import MEANINGS, METRICS, NOTICED, Quantity, figures_of_the_other_flow
from market_sim.results.risk import choices
from market_sim.results.run import RunTables
from market_sim.results.saved import Saved
from market_sim.results.sizing import SizingTables

_CONTROL_CODES = {code: f"\\x{code:02x}" for code in (*range(10), *range(11, 32), *range(127, 160))}
_COMPARED = {
    "aggregator_profit": ("Profit", ",.2f"),
    "regret": ("Regret", ",.2f"),
    "household_cost": ("Home cost", ",.2f"),
    "household_saving": ("Storage saving", ",.2f"),
    "total_welfare": ("Profit + saving", ",.2f"),
    "gain_share": ("Of possible", ".0%"),
    "shared_kwh": ("Shared kWh", ",.1f"),
    "sharing_gain": ("Sharing gain", ",.2f"),
    "utility_sharing_gain": ("Utility by sharing", ",.2f"),
    "better_off_outside": ("Better outside", ".3g"),
    "utility_gain": ("Utility gain", ",.2f"),
    "utility_margin": ("Utility margin", ",.2f"),
    "community_peak_kw": ("Peak kW", ",.1f"),
    "street_peak_kw": ("Net peak kW", ",.1f"),
    "over_limit_kwh": ("Over limit kWh", ",.1f"),
    "co2_kg": ("CO2 kg", ",.0f"),
    "self_sufficiency": ("Self-suff.", ".0%"),
    "street_self_sufficiency": ("Net self-suff.", ".0%"),
    "storage_price": ("Price", ".4f"),
    "needed_kwh": ("Needed kWh", ",.1f"),
    "unmet_kwh": ("Unmet kWh", ",.1f"),
    "trading_margin": ("Trading", ",.2f"),
    "npv": ("NPV", ",.0f"),
    "payback_years": ("Payback years", ",.1f"),
    "battery_kwh": ("Own kWh", ",.1f"),
    "own_payback_years": ("Own payback years", ",.1f"),
    "own_npv": ("Own NPV", ",.0f"),
    "unserved_kwh": ("Unserved kWh", ",.1f"),
    "car_short_kwh": ("Cars short kWh", ",.1f"),
    "discomfort_kh": ("Discomfort Kh", ",.1f"),
    "hot_water_short_kwh": ("Water short kWh", ",.1f"),
    "min_voltage_pu": ("Min p.u.", ".3f"),
    "max_voltage_pu": ("Max p.u.", ".3f"),
    "max_transformer_loading": ("Transformer", ".0%"),
    "max_line_loading": ("Lines", ".0%"),
    "hours_outside_limits": ("Hours out", "g"),
}
_SIZED = {
    "method": ("Method", ""),
    "pv_kw": ("PV kW", ".2f"),
    "battery_kwh": ("Battery kWh", ".2f"),
    "connection_kw": ("Connection kW", ".2f"),
    "cost_per_day": ("Cost a day", ".4f"),
    "real_cost_per_day": ("On real days", ".4f"),
    "unserved_kwh": ("Unserved kWh", ",.1f"),
    "passive_cost_per_day": ("Passive", ".4f"),
    "value_of_information": ("Value of information", ".1%"),
    "refitted_value_of_information": ("Refitted", ".1%"),
    "npv": ("NPV", ",.0f"),
    "payback_years": ("Payback years", ",.1f"),
}
_WITH_INTERVALS = ("aggregator_profit", "household_cost", "utility_margin", "community_peak_kw", "street_peak_kw")

Rows = dict[str, str]
"""A text for each label."""


def summary(saved: Saved) -> str:
    """Return the text, laid out for the terminal that `sys.stdout` is."""
    layout = Layout()
    if isinstance(saved, RunTables):
        lines = _run(saved, layout)
    elif isinstance(saved, ComparisonTables):
        lines = _comparison(saved, layout)
    else:
        assert isinstance(saved, SizingTables)
        lines = _sizing(saved, layout)
    if doubts := slips(saved):
        lines = [*layout.sentences(doubts), "", *lines]
    if notes := caveats(saved):
        lines += ["", *layout.sentences(notes)]
    lines += ["", f"Results: {saved.folder}"]
    return "\n".join(lines).translate(_CONTROL_CODES)


def _run(results: RunTables, layout: Layout) -> list[str]:
    homes, days = counted(len(results.households), "household"), counted(len(results.market), "day")
    rows = _offer(results) | _costs(results) | _community(results) | _homes(results) | _problems(results)
    opening = [f"{results.manifest['name']}: {homes}, {days}", *run_verdict(results, metrics(results))]
    opening += free_batteries(results)
    return [*layout.sentences(opening), "", *layout.labelled(rows)]


def _offer(results: RunTables) -> Rows:
    market, currency = results.market, results.currency
    prices = market["storage_price"].dropna()
    rows = {}
    if results.has_pool:
        capacity_kwh, given_kwh = results.shared_battery["capacity_kwh"], market["pool_discharge_kwh"].sum()
        rows["Pooled battery"] = f"{capacity_kwh:,.1f} kWh, which gave {given_kwh:,.1f} kWh in all"
    elif prices.empty:
        rows["Storage price"] = "no storage was offered"
    else:
        low, high = f"{prices.min():.4f}", f"{prices.max():.4f}"
        spread = "" if low == high else f" on average ({low} to {high})"
        offered = "" if len(prices) == len(market) else f", offered on {len(prices)} of {len(market)} days"
        rows["Storage price"] = f"{prices.mean():.4f} {currency} per kWh and day{spread}{offered}"
        rows["Rented"] = f"{market['rented_kwh'].mean():,.1f} kWh a day on average"
        if "needed_kwh" in market:
            rows["Rented"] += f", needing a battery of {market['needed_kwh'].max():,.1f} kWh"
    if "unmet_kwh" in market and (unmet_kwh := market["unmet_kwh"].sum()) >= 0.05:
        rows["Unmet demand"] = f"{unmet_kwh:,.1f} kWh in all"
    if (profit := market["aggregator_profit"].sum()) or not prices.empty:
        rows["Aggregator profit"] = f"{profit:z,.2f} {currency}"
    if results.trades:
        rows["Trading margin"] = f"{market['trading_margin'].sum():z,.2f} {currency}"
    return rows


def _costs(results: RunTables) -> Rows:
    market, homes, currency = results.market, results.households, results.currency
    rows = {"Household cost": f"{homes['total_cost'].sum():,.2f} {currency}"}
    peak = f"{market[results.peak_column].max():,.2f} kW"
    no_storage_cost = homes["no_storage_cost"].sum(skipna=False)
    if results.has_storage and not isnan(no_storage_cost):
        rows["Household cost"] += f", against {no_storage_cost:,.2f} with no storage"
        peak += f", against {market[f'no_storage_{results.peak_column}'].max():,.2f} with no storage"
    rows[METRICS[results.peak_column].title] = peak
    if not isnan(margin := market["utility_margin"].sum(skipna=False)):
        rows["Utility margin"] = f"{margin:,.2f} {currency} on a revenue of {market['utility_revenue'].sum():,.2f}"
    if "co2_kg" in market:
        rows["CO2"] = f"{market['co2_kg'].sum():z,.1f} kg, by the config's factors"
    return rows


def _community(results: RunTables) -> Rows:
    market, homes = results.market, results.households
    rows = {}
    if "shared_in_kwh" in homes and (shared_kwh := homes["shared_in_kwh"].sum()):
        gain = f"{homes['sharing_gain'].sum():z,.2f} {results.currency} for the members"
        rows["Sharing"] = f"{shared_kwh:,.1f} kWh, and apart from any storage a gain of {gain}"
        if "utility_sharing_gain" in market:
            rows["Sharing"] += f" and {market['utility_sharing_gain'].sum():z,.2f} for the utility"
    if len(losses := losses_by_membership(results)):
        rows["Better off outside"] = f"{named(losses.index.tolist())}, by up to {losses.max():,.2f} {results.currency}"
    if "min_voltage_pu" in market:
        rows["Feeder"] = (
            f"{market['min_voltage_pu'].min():.3f} to {market['max_voltage_pu'].max():.3f} p.u., transformer at up to "
            f"{market['max_transformer_loading'].max():.0%}, lines at up to {market['max_line_loading'].max():.0%}, "
            f"{market['hours_outside_limits'].sum():g} hours outside limits"
        )
    return rows


def _homes(results: RunTables) -> Rows:
    homes = results.households
    rows = {}
    if len(owners := homes[homes["battery_kwh"] > 0]):
        first, last = owners["first_stored_kwh"].sum(), owners["last_stored_kwh"].sum()
        rows["Own batteries"] = (
            f"{owners['battery_kwh'].sum():,.1f} kWh, holding {first:,.1f} kWh at first and {last:,.1f} at last"
        )
    if len(wrong := homes[homes["load_forecast_error_kwh"] + homes["pv_forecast_error_kwh"] > 0]):
        rows["Forecast error"] = (
            f"{_error_share(wrong, 'load'):.1%} of the load and {_error_share(wrong, 'pv'):.1%} of the PV, in "
            f"{counted(len(wrong), 'household')}"
        )
    if "similar_nights_share" in homes and not isnan(share := homes["similar_nights_share"].mean()):
        rows["Similar nights"] = f"{share:.0%} used about as much as the night before"
    if len(results.adoption):
        switchers = counted(results.switches["household"].nunique(), "household")
        rows["Switches"] = f"{len(results.switches)}, by {switchers}"
    return rows


def _error_share(homes: pd.DataFrame, flow: str) -> float:
    energy_kwh = homes[f"{flow}_kwh"].sum()
    return float(homes[f"{flow}_forecast_error_kwh"].sum() / energy_kwh) if energy_kwh else 0.0


def _problems(results: RunTables) -> Rows:
    rows = {}
    short = results.households[results.households["unserved_kwh"] > 1e-6]
    if len(short):
        rows["Unserved load"] = (
            f"{short['unserved_kwh'].sum():,.2f} kWh above the import limit in {counted(len(short), 'household')}, "
            f"most in {short['household'].iloc[short['unserved_kwh'].argmax()]!r}"
        )
    if missed := missed_targets(results):
        rows["Targets missed"] = "; ".join(missed)
    return rows


def _comparison(saved: ComparisonTables, layout: Layout) -> list[str]:
    table, replications = saved.comparison, saved.manifest["replications"]
    means = f", means of {replications} replications" if replications > 1 else ""
    title = f"{saved.manifest['name']}: {counted(len(table), 'scenario')}{means}."
    title += f" Money in {saved.currency}, over {run_length(saved)}."
    verdict = comparison_verdict(saved)
    columns = _compared_columns(saved)
    lines = layout.sentences([title, *verdict, *free_batteries(saved)])
    lines += ["", *layout.table(table, "scenario", columns)]
    lines += layout.sentences(f"{columns[key][0]} is {meaning}." for key, meaning in MEANINGS.items() if key in columns)
    if saved.uncertain:
        for choice in choices(saved):
            heading, rows, figures = range_table(saved, choice)
            ranges = {key: (quantity.title, quantity.form) for key, quantity in figures.items()}
            lines += ["", f"{heading}:", *layout.table(rows, "scenario", ranges)]
        lines += layout.sentences(text for text in risk_findings(saved) if text not in verdict)
        lines += layout.sentences(risk_assumptions(saved))
    elif (saved.differences["high"] - saved.differences["low"] > 1e-9).any():
        lines += ["", *layout.sentences([f"Differences from {table['scenario'][0]}, with 95% intervals:"])]
        lines += layout.cells(_differences(saved, {key: columns[key] for key in _WITH_INTERVALS if key in columns}))
    return lines + layout.sentences(f"Scenario {name!r} failed: {error}" for name, error in saved.failures.items())


def _compared_columns(saved: ComparisonTables) -> dict[str, Column]:
    """Leave out what is 0 or unknown throughout, and what another column says."""
    table = saved.comparison
    hidden = figures_of_the_other_flow(saved.shows_net_flow)
    if saved.yardstick or not (table[["aggregator_profit", "household_saving"]].abs() >= NOTICED).any().all():
        hidden.add("total_welfare")
    return {
        key: (title, form)
        for key, (title, form) in _COMPARED.items()
        if key in table and key not in hidden and Quantity(title, form=form).shows_any(table[key])
    }


def _differences(saved: ComparisonTables, columns: dict[str, Column]) -> list[list[str]]:
    rows = [["Scenario", *(title for title, _ in columns.values())]]
    for name, of_scenario in saved.differences.groupby("scenario", sort=False):
        cells = [str(name)]
        for row in of_scenario.set_index("metric").reindex(list(columns)).to_dict("records"):
            difference = row["difference"]
            cells.append("-" if isnan(difference) else f"{difference:+z,.2f} ± {row['high'] - difference:,.2f}")
        rows.append(cells)
    return rows


def _sizing(saved: SizingTables, layout: Layout) -> list[str]:
    table = saved.sizing
    title = (
        f"{saved.manifest['name']}: {counted(table['household'].nunique(), 'household')}. Money in {saved.currency}."
    )
    columns = {key: column for key, column in _SIZED.items() if key in table}
    opening = layout.sentences([title, *sizing_overview(saved).verdict])
    return [*opening, "", *layout.table(table, "household", columns)]
