"""Headline figures in a few lines of text."""

from math import isnan

import pandas as pd

from market_sim.config.notes import attributed, counted
from market_sim.report.overview import named, pays_back
from market_sim.report.risk_findings import range_table, risk_assumptions, risk_findings
from market_sim.report.yardstick_findings import yardstick_findings
from market_sim.results.comparison import ComparisonTables
from market_sim.results.manifest import Manifest
from market_sim.results.membership import losses_by_membership
from market_sim.results.quantities import METRICS, MISSED
from market_sim.results.risk import choices
from market_sim.results.run import RunTables
from market_sim.results.saved import Saved
from market_sim.results.sizing import SizingTables

MOST_ROWS = 40
_CONTROL_CODES = {code: f"\\x{code:02x}" for code in (*range(10), *range(11, 32), *range(127, 160))}
_OVERSOLD = "the price would have oversold the battery, so the offer was withdrawn."
_COMPARED = {
    "aggregator_profit": ("Profit", ",.2f"),
    "regret": ("Regret", ",.2f"),
    "household_cost": ("Home cost", ",.2f"),
    "household_saving": ("Saving", ",.2f"),
    "total_welfare": ("Profit + saving", ",.2f"),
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
    "rented_kwh": ("Most rented kWh", ",.1f"),
    "needed_kwh": ("Needed kWh", ",.1f"),
    "unmet_kwh": ("Unmet kWh", ",.1f"),
    "trading_margin": ("Trading", ",.2f"),
    "npv": ("NPV", ",.0f"),
    "payback_years": ("Payback years", ",.1f"),
    "battery_kwh": ("Own kWh", ",.1f"),
    "own_yearly_saving": ("Saving a year", ",.0f"),
    "own_payback_years": ("Own payback years", ",.1f"),
    "own_npv": ("Own NPV", ",.0f"),
    "renting_share": ("Renting", ".0%"),
    "saving_gini": ("Gini", ".2f"),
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


def summary(saved: Saved) -> str:
    if isinstance(saved, RunTables):
        lines = _run(saved)
    else:
        lines = _comparison(saved) if isinstance(saved, ComparisonTables) else _sizing(saved)
    return "\n".join([*lines, *caveats(saved)]).translate(_CONTROL_CODES)


def caveats(saved: Saved) -> list[str]:
    """Repairs, notes and gaps: what a reader must know before using the figures."""
    manifest, solver = saved.manifest, saved.manifest["solver"]
    said = [*manifest["data_repairs"], *manifest["notes"]]
    if solver["stopped_early"]:
        said.append(
            f"The solver stopped at a limit {counted(solver['stopped_early'], 'time')}. Those plans are the best "
            f"found, not proven optima; the largest gap is {solver['max_gap']:.2%} of a plan's cost."
        )
    if isinstance(saved, RunTables):
        said += _of_price_gaps(saved.market["price_gap"], manifest)
        if days := int(saved.market["offer_withdrawn"].sum()):
            said.append(f"On {counted(days, 'day')} {_OVERSOLD}")
        if "cut_kwh" in saved.market and (days := int((saved.market["cut_kwh"] > 1e-6).sum())):
            said.append(
                f"On {counted(days, 'day')} subscribers' flows did not fit into the battery, and "
                f"{saved.market['cut_kwh'].sum():,.2f} kWh were cut. They paid the full rent."
            )
        said += _end_of_sweep(saved)
    elif isinstance(saved, ComparisonTables):
        runs = saved.replications
        gaps = runs.groupby("scenario", sort=False)["price_gap"]
        of_each = ((str(name), text) for name, own in gaps for text in _of_price_gaps(own, manifest))
        said += attributed(of_each, len(saved.comparison))
        names = runs["scenario"][runs["withdrawn_days"] > 0]
        said += attributed(((name, f"On some days {_OVERSOLD}") for name in names), len(saved.comparison))
    return said


def _of_price_gaps(gaps: "pd.Series[float]", manifest: Manifest) -> list[str]:
    """From format 3 on, a run's own notes say why a gap is empty."""
    if manifest["format_version"] < 3 and gaps.isna().any():
        return ["Some days were too hard to solve exactly. Their price is the best found, and is not proved."]
    if gaps.max() >= 5e-5:
        return [f"The price search has only proved that no price earns over {gaps.max():.2%} more."]
    return []


def _end_of_sweep(results: RunTables) -> list[str]:
    prices = results.market["storage_price"]
    if prices.isna().all() or (pricing := results.config["aggregator"]["pricing"])["policy"] != "sweep":
        return []
    last = pricing["step_per_kwh_day"] * pricing["prices"]
    days = int((prices > last * (1 - 1e-9)).sum())
    said = f"On {counted(days, 'day')} the sweep's best price was its last, {last:g}. A higher one may earn more."
    return [said] if days else []


def _run(results: RunTables) -> list[str]:
    market, homes, manifest = results.market, results.households, results.manifest
    unit = manifest["currency"]
    rows = {}
    prices = market["storage_price"].dropna()
    if results.has_pool:
        given_kwh = market["pool_discharge_kwh"].sum()
        rows["Pooled battery"] = (
            f"{results.shared_battery['capacity_kwh']:,.1f} kWh, which gave {given_kwh:,.1f} kWh in all"
        )
    elif prices.empty:
        rows["Storage price"] = "no storage was offered"
    else:
        low, high = f"{prices.min():.4f}", f"{prices.max():.4f}"
        spread = "" if low == high else f" on average ({low} to {high})"
        offered = "" if len(prices) == len(market) else f", offered on {len(prices)} of {len(market)} days"
        rows["Storage price"] = f"{prices.mean():.4f} {unit} per kWh and day{spread}{offered}"
        rows["Rented"] = f"{market['rented_kwh'].mean():,.1f} kWh a day on average"
        if "needed_kwh" in market:
            rows["Rented"] += f", needing a battery of {market['needed_kwh'].max():,.1f} kWh"
    if "unmet_kwh" in market and (unmet_kwh := market["unmet_kwh"].sum()) >= 0.05:
        rows["Unmet demand"] = f"{unmet_kwh:,.1f} kWh in all"
    if (profit := market["aggregator_profit"].sum()) or not prices.empty:
        rows["Aggregator profit"] = f"{profit:z,.2f} {unit}"
    if results.trades:
        rows["Trading margin"] = f"{market['trading_margin'].sum():z,.2f} {unit}"
    for case in results.business_case.to_dict("records"):
        verdict = f"{case['npv']:z,.0f}, {pays_back(case['payback_years'])}"
        rows["Business case"] = (
            f"{case['battery_kwh']:,.1f} kWh for {case['investment']:,.0f} {unit}, net present value "
            f"{'unknown' if isnan(case['npv']) else verdict}"
        )
    rows["Household cost"] = f"{homes['total_cost'].sum():,.2f} {unit}"
    peak = f"{market[results.peak_column].max():,.2f} kW"
    no_storage_cost = homes["no_storage_cost"].sum(skipna=False)
    if isnan(no_storage_cost):
        rows["Household saving"] = "unknown: some households cannot keep their import limit without storage"
    elif results.has_storage:
        rows["Household cost"] += f", against {no_storage_cost:,.2f} with no storage"
        rows["Household saving"] = f"{homes['saving'].sum():z,.2f} {unit}"
        peak += f", against {market[f'no_storage_{results.peak_column}'].max():,.2f} with no storage"
    rows[METRICS[results.peak_column].title] = peak
    if not isnan(margin := market["utility_margin"].sum(skipna=False)):
        rows["Utility margin"] = f"{margin:,.2f} {unit} on a revenue of {market['utility_revenue'].sum():,.2f}"
    if len(owners := homes[homes["battery_kwh"] > 0]):
        first, last = owners["first_stored_kwh"].sum(), owners["last_stored_kwh"].sum()
        rows["Own batteries"] = (
            f"{owners['battery_kwh'].sum():,.1f} kWh, holding {first:,.1f} kWh at first and {last:,.1f} at last"
        )
    if len(wrong := homes[homes["load_forecast_error_kwh"] + homes["pv_forecast_error_kwh"] > 0]):
        shares = (
            f"{wrong[f'{q}_forecast_error_kwh'].sum() / (wrong[f'{q}_kwh'].sum() or 1):.1%}" for q in ("load", "pv")
        )
        rows["Forecast error"] = "{} of the load and {} of the PV, in {}".format(
            *shares, counted(len(wrong), "household")
        )
    if "similar_nights_share" in homes and not isnan(share := homes["similar_nights_share"].mean()):
        rows["Similar nights"] = f"{share:.0%} used about as much as the night before"
    if "min_voltage_pu" in market:
        rows["Feeder"] = (
            f"{market['min_voltage_pu'].min():.3f} to {market['max_voltage_pu'].max():.3f} p.u., transformer at up to "
            f"{market['max_transformer_loading'].max():.0%}, lines at up to {market['max_line_loading'].max():.0%}, "
            f"{market['hours_outside_limits'].sum():g} hours outside limits"
        )
    if len(results.adoption):
        rows["Switches"] = (
            f"{len(results.switches)}, by {counted(results.switches['household'].nunique(), 'household')}"
        )
    short = homes[homes["unserved_kwh"] > 1e-6]
    if len(short):
        rows["Unserved load"] = (
            f"{short['unserved_kwh'].sum():,.2f} kWh above the import limit in {counted(len(short), 'household')}, "
            f"most in {short['household'].iloc[short['unserved_kwh'].argmax()]!r}"
        )
    if "shared_in_kwh" in homes and (shared_kwh := homes["shared_in_kwh"].sum()):
        rows["Sharing"] = (
            f"{shared_kwh:,.1f} kWh, and a gain of {homes['sharing_gain'].sum():z,.2f} {unit} for the members"
        )
        if "utility_sharing_gain" in market:
            rows["Sharing"] += f" and {market['utility_sharing_gain'].sum():z,.2f} for the utility"
    if len(losses := losses_by_membership(results)):
        rows["Better off outside"] = f"{named(losses.index.tolist())}, by up to {losses.max():,.2f} {unit}"
    if "co2_kg" in market:
        rows["CO2"] = f"{market['co2_kg'].sum():z,.1f} kg, by the config's factors"
    if missed := missed_targets(results):
        rows["Targets missed"] = "; ".join(missed)
    rows["Results"] = str(results.folder)
    title = f"{manifest['name']}: {counted(len(homes), 'household')}, {counted(len(market), 'day')}"
    return [title, *(f"  {label:<18} {text}" for label, text in rows.items())]


def missed_targets(results: RunTables) -> list[str]:
    """Those of cars, rooms and tanks. Energy that was not delivered is in no bill."""
    homes = results.households.reindex(columns=list(MISSED))
    return [
        f"{quantity.with_unit(homes[key].sum(), '')} {quantity.title.lower()}, in {counted(count, 'household')}"
        for key, quantity in MISSED.items()
        if (count := int((homes[key] > 1e-3).sum()))
    ]


def _comparison(saved: ComparisonTables) -> list[str]:
    table, manifest, replications = saved.comparison, saved.manifest, saved.manifest["replications"]
    means = f", means of {replications} replications" if replications > 1 else ""
    lines = [
        f"{manifest['name']}: {counted(len(table), 'scenario')}{means}. Money in {manifest['currency']}, over the run."
    ]
    shown = {key: form for key, form in _COMPARED.items() if key in table and (table[key].abs() > 1e-9).any()}
    # Where neighbours serve each other, the street's net flow says more than the sum of the meters' imports.
    for of_meters, of_street in (
        ("community_peak_kw", "street_peak_kw"),
        ("self_sufficiency", "street_self_sufficiency"),
    ):
        shown.pop(of_meters if "shared_kwh" in shown and of_street in shown else of_street, None)
    lines += _aligned(_cells(table, "scenario", shown))
    if "own_yearly_saving" in shown:
        lines.append("Saving is what is left after paying for the battery. Saving a year is before that.")
    if saved.uncertain:
        lines += _risk(saved)
    elif (saved.differences["high"] - saved.differences["low"] > 1e-9).any():
        keys = [
            key
            for key in ("aggregator_profit", "household_cost", "utility_margin", "community_peak_kw", "street_peak_kw")
            if key in shown
        ]
        rows = [["Scenario", *(shown[key][0] for key in keys)]]
        for name, own in saved.differences.groupby("scenario", sort=False):
            found = own.set_index("metric").reindex(keys)
            halves = found["high"] - found["difference"]
            cells = (
                "-" if isnan(d) else f"{d:+z,.2f} ± {h:,.2f}" for d, h in zip(found["difference"], halves, strict=True)
            )
            rows.append([str(name), *cells])
        lines += [f"Differences from {table['scenario'][0]}, with 95% intervals:", *_aligned(rows)]
    lines += yardstick_findings(saved)
    lines += [f"Scenario {name!r} failed: {error}" for name, error in saved.failures.items()]
    return [*lines, f"Results: {saved.folder}"]


def _risk(saved: ComparisonTables) -> list[str]:
    lines = []
    for choice in choices(saved):
        title, rows, figures = range_table(saved, choice)
        columns = {key: (quantity.title, quantity.form) for key, quantity in figures.items()}
        lines += [f"{title}:", *_aligned(_cells(rows, "scenario", columns))]
    return [*lines, *risk_findings(saved), *risk_assumptions(saved)]


def _sizing(saved: Saved) -> list[str]:
    assert isinstance(saved, SizingTables)
    table, manifest = saved.sizing, saved.manifest
    title = (
        f"{manifest['name']}: {counted(table['household'].nunique(), 'household')}. Money in {manifest['currency']}."
    )
    shown = {key: form for key, form in _SIZED.items() if key in table}
    return [title, *_aligned(_cells(table, "household", shown)), f"Results: {saved.folder}"]


def _cells(table: pd.DataFrame, name: str, columns: dict[str, tuple[str, str]]) -> list[list[str]]:
    return [[name.capitalize(), *(title for title, _ in columns.values())]] + [
        [
            row[name],
            *(
                "-" if pd.isna(row[key]) else format(row[key], form and f"z{form}")
                for key, (_, form) in columns.items()
            ),
        ]
        for row in table.to_dict("records")
    ]


def _aligned(rows: list[list[str]]) -> list[str]:
    rows, more = rows[: MOST_ROWS + 1], len(rows) - MOST_ROWS - 1
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  " + "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in rows]
    return lines + [f"  and {more} more rows"] * (more > 0)
