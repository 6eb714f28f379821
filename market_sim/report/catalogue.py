"""Which figures an output folder gets, and in what order. Matplotlib is imported only when they are drawn."""

from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from market_sim.results.quantities import METRICS, NOTICED, OF_THE_NET_FLOW
from market_sim.results.saved import Saved

LONG_RUN_DAYS = 45
WEEK = 7

Condition = Callable[[Any], bool]
"""A question to the results of a run, a comparison or a sizing."""


def _always(_: Any) -> bool:
    return True


def _never(_: Any) -> bool:
    return False


@dataclass(frozen=True)
class FigureEntry:
    """A function of `market_sim.plots`, and the `section` of the dashboard that shows it.

    It gets a file where it `is_drawn` and has something to draw. The report shows it only if it also `helps_to_decide`.
    """

    function: str
    section: str
    metric: str | None = None
    is_drawn: Condition = _always
    helps_to_decide: Condition = _never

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


def _has_two_sides(results: Any) -> bool:
    """Whether anyone beside the households is known to gain or lose."""
    market = results.market
    return _has_sides(results) and bool(market["aggregator_profit"].any() or market["utility_margin"].notna().all())


def _shows_savings(results: Any) -> bool:
    """In a community, what membership is worth says more."""
    return _has_savings(results) and "sharing" not in results.config


def _shows_only_costs(results: Any) -> bool:
    return _has_homes(results) and not _has_savings(results) and "sharing" not in results.config


def _has_fixed_battery(results: Any) -> bool:
    return results.shared_battery.get("capacity_kwh") is not None


def _has_weeks(results: Any) -> bool:
    return len(results.market) > WEEK


def _has_one_home(results: Any) -> bool:
    return not _has_homes(results)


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


def _has_no_yardstick(comparison: Any) -> bool:
    return bool(comparison.ranked().empty)


def _is_swept(comparison: Any) -> bool:
    return bool(comparison.manifest["swept"])


def _is_replicated(comparison: Any) -> bool:
    return bool(comparison.manifest["replications"] > 1)


def _has_parties(comparison: Any) -> bool:
    """With only the households' gain known, their cost says the same."""
    others = comparison.comparison[["aggregator_profit", "utility_gain"]]
    return _has_no_yardstick(comparison) and bool((others.abs() >= NOTICED).any(axis=None))


def _decides(comparison: Any, metric: str) -> bool:
    """Whether a figure of this metric says something that no other figure of the report does."""
    if metric in _GRID or metric == "own_npv":
        return _differs(comparison, metric)
    if metric in _PEAKS:
        is_apt = (metric in OF_THE_NET_FLOW.values()) == comparison.shows_net_flow
        has_feeder = "max_transformer_loading" in comparison.comparison
        return is_apt and not has_feeder and _has_no_yardstick(comparison) and _differs(comparison, metric)
    if metric == "aggregator_profit" and (not _is_swept(comparison) or _differs(comparison, "npv")):
        return False
    return metric in _DECIDING and _has_no_yardstick(comparison) and _differs(comparison, metric)


def _for_metrics(
    function: str, section: str, metrics: Iterable[str], applies: Condition, in_report: Condition = _always
) -> list[FigureEntry]:
    def entry(metric: str) -> FigureEntry:
        def is_drawn(saved: Any) -> bool:
            table = saved.comparison
            if metric == "street_peak_kw" and not saved.shows_net_flow:
                return False
            return applies(saved) and metric in table and (table[metric].abs() > 1e-9).any()

        def helps_to_decide(saved: Any) -> bool:
            return in_report(saved) and _decides(saved, metric)

        return FigureEntry(function, section, metric, is_drawn, helps_to_decide)

    return [entry(metric) for metric in metrics]


def _all_of(*conditions: Condition) -> Condition:
    return lambda saved: all(condition(saved) for condition in conditions)


def _not(condition: Condition) -> Condition:
    return lambda saved: not condition(saved)


def _has_two_keys(comparison: Any) -> bool:
    return len(comparison.manifest["swept"]) > 1


_PEAKS = ("community_peak_kw", "street_peak_kw")
_MAIN = ("household_cost", "sharing_gain", "aggregator_profit", "utility_margin", *_PEAKS)
_DECIDING = ("household_cost", "aggregator_profit")
_GRID = ("max_transformer_loading", "hours_outside_limits")
_WHO = "Who gained and who lost"
_SIDE_BY_SIDE = "Scenarios side by side"
_CASE = "The business case"

