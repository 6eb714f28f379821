"""A home's rows of `sizing.csv` and `cost_surface.csv`, and its notes."""

from collections.abc import Iterator
from dataclasses import asdict
from math import isnan, nan

from market_sim.config.sizing import SizingParams
from market_sim.studies.sizing.home import HomeSizes, HomeToSize
from market_sim.studies.sizing.optimal import Sizes

Row = dict[str, object]
SLIGHT = 1e-6


def sizing_rows(home: HomeToSize, found: HomeSizes, params: SizingParams) -> list[Row]:
    """One for each method."""

    def above_optimum(sizes: Sizes) -> float:
        least = found.optimal.cost_per_day
        return sizes.cost_per_day / least - 1 if least > 0 else nan

    def row(method: str, sizes: Sizes, gap_per_day: float, real: Sizes) -> Row:
        row: Row = {
            "method": method,
            **_sizes_row(home, sizes),
            "gap_per_day": gap_per_day,
            "feasible": not isnan(sizes.cost_per_day),
            "passive_cost_per_day": found.passive.cost_per_day,
            "passive_connection_kw": found.passive.connection_kw,
            "rules_cost_at_optimal_sizes": found.rules_at_optimal.cost_per_day,
            "value_of_information": above_optimum(found.rules_at_optimal),
            "refitted_connection_kw": found.refitted.connection_kw,
            "refitted_value_of_information": above_optimum(found.refitted),
            "real_cost_per_day": real.cost_per_day,
            "real_passive_cost_per_day": found.real_passive.cost_per_day,
            "unserved_kwh": real.unserved_kwh_per_day * len(home.days),
        }
        if params.investment:
            saving = found.real_passive.cost_per_day - real.cost_per_day
            row |= asdict(params.business_case(real.pv_kw, real.battery_kwh, saving))
        return row

    return [
        row("optimal", found.optimal, found.optimal.gap_per_day, found.real_optimal),
        row("rules", found.rules, nan, found.real_rules),
    ]


def surface_rows(home: HomeToSize, found: HomeSizes) -> list[Row]:
    return [_sizes_row(home, sizes) for sizes in found.surface]


def _sizes_row(home: HomeToSize, sizes: Sizes) -> Row:
    return {
        "pv_kw": _kept_pv_kw(home) if home.keeps_pv else sizes.pv_kw,
        "battery_kwh": sizes.battery_kwh,
        "connection_kw": sizes.connection_kw,
        "cost_per_day": sizes.cost_per_day,
    }


def _kept_pv_kw(home: HomeToSize) -> float:
    """It is unknown for PV that is given by its output alone, or that only a meter's exports show."""
    if home.params.pv is None:
        return nan if home.pv_kw.any() else 0.0
    return nan if home.params.pv.peak_kw is None else home.params.pv.peak_kw


def notes(home: HomeToSize, found: HomeSizes, params: SizingParams) -> Iterator[str]:
    terms = params.investment
    if terms and terms.grant > terms.fixed + terms.price(found.optimal.pv_kw, found.optimal.battery_kwh) + SLIGHT:
        yield (
            "the grant is more than the price of the optimal sizes, and pays only that price. Larger sizes would cost "
            "no more and may save more: compare them with a sweep"
        )
    if found.real_optimal.unserved_kwh_per_day > SLIGHT or found.real_rules.unserved_kwh_per_day > SLIGHT:
        yield (
            "mean days hide peaks, so on the real days these sizes leave load unserved, which real_cost_per_day does "
            "not count. Size with days: each"
        )
    if home.params.pv is None and not home.keeps_pv:
        yield "there is no pv to scale, so none is installed"
    if home.params.battery or home.params.inverter:
        yield "the battery is that of the sizing section, and an inverter is left out"
    if isnan(found.rules_at_optimal.cost_per_day):
        yield "the LP's connection is too small for the rules; see refitted_value_of_information"
    if found.passive.connection_kw > found.most_connection_kw + SLIGHT:
        yield "the cost with nothing bought needs a connection above its limit"
    if found.refitted.connection_kw > found.most_connection_kw + SLIGHT:
        yield "the refitted connection is above its limit"
    if found.optimal.gap_per_day > SLIGHT:
        yield "prices reward two-way flow, so the optimum is proven only to gap_per_day"
