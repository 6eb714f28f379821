"""Who gained from storage in a run, who lost, and why."""

from collections.abc import Iterator
from math import isnan

from market_sim.config.notes import counted
from market_sim.report.community_findings import community_findings, membership_verdict
from market_sim.report.feeder_findings import feeder_findings
from market_sim.report.notes import missed_targets
from market_sim.report.overview import MOST_NAMED_HOMES, Overview, Tile, listed, money, named, side_gains, sides, tile
from market_sim.report.purchase_findings import run_purchases
from market_sim.report.reasons import aggregator_account, breakdown, explanation, homes_and_aggregator, plain_street
from market_sim.report.setting import offer_sentences, tariff_sentences
from market_sim.results.causes import split_gain
from market_sim.results.metrics import metrics
from market_sim.results.quantities import METRICS, NOTICED
from market_sim.results.run import RunTables

Figures = dict[str, float]
"""A run's `metrics`."""


def run_overview(results: RunTables) -> Overview:
    figures = metrics(results)
    first, last = results.market["date"].iloc[[0, -1]]
    days = f"on {first}" if first == last else f"over {counted(len(results.market), 'day')}, {first} to {last}"
    split = split_gain(results)
    reasons, breakdowns = [], []
    if causes := split.totals:
        who = "The households" if len(split.after) == len(results.households) else "The households with a known saving"
        reasons.append(explanation(causes, results.currency, who))
        before = (f"Cost {plain_street(results)}", float(split.before.sum()))
        breakdowns.append(breakdown(before, ("Cost in this run", float(split.after.sum())), causes, results.currency))
    return Overview(
        subtitle=f"{counted(len(results.households), 'household')} {days}",
        verdict=run_verdict(results, figures),
        tiles=_tiles(results, figures),
        reasons=reasons,
        breakdowns=breakdowns,
        setting=[*tariff_sentences(results), *offer_sentences(results)],
        findings=[
            *_winners_and_losers(results),
            *_bills(results),
            *community_findings(results, figures),
            *_aggregator(results, figures),
            *_utility(results, figures),
            _peak(results, figures),
            *feeder_findings(results, figures),
            *_emissions(results, figures),
            *_adoption(results),
            *_warnings(results, figures),
        ],
    )


def run_verdict(results: RunTables, figures: Figures) -> list[str]:
    """Return the answer and what follows from it. Whether a purchase pays comes before all else."""
    said = [*run_purchases(results), *membership_verdict(results), *_saving(results)]
    said += homes_and_aggregator(results, figures)
    if not said:
        cost = money(figures["household_cost"], results.currency)
        said.append(f"No storage was offered or owned. The households paid {cost} in all.")
    return said


def _no_storage_peak_kw(results: RunTables) -> float:
    return float(results.market[f"no_storage_{results.peak_column}"].max(skipna=False))


def _tiles(results: RunTables, figures: Figures) -> list[Tile]:
    notes = {}
    if results.has_storage:
        notes["household_saving"] = "against no storage"
    notes["household_cost"] = "over the run"
    if not isnan(figures["storage_price"]):
        notes |= {"aggregator_profit": "over the run", "storage_price": "mean of the days with a price"}
    elif figures["aggregator_profit"]:
        notes["aggregator_profit"] = "over the run"
    if "npv" in figures:
        notes["npv"] = "of the shared battery"
    if not isnan(figures["utility_margin"]):
        notes |= {"utility_gain": "against no storage"} if results.has_storage else {"utility_margin": "over the run"}
    notes[results.peak_column] = ""
    if results.has_storage and not isnan(no_storage_kw := _no_storage_peak_kw(results)):
        notes[results.peak_column] = f"{no_storage_kw:,.2f} kW with no storage"
    if results.peak_column == "street_peak_kw":
        notes["street_self_sufficiency"] = "on the net import of all meters"
    return [tile(METRICS[key], figures[key], results.currency, note) for key, note in notes.items()]


def _saving(results: RunTables) -> Iterator[str]:
    if not results.has_storage:
        return
    currency, homes = results.currency, results.households.dropna(subset="saving")
    if unknown := len(results.households) - len(homes):
        yield (
            f"The saving is unknown for {counted(unknown, 'household')} that could not keep the import limit without "
            "storage, and so is the total."
        )
    if homes.empty:
        return
    saving, switching = homes["saving"].sum(), homes["switching_cost"].sum()
    net = results.net_savings[homes.index]
    gained, lost = int((net >= NOTICED).sum()), int((net <= -NOTICED).sum())
    who = "the other households" if unknown else "the households"
    after = f". After switching costs of {money(switching, currency)}," if switching >= NOTICED else ":"
    said = (
        f"Storage {'saved' if saving > -NOTICED else 'cost'} {who} {money(abs(saving), currency)} in all{after} "
        f"{gained:,} gained, {lost:,} lost and {len(homes) - gained - lost:,} saw no change."
    )
    if results.has_tariff_switches:
        said += " What a home gained by a new tariff is not counted."
    yield said


def _winners_and_losers(results: RunTables) -> Iterator[str]:
    net = results.net_savings.set_axis(results.households["household"]).dropna().sort_values(kind="stable")
    if len(net) < 2:
        return
    said = []
    if net.max() >= NOTICED:
        said.append(f"“{net.idxmax()}” gained most, {money(net.max(), results.currency)}.")
    if losers := net.index[net <= -NOTICED].tolist():
        most = "up to " if len(losers) > 1 else ""
        said.append(f"{named(losers, MOST_NAMED_HOMES)} lost {most}{money(-net.min(), results.currency)} by storage.")
    if said:
        yield " ".join(said)


