"""The assumptions that make a result look better than real life would."""

from collections.abc import Callable, Iterator

from market_sim.config.notes import counted, names_by_text
from market_sim.report.comparison_findings import MOST_OPENED, opened_scenarios
from market_sim.report.overview import named
from market_sim.results.comparison import ComparisonTables
from market_sim.results.run import RunTables
from market_sim.results.saved import Saved
from market_sim.results.sizing import SizingTables

_WITHOUT_A_PLAN = ("passive", "self_consumption", "night_myopic")
_WITHOUT_A_FORECAST = ("perfect_foresight", "dp_full_horizon")
_ALL_KNOWING = ("optimal", "two_part", "personalised", "sweep")


def notes_on_synthetic_data(saved: Saved) -> list[str]:
    return [note for note in saved.manifest["notes"] if "synthetic" in note or "are drawn" in note]


def assumptions(saved: Saved) -> list[str]:
    """Return all that may flatter the result."""
    if isinstance(saved, SizingTables):
        return [*_of_sizing(saved), *notes_on_synthetic_data(saved)]
    said = [*free_batteries(saved), *_in_each_run(saved, _of_run)]
    if isinstance(saved, ComparisonTables) and len(saved.comparison) - len(saved.failures) > MOST_OPENED:
        said.append(f"Only the first {MOST_OPENED} scenarios were looked at for this list.")
    return said + notes_on_synthetic_data(saved)


def free_batteries(saved: Saved) -> list[str]:
    """Name the batteries that have no price. No other assumption moves a verdict as far."""
    return _in_each_run(saved, _free_in_run)


def _in_each_run(saved: Saved, sentences: Callable[[RunTables], Iterator[str]]) -> list[str]:
    """Return each sentence once, with the scenarios that it holds for unless it holds for all."""
    if isinstance(saved, RunTables):
        return list(sentences(saved))
    assert isinstance(saved, ComparisonTables)
    opened = opened_scenarios(saved)
    found = names_by_text((name, text) for name in opened for text in sentences(saved.first_run(name)))
    return [text if len(where) == len(opened) else f"In {named(where)}: {text}" for text, where in found.items()]


def _is_operated(results: RunTables) -> bool:
    return bool(results.market["rented_kwh"].any() or results.trades)


def _free_in_run(results: RunTables) -> Iterator[str]:
    market, homes = results.market, results.households
    if results.has_pool and results.shared_battery["capacity_kwh"] and not market["pool_capital_cost"].any():
        yield "The pooled battery costs nothing to buy. Give its price under sharing.battery.investment."
    if _is_operated(results) and not market["capital_cost"].any():
        # An investment needs a fixed size, or a rent that is held for the run. A daily cost goes with any.
        key = "capital_cost_per_kwh_day" if results.shared_battery.get("capacity_kwh") is None else "investment"
        yield f"The shared battery costs nothing to buy. Give its price under aggregator.battery.{key}."
    owners = homes[homes["battery_kwh"] > 0]
    if (is_free := (owners["capital_cost"] == 0) & (owners["wear_cost"] == 0)).any():
        which = "Own batteries" if is_free.all() else "Some own batteries"
        yield f"{which} cost nothing to buy, so the saving is not a profit. Give a price under battery.investment."


def _of_run(results: RunTables) -> Iterator[str]:
    market, homes = results.market, results.households
    if _is_operated(results) and results.config["aggregator"]["pricing"].get("policy") in _ALL_KNOWING:
        yield "The aggregator knows what each home would rent at every price, before it sets one."
    is_sharing_charged = results.config.get("sharing", {}).get("fee_per_kwh")
    if is_sharing_charged and homes["charge_kwh"][homes["days_rented"] > 0].any() and not homes["wheeling_fee"].any():
        yield "Shared energy bears a fee, but rented storage none. Set one with the tariff's wheeling_fee_per_kwh."
    owners = homes[homes["battery_kwh"] > 0]
    if ((owners["capital_cost"] == 0) & (owners["wear_cost"] > 0)).any():
        yield "An own battery costs only its wear. The interest on its price, and its ageing while idle, are left out."
    planners = homes[~homes["strategy"].isin(_WITHOUT_A_PLAN)]
    errors_kwh = planners["load_forecast_error_kwh"] + planners["pv_forecast_error_kwh"]
    if (is_exact := (errors_kwh == 0) | planners["strategy"].isin(_WITHOUT_A_FORECAST)).any():
        who = "Homes" if is_exact.all() else "Some homes"
        yield f"{who} plan with perfect foresight of their load and PV. For a real controller, set forecast: yesterday."
    if planners.reindex(columns=["car_kwh", "heat_pump_kwh", "hot_water_kwh"]).gt(0).any(axis=None):
        yield "Plans know the cars' trips, the temperature and the use of hot water exactly."
    if _never_ages(results):
        yield "The battery earns as much in its last year as in its first. To let it age, set investment.fade_per_year."
    yield from _of_length(len(market))


def _never_ages(results: RunTables) -> bool:
    """Whether a battery is bought that neither fades nor is charged for wear."""
    batteries = [results.shared_battery, *(home.get("battery") for home in results.config["households"])]
    bought = [battery for battery in batteries if isinstance(battery, dict) and battery.get("investment")]
    return any(not (battery["investment"].get("fade_per_year") or battery.get("wear")) for battery in bought)


def _of_length(days: int) -> Iterator[str]:
    if days < 365:
        yield (
            f"The run covers only {counted(days, 'day')}. Seasons differ, so a yearly figure scaled from it can be far "
            "off. Run a whole year before a purchase."
        )


def _of_sizing(sizing: SizingTables) -> Iterator[str]:
    yield "The sizes with foresight know every day in advance. Those under the rules are what a plain controller needs."
    yield "The battery never wears, and can use all of its capacity."
    if sizing.config["sizing"]["days"] == "seasons":
        yield "The sizes are found on each season's mean day, which hides peaks and dull days."
    yield from _of_length(sizing.config["time"]["days"])
