"""Who gained from storage in a run, who lost, and why."""

from collections.abc import Iterator
from math import isnan

from agents.devices.investment import Investment
from market_sim.config.notes import counted
from market_sim.report.community_findings import community_findings
from market_sim.report.feeder_findings import feeder_findings
from market_sim.report.overview import Overview, listed, money, pays_back, sides, tile
from market_sim.report.summary import missed_targets
from market_sim.results.metrics import metrics
from market_sim.results.quantities import METRICS, NOTICED, NPV, PRICE
from market_sim.results.run import RunTables

Figures = dict[str, float]


def run_overview(results: RunTables) -> Overview:
    figures, market, homes = metrics(results), results.market, results.households
    no_storage_kw = market[f"no_storage_{results.peak_column}"].max(skipna=False)
    notes = {"household_saving": "against no storage"} if results.has_storage else {}
    notes["household_cost"] = "over the run"
    if not isnan(figures["storage_price"]):
        notes |= {"aggregator_profit": "over the run", "storage_price": "mean of the days with a price"}
    elif figures["aggregator_profit"]:
        notes["aggregator_profit"] = "over the run"
    if "npv" in figures:
        notes["npv"] = "of the shared battery"
    if results.has_storage:
        notes["utility_gain"] = "needs utility.costs" if isnan(figures["utility_margin"]) else "against no storage"
    elif not isnan(figures["utility_margin"]):
        notes["utility_margin"] = "over the run"
    is_compared = results.has_storage and not isnan(no_storage_kw)
    notes[results.peak_column] = f"{no_storage_kw:,.2f} kW with no storage" * is_compared
    first, last = market["date"].iloc[[0, -1]]
    days = f"on {first}" if first == last else f"over {counted(len(market), 'day')}, {first} to {last}"
    return Overview(
        f"{counted(len(homes), 'household')} {days}",
        [tile(METRICS[key], figures[key], results.currency, note) for key, note in notes.items()],
        [
            *_business_case(results),
            *community_findings(results, figures),
            *_households(results, figures),
            *_aggregator(results, figures),
            *_utility(results, figures),
            *_grid(results, figures, no_storage_kw),
            *_emissions(results, figures),
            *_adoption(results),
            *_warnings(results, figures),
        ],
    )


def _households(results: RunTables, figures: Figures) -> Iterator[str]:
    unit, homes = results.currency, results.households.dropna(subset="saving")
    if not results.has_storage:
        yield f"No storage was offered or owned. The households paid {money(figures['household_cost'], unit)} in all."
        return
    if unknown := len(results.households) - len(homes):
        yield (
            f"The saving is unknown for {counted(unknown, 'household')} that could not keep the import limit without "
            "storage, and so is the total."
        )
    if homes.empty:
        return
    saving, who = homes["saving"], "the other households" if unknown else "the households"
    net, switching = results.net_savings[homes.index], homes["switching_cost"].sum()
    gained, lost = int((net >= NOTICED).sum()), int((net <= -NOTICED).sum())
    after = f". After switching costs of {money(switching, unit)}," if switching >= NOTICED else ":"
    said = (
        f"Storage {'saved' if saving.sum() > -NOTICED else 'cost'} {who} {money(abs(saving.sum()), unit)} "
        f"in all{after} {gained:,} gained, {lost:,} lost and {len(homes) - gained - lost:,} saw no change."
    )
    for count, place, verb in ((gained, net.argmax(), "gained"), (lost, net.argmin(), "lost")):
        if count and len(homes) > 1:
            said += f" “{homes['household'].iloc[place]}” {verb} most, {money(abs(net.iloc[place]), unit)}."
    yield said + " What a home gained by a new tariff is not counted." * results.has_tariff_switches
    costs = {"storage_bill": "in rent", "capital_cost": "for their own batteries", "wear_cost": "in battery wear"}
    if results.has_pool:
        costs["pool_capital_cost"] = "for the pooled battery"
    cut = saving.sum() + homes[list(costs)].to_numpy().sum()
    paid = [f"{money(homes[key].sum(), unit)} {what}" for key, what in costs.items() if homes[key].sum() >= NOTICED]
    if paid:
        change = "fell" if cut > -NOTICED else "rose"
        bills = "bills for energy" if "sharing" in results.config else "grid bills"
        yield f"Their {bills} {change} by {money(abs(cut), unit)}, and they paid {listed(paid)}."
    if "npv" in homes and len(npv := homes["npv"][homes["investment"] > 0]):
        yield (
            f"Own batteries have a net present value of {NPV.with_unit(npv.sum(), unit)} in all. It is above 0 for "
            f"{(npv > 0).sum():,} of {counted(len(npv), 'owner')}."
        )


def _emissions(results: RunTables, figures: Figures) -> Iterator[str]:
    if "co2_kg" not in figures:
        return
    said = f"The street's net flow stands for {figures['co2_kg']:z,.1f} kg of CO2"
    if abs(saved_kg := figures["co2_saved_kg"]) >= 0.05:
        said += f", {abs(saved_kg):,.1f} kg {'less' if saved_kg > 0 else 'more'} than with no storage"
    yield f"{said}. The factors are the config's own, and exports count below 0."