def _bills(results: RunTables) -> Iterator[str]:
    currency, homes = results.currency, results.households.dropna(subset="saving")
    costs = {"storage_bill": "in rent", "capital_cost": "for their own batteries", "wear_cost": "in battery wear"}
    if results.has_pool:
        costs["pool_capital_cost"] = "for the pooled battery"
    sums = homes[list(costs)].sum()
    if paid := [f"{money(sums[key], currency)} {what}" for key, what in costs.items() if sums[key] >= NOTICED]:
        cut = homes["saving"].sum() + sums.sum()
        change = "fell" if cut > -NOTICED else "rose"
        bills = "bills for energy" if "sharing" in results.config else "grid bills"
        yield f"Their {bills} {change} by {money(abs(cut), currency)}, and they paid {listed(paid)}."


def _emissions(results: RunTables, figures: Figures) -> Iterator[str]:
    if "co2_kg" not in figures:
        return
    said = f"The street's net flow stands for {figures['co2_kg']:z,.1f} kg of CO2"
    if abs(saved_kg := figures["co2_saved_kg"]) >= 0.05:
        said += f", {abs(saved_kg):,.1f} kg {'less' if saved_kg > 0 else 'more'} than with no storage"
    yield f"{said}. The factors are the config's own, and exports count below 0."


def _aggregator(results: RunTables, figures: Figures) -> Iterator[str]:
    if isnan(figures["storage_price"]) and abs(figures["aggregator_profit"]) < NOTICED:
        return
    yield f"{aggregator_account(results)} {_rentals(figures)}"
    if figures["unmet_kwh"] >= 0.05:
        days = counted(int((results.market["unmet_kwh"] > 1e-6).sum()), "day")
        yield f"The battery was too small on {days}, which left {figures['unmet_kwh']:,.1f} kWh of demand unmet."


def _rentals(figures: Figures) -> str:
    if not figures["rented_kwh"] > 0:
        return "Nobody rented."
    said = f"It rented out up to {figures['rented_kwh']:,.1f} kWh"
    if isnan(figures["needed_kwh"]):
        return f"{said}, which moved the level by {figures['physical_kwh']:,.1f} kWh on the fullest day."
    return f"{said}, whose flows need a physical battery of {figures['needed_kwh']:,.1f} kWh."


def _utility(results: RunTables, figures: Figures) -> Iterator[str]:
    currency, margin, gain = results.currency, figures["utility_margin"], figures["utility_gain"]
    if isnan(margin):
        said = (
            f"The utility billed {money(figures['utility_revenue'], currency)}, net of export credits. Its margin is "
            "unknown, because the config has no utility.costs."
        )
        if results.has_storage:
            said += " So is its loss to storage, which may be most of what the others gain."
        yield said
        return
    if not results.has_storage or isnan(gain):
        yield f"The utility's margin was {money(margin, currency)}."
        return

    change = "the same as"
    if abs(gain) >= NOTICED:
        change = f"{money(abs(gain), currency)} {'more' if gain > 0 else 'less'} than"
    yield f"The utility's margin was {money(margin, currency)}, {change} with no storage at the same prices."
    together = sum(side_gains(figures).values())
    if not isnan(together):
        verb = "gained from" if together > -NOTICED else "lost by"
        yield f"All sides together {verb} storage. {sides(figures, currency)}"


def _peak(results: RunTables, figures: Figures) -> str:
    peak_kw, no_storage_kw = figures[results.peak_column], _no_storage_peak_kw(results)
    peak = "street's net peak" if results.peak_column == "street_peak_kw" else "community's peak"
    if not results.has_storage or isnan(no_storage_kw):
        return f"The {peak} was {peak_kw:,.2f} kW."
    if abs(peak_kw - no_storage_kw) < NOTICED:
        return f"The {peak} was {peak_kw:,.2f} kW, as with no storage."
    change = "lowered" if peak_kw < no_storage_kw else "raised"
    return f"Storage {change} the {peak} from {no_storage_kw:,.2f} to {peak_kw:,.2f} kW."


def _adoption(results: RunTables) -> Iterator[str]:
    if results.adoption.empty:
        return
    counts = results.adoption.groupby(["strategy", "date"])["homes"].sum().unstack(fill_value=0)
    changes = [
        f"{name} went from {row.iloc[0]:,} to {counted(row.iloc[-1], 'home')}"
        for name, row in counts.iterrows()
        if row.iloc[0] != row.iloc[-1]
    ]
    switches = counted(len(results.switches), "time")
    yield f"Households switched strategy or tariff {switches}" + (f": {listed(changes)}." if changes else ".")


def _warnings(results: RunTables, figures: Figures) -> Iterator[str]:
    if abs(change_kwh := figures["stored_gain_kwh"]) >= 0.05:
        yield (
            f"The street's stores (batteries, cars, tanks and rooms) ended {abs(change_kwh):,.1f} kWh "
            f"{'fuller' if change_kwh > 0 else 'emptier'} than they began. The run's costs put no value on that energy."
        )
    if missed := missed_targets(results):
        yield f"Some targets could not be met: {'; '.join(missed)}. That energy is in no bill."
    if short := int((results.households["unserved_kwh"] > 1e-6).sum()):
        yield (
            f"The import limit cut off {figures['unserved_kwh']:,.2f} kWh of load in {counted(short, 'household')}. "
            "That energy is in no bill."
        )