CATALOGUE = {
    "run": (
        FigureEntry("cash_flow", _CASE, helps_to_decide=_always),
        FigureEntry("gain_split", _WHO, helps_to_decide=_has_two_sides),
        FigureEntry("household_savings", _WHO, helps_to_decide=_shows_savings),
        FigureEntry("household_losses", _WHO, helps_to_decide=_has_homes),
        FigureEntry("household_costs", _WHO, helps_to_decide=_shows_only_costs),
        FigureEntry("membership_gains", _WHO, helps_to_decide=_has_homes),
        FigureEntry("shared_energy", _WHO, helps_to_decide=_always),
        FigureEntry("savings_by_equipment", _WHO, is_drawn=_has_savings),
        FigureEntry("savings_by_strategy", _WHO, is_drawn=_has_homes),
        FigureEntry("monthly_costs", "Month by month", is_drawn=_has_months, helps_to_decide=_not(_has_sides)),
        FigureEntry("monthly_gains", "Month by month", None, _all_of(_has_months, _has_sides), _always),
        FigureEntry("demand_against_price", "The market"),
        FigureEntry("profit_against_price", "The market", helps_to_decide=_always),
        FigureEntry("price_over_time", "The market", is_drawn=_price_moves, helps_to_decide=_has_weeks),
        FigureEntry("profit_over_time", "The market", is_drawn=_has_days),
        FigureEntry("storage_over_time", "The market", is_drawn=_has_days),
        FigureEntry("sharing_price", "The market", is_drawn=_sharing_price_follows_the_street),
        FigureEntry("adoption_over_time", "Adoption", helps_to_decide=_always),
        FigureEntry("adoption_graph", "Adoption"),
        FigureEntry("battery_level", "The shared battery", helps_to_decide=_has_fixed_battery),
        FigureEntry("battery_power", "The shared battery"),
        FigureEntry("community_load", "The load", helps_to_decide=_has_homes),
        FigureEntry("load_duration", "The load"),
        FigureEntry("load_heat_map", "The load", is_drawn=_has_days),
        FigureEntry("household_peaks", "The load"),
        FigureEntry("peaks_by_strategy", "The load", is_drawn=_has_strategies),
        FigureEntry("feeder_voltage", "The feeder", is_drawn=_has_feeder, helps_to_decide=_always),
        FigureEntry("feeder_gains", "The feeder", is_drawn=_all_of(_has_feeder, _has_savings)),
        FigureEntry("feeder_loading", "The feeder", is_drawn=_has_feeder, helps_to_decide=_always),
        FigureEntry("export_limit", "The feeder", is_drawn=_has_export_limits),
        FigureEntry("held_back_pv", "The feeder", is_drawn=_has_export_limits, helps_to_decide=_always),
        FigureEntry("home_day", "One home's day", helps_to_decide=_has_one_home),
    ),
    "comparison": (
        FigureEntry("gain_shares", "Against the yardstick", helps_to_decide=_always),
        FigureEntry("scenario_ranges", "How sure it is", helps_to_decide=_always),
        FigureEntry("tornado", "How sure it is", helps_to_decide=_always),
        FigureEntry("npv_against_size", _CASE, None, lambda saved: _differs(saved, "npv"), _always),
        *_for_metrics("scenario_bars", _CASE, ("own_payback_years", "own_npv"), _always),
        FigureEntry("gain_split", _WHO, helps_to_decide=_has_parties),
        FigureEntry("household_differences", _WHO, helps_to_decide=_compares_homes),
        FigureEntry("scenario_prices", "The market"),
        FigureEntry("profit_against_saving", "The market", is_drawn=lambda saved: _differs(saved, "aggregator_profit")),
        *_for_metrics("scenario_bars", _SIDE_BY_SIDE, _MAIN, _not(_is_swept), in_report=_not(_is_replicated)),
        *_for_metrics("scenario_bars", _SIDE_BY_SIDE, _GRID, _not(_is_swept)),
        *_for_metrics("scenario_differences", _SIDE_BY_SIDE, _MAIN, _is_replicated, in_report=_not(_is_swept)),
        *_for_metrics("sweep_curves", "The sweep", (*_MAIN, *_GRID), _is_swept),
        *_for_metrics("sweep_heat_map", "The sweep", _MAIN, _has_two_keys, in_report=_never),
    ),
    "sizing": (
        FigureEntry("sizing_surface", "Sizes and costs", helps_to_decide=_always),
        FigureEntry("sizing_costs", "Sizes and costs", helps_to_decide=_always),
        FigureEntry("cash_flow", _CASE, helps_to_decide=_always),
    ),
}


def entries(saved: Saved) -> list[FigureEntry]:
    """Return those that are drawn for these results."""
    return [entry for entry in CATALOGUE[saved.kind] if entry.is_drawn(saved)]


def picture(saved: Saved, entry: FigureEntry, formats: Collection[str] = ("png",), **options: object) -> Picture | None:
    """None if there is nothing to draw."""
    import market_sim.plots as plots
    from market_sim.plots.style import rendered

    if entry.metric:
        options["metric"] = entry.metric
    try:
        ax = getattr(plots, entry.function)(saved, **options)
    except plots.NothingToDraw:
        return None
    files = {file_format: rendered(ax, file_format) for file_format in sorted(formats)}
    return Picture(entry, ax.get_title("left").replace(r"\$", "$"), ax.get_label(), files)


def pictures(saved: Saved, formats: Collection[str], for_report: bool) -> Iterator[Picture]:
    """Draw each figure in these formats, and those that a report shows as PNG too."""
    for entry in entries(saved):
        needed = set(formats)
        if for_report and entry.helps_to_decide(saved):
            needed.add("png")
        if needed and (drawn := picture(saved, entry, needed)):
            yield drawn
