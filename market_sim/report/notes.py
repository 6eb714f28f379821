"""What a reader must know before using the figures: repairs, notes, gaps and missed targets."""

import pandas as pd

from market_sim.config.notes import SLIP, attributed, counted
from market_sim.results.comparison import ComparisonTables
from market_sim.results.manifest import Manifest
from market_sim.results.quantities import MISSED
from market_sim.results.run import RunTables
from market_sim.results.saved import Saved

_OVERSOLD = "the price would have oversold the battery, so the offer was withdrawn."


def slips(saved: Saved) -> list[str]:
    """Return the notes on inputs that are probably wrong."""
    return [note for note in dict.fromkeys(saved.manifest["notes"]) if SLIP in note]


def caveats(saved: Saved) -> list[str]:
    """Return the repairs, the notes other than slips, and the gaps, each once."""
    solver = saved.manifest["solver"]
    said = [*saved.manifest["data_repairs"], *(note for note in saved.manifest["notes"] if SLIP not in note)]
    if solver["stopped_early"]:
        said.append(
            f"The solver stopped at a limit {counted(solver['stopped_early'], 'time')}. Those plans are the best "
            f"found, not proven optima; the largest gap is {solver['max_gap']:.2%} of a plan's cost."
        )
    if isinstance(saved, RunTables):
        said += _of_run(saved)
    elif isinstance(saved, ComparisonTables):
        said += _of_comparison(saved)
    return list(dict.fromkeys(said))


def _of_run(results: RunTables) -> list[str]:
    market = results.market
    said = _of_price_gaps(market["price_gap"], results.manifest)
    if days := int(market["offer_withdrawn"].sum()):
        said.append(f"On {counted(days, 'day')} {_OVERSOLD}")
    if "cut_kwh" in market and (days := int((market["cut_kwh"] > 1e-6).sum())):
        said.append(
            f"On {counted(days, 'day')} subscribers' flows did not fit into the battery, and "
            f"{market['cut_kwh'].sum():,.2f} kWh were cut. They paid the full rent."
        )
    return said + _end_of_sweep(results)


def _of_comparison(comparison: ComparisonTables) -> list[str]:
    runs = comparison.replications
    said = []
    for name, gaps in runs.groupby("scenario", sort=False)["price_gap"]:
        said += [(str(name), text) for text in _of_price_gaps(gaps, comparison.manifest)]
    said += [(name, f"On some days {_OVERSOLD}") for name in runs["scenario"][runs["withdrawn_days"] > 0]]
    return attributed(said, len(comparison.comparison))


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


def missed_targets(results: RunTables) -> list[str]:
    """Those of cars, rooms and tanks. Energy that was not delivered is in no bill."""
    homes = results.households.reindex(columns=list(MISSED))
    return [
        f"{quantity.with_unit(homes[key].sum(), '')} {quantity.title.lower()}, in {counted(count, 'household')}"
        for key, quantity in MISSED.items()
        if (count := int((homes[key] > 1e-3).sum()))
    ]