def _aggregator(results: RunTables, figures: Figures) -> Iterator[str]:
    market, unit, profit = results.market, results.currency, figures["aggregator_profit"]
    if isnan(figures["storage_price"]) and abs(profit) < NOTICED:
        return
    costs = {"cycling_cost": "for cycling", "capital_cost": "for its battery"}
    paid = [f"{money(market[key].sum(), unit)} {what}" for key, what in costs.items() if market[key].sum() >= NOTICED]
    said = f"The aggregator {'earned' if profit > -NOTICED else 'lost'} {money(abs(profit), unit)}"
    fees = " and usage fees" * bool("usage_fees" in market and market["usage_fees"].any())
    income = f"rents{fees} of {money(market['aggregator_revenue'].sum(), unit)}"
    income += f" and a trading margin of {money(figures['trading_margin'], unit)}" * results.trades
    said += f": {income} less {listed(paid)}." if paid else f": {income}." if results.trades else "."
    if figures["rented_kwh"] > 0:
        low, high = (PRICE.text(market["storage_price"].agg(way)) for way in ("min", "max"))
        said += (
            f" At {'mean prices of ' * results.has_personal_prices}{f'{low} to ' * (low != high)}{high} "
            f"{PRICE.unit_in(unit)} it rented out up to {figures['rented_kwh']:,.1f} kWh, "
        )
        if isnan(figures["needed_kwh"]):
            said += f"which moved the level by {figures['physical_kwh']:,.1f} kWh on the fullest day."
        else:
            said += f"whose flows need a physical battery of {figures['needed_kwh']:,.1f} kWh."
    else:
        said += " Nobody rented."
    yield said
    if figures["unmet_kwh"] >= 0.05:
        days = counted(int((market["unmet_kwh"] > 1e-6).sum()), "day")
        yield f"The battery was too small on {days}, which left {figures['unmet_kwh']:,.1f} kWh of demand unmet."


def _business_case(results: RunTables) -> Iterator[str]:
    if results.business_case.empty:
        return
    case, unit = results.business_case.iloc[0], results.currency
    if not case["investment"] and not case["battery_kwh"]:
        yield "Nothing was rented out, so no battery was bought."
        return
    if isnan(case["npv"]):
        yield "The run is too short to tell whether the shared battery pays. Run at least one whole calendar month."
        return
    bought = Investment(**results.shared_battery["investment"])
    said = (
        f"A battery of {case['battery_kwh']:,.1f} kWh costs {NPV.with_unit(case['investment'], unit)} and brings "
        f"{NPV.with_unit(case['yearly_margin'], unit)} a year after upkeep. It {pays_back(case['payback_years'])}. "
        f"Over {bought.years:g} years at {bought.discount_rate:.1%} its net present value is "
        f"{NPV.with_unit(case['npv'], unit)}."
    )
    if (no_battery_margin := case.get("no_battery_margin", 0.0)) >= 0.5:
        said += f" The {NPV.with_unit(no_battery_margin, unit)} a year that need no battery are not counted."
    if (per_kwh := case["break_even_per_kwh"]) > 0:
        said += f" It breaks even at a purchase price of {money(per_kwh, unit)} per kWh."
    yield said


def _utility(results: RunTables, figures: Figures) -> Iterator[str]:
    unit, margin, gain = results.currency, figures["utility_margin"], figures["utility_gain"]
    if isnan(margin):
        yield (
            f"The utility billed {money(figures['utility_revenue'], unit)}, net of export credits. Its margin is "
            "unknown, because the config has no utility.costs."
            + " So is its loss to storage, which may be most of what the others gain."
            * results.has_storage
        )
    elif results.has_storage and not isnan(gain):
        change = f"{money(abs(gain), unit)} {'more' if gain > 0 else 'less'} than"
        change = "the same as" if abs(gain) < NOTICED else change
        yield f"The utility's margin was {money(margin, unit)}, {change} with no storage at the same prices."
        if not isnan(together := figures["total_welfare"] + gain):
            together += 0.0 if isnan(figures["tax_gain"]) else figures["tax_gain"]
            verb = "gained from" if together > -NOTICED else "lost by"
            yield f"All sides together {verb} storage. {sides(figures, unit)}"
    else:
        yield f"The utility's margin was {money(margin, unit)}."


def _grid(results: RunTables, figures: Figures, no_storage_kw: float) -> Iterator[str]:
    peak_kw = figures[results.peak_column]
    peak = "street's net peak" if results.peak_column == "street_peak_kw" else "community's peak"
    if results.has_storage and abs(peak_kw - no_storage_kw) >= NOTICED:
        change = "lowered" if peak_kw < no_storage_kw else "raised"
        yield f"Storage {change} the {peak} from {no_storage_kw:,.2f} to {peak_kw:,.2f} kW."
    else:
        same = ", as with no storage" * (results.has_storage and not isnan(no_storage_kw))
        yield f"The {peak} was {peak_kw:,.2f} kW{same}."
    yield from feeder_findings(results, figures)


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
