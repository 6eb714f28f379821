"""Which figures an output folder gets, and in what order. Matplotlib is imported only when they are drawn."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from typing import Any

from market_sim.results.quantities import METRICS, NOTICED
from market_sim.results.saved import Saved

LONG_RUN_DAYS = 45


@dataclass(frozen=True)
class FigureEntry:
    """A function of `market_sim.plots`. It gets a file where it `is_drawn` and has something to draw.

    The report shows it only if it also `is_telling`. The file stays, as users' programs may expect it.
    """

    function: str
    section: str
    metric: str | None = None
    is_drawn: Callable[[Any], bool] = lambda _: True
    is_telling: Callable[[Any], bool] = lambda _: True

    @property
    def name(self) -> str:
        return f"{self.function}_{self.metric}" if self.metric else self.function


@dataclass(frozen=True)
class Picture:
    """`files` holds the figure in each format that was asked for."""

    entry: FigureEntry
    title: str
    caption: str
    files: dict[str, bytes]


def _has_days(results: Any) -> bool:
    return len(results.market) > 1


def _price_moves(results: Any) -> bool:
    return bool(results.market["storage_price"].round(4).nunique(dropna=False) > 1)


def _has_feeder(results: Any) -> bool:
    return not results.feeder.empty


def _has_export_limits(results: Any) -> bool:
    return "hours_export_limited" in results.market and bool(results.market["hours_export_limited"].any())


def _has_homes(results: Any) -> bool:
    return len(results.households) > 1


def _has_strategies(results: Any) -> bool:
    return bool(results.households["strategy"].nunique() > 1)


def _has_savings(results: Any) -> bool:
    return _has_homes(results) and bool((results.households["saving"].abs() >= NOTICED).any())


def _has_sides(results: Any) -> bool:
    """Whether anybody gained or lost."""
    gains = (results.households["saving"], results.market["aggregator_profit"])
    return any(abs(gain.sum()) >= NOTICED for gain in gains)


def _has_rentals(results: Any) -> bool:
    return bool(results.market["rented_kwh"].any() or results.trades)


def _sharing_price_follows_the_street(results: Any) -> bool:
    return results.config.get("sharing", {}).get("price") in ("marginal", "supply_demand")


def _has_months(results: Any) -> bool:
    return len(results.market) > LONG_RUN_DAYS


def _compares_homes(comparison: Any) -> bool:
    return len(comparison.household_costs(comparison.comparison["scenario"][:2].tolist())) > 1


def _differs(comparison: Any, metric: str) -> bool:
    """Whether the scenarios differ in it, as it is shown. A lone scenario has only its interval to show."""
    table, quantity = comparison.comparison, METRICS[metric]
    if metric not in table or not quantity.shows_any(table[metric]):
        return False
    return len(table) == 1 or table[metric].map(quantity.text).nunique() > 1


def _for_metrics(function: str, section: str, applies: Callable[[Any], bool], *metrics: str) -> list[FigureEntry]:
    def entry(metric: str) -> FigureEntry:
        def is_drawn(saved: Any) -> bool:
            table = saved.comparison
            return applies(saved) and metric in table and (table[metric].abs() > 1e-9).any()

        return FigureEntry(function, section, metric, is_drawn, lambda saved: _differs(saved, metric))

    return [entry(metric) for metric in metrics]


_MAIN = ("household_cost", "sharing_gain", "aggregator_profit", "utility_margin", "community_peak_kw")
_GRID = ("max_transformer_loading", "hours_outside_limits")
_WHO, _SIDE_BY_SIDE = "Who gained and who lost", "Scenarios side by side"

CATALOGUE = {
    "run": (
        FigureEntry("gain_split", _WHO, is_telling=_has_sides),
        FigureEntry("household_savings", _WHO, is_telling=_has_savings),
        FigureEntry("household_losses", _WHO),
        FigureEntry("household_costs", _WHO, is_telling=_has_homes),
        FigureEntry("membership_gains", _WHO, is_telling=_has_homes),
        FigureEntry("shared_energy", _WHO),
        FigureEntry("savings_by_equipment", _WHO, is_drawn=_has_savings),
        FigureEntry("savings_by_strategy", _WHO, is_drawn=_has_homes, is_telling=_has_strategies),
        FigureEntry("monthly_costs", "Month by month", is_drawn=_has_months),
        FigureEntry(
            "monthly_gains", "Month by month", is_drawn=lambda results: _has_months(results) and _has_sides(results)
        ),
        FigureEntry("demand_against_price", "The market"),
        FigureEntry("profit_against_price", "The market"),
        FigureEntry("price_over_time", "The market", is_drawn=_price_moves),
        FigureEntry("profit_over_time", "The market", is_drawn=_has_days, is_telling=_has_rentals),
        FigureEntry("storage_over_time", "The market", is_drawn=_has_days, is_telling=_has_rentals),
        FigureEntry("sharing_price", "The market", is_drawn=_sharing_price_follows_the_street),
        FigureEntry("adoption_over_time", "Adoption"),
        FigureEntry("adoption_graph", "Adoption"),
        FigureEntry("battery_level", "The shared battery"),
        FigureEntry("battery_power", "The shared battery"),
        FigureEntry("cash_flow", "The business case"),
        FigureEntry("community_load", "The load"),
        FigureEntry("load_duration", "The load"),
        FigureEntry("load_heat_map", "The load", is_drawn=_has_days),
        FigureEntry("household_peaks", "The load", is_telling=_has_homes),
        FigureEntry("peaks_by_strategy", "The load", is_drawn=_has_strategies),
        FigureEntry("feeder_voltage", "The feeder", is_drawn=_has_feeder),
        FigureEntry(
            "feeder_gains", "The feeder", is_drawn=lambda results: _has_feeder(results) and _has_savings(results)
        ),
        FigureEntry("feeder_loading", "The feeder", is_drawn=_has_feeder),
        FigureEntry("export_limit", "The feeder", is_drawn=_has_export_limits),
        FigureEntry("held_back_pv", "The feeder", is_drawn=_has_export_limits),
        FigureEntry("home_day", "One home's day"),
    ),
    "comparison": (
        FigureEntry("gain_shares", "Against the yardstick"),
        FigureEntry("scenario_ranges", "How sure it is"),
        FigureEntry("tornado", "How sure it is"),
        FigureEntry("npv_against_size", "The business case", is_drawn=lambda saved: _differs(saved, "npv")),
        *_for_metrics("scenario_bars", "The business case", lambda _: True, "own_payback_years", "own_npv"),
        FigureEntry("gain_split", _WHO),
        FigureEntry("household_differences", _WHO, is_telling=_compares_homes),
        FigureEntry("scenario_prices", "The market"),
        FigureEntry("profit_against_saving", "The market", is_drawn=lambda saved: _differs(saved, "aggregator_profit")),
        *_for_metrics("scenario_bars", _SIDE_BY_SIDE, lambda saved: not saved.manifest["swept"], *_MAIN, *_GRID),
        *_for_metrics("scenario_differences", _SIDE_BY_SIDE, lambda saved: saved.manifest["replications"] > 1, *_MAIN),
        *_for_metrics("sweep_curves", "The sweep", lambda saved: saved.manifest["swept"], *_MAIN, *_GRID),
        *_for_metrics("sweep_heat_map", "The sweep", lambda saved: saved.manifest["swept"][1:], *_MAIN),
    ),
    "sizing": (
        FigureEntry("sizing_surface", "Sizes and costs"),
        FigureEntry("sizing_costs", "Sizes and costs"),
        FigureEntry("cash_flow", "The business case"),
    ),
}


def entries(saved: Saved) -> list[FigureEntry]:
    """Those that are worth showing."""
    return [entry for entry in CATALOGUE[saved.kind] if entry.is_drawn(saved) and entry.is_telling(saved)]


def picture(saved: Saved, entry: FigureEntry, formats: Collection[str] = ("png",), **options: object) -> Picture | None:
    """None if there is nothing to draw."""
    import market_sim.plots as plots
    from market_sim.plots.style import rendered

    try:
        ax = getattr(plots, entry.function)(saved, **options, **({"metric": entry.metric} if entry.metric else {}))
    except plots.NothingToDraw:
        return None
    files = {file_format: rendered(ax, file_format) for file_format in sorted(formats)}
    return Picture(entry, ax.get_title("left").replace(r"\$", "$"), ax.get_label(), files)


def pictures(saved: Saved, formats: Collection[str]) -> Iterator[Picture]:
    return filter(None, (picture(saved, entry, formats) for entry in CATALOGUE[saved.kind] if entry.is_drawn(saved)))
