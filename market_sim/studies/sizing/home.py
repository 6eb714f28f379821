"""One home as sizing sees it, and its sizes by both methods."""

from contextlib import suppress
from dataclasses import dataclass, replace
from math import inf, isnan

import numpy as np

from agents.core.clock import Day
from agents.core.errors import InfeasibleError
from agents.core.params import Array
from agents.devices.grid import GridLimits
from agents.home.params import HouseholdParams
from agents.questions.answering import Answerer
from agents.questions.situation import Situation
from agents.questions.whole_run import place_devices
from agents.solving.solver import Solver
from agents.tariffs.tariff import Prices, days_in_month
from market_sim.config.sizing import SizingParams
from market_sim.studies.sizing.days import SizingDays, each_day, seasons
from market_sim.studies.sizing.optimal import Sizes, best_operation, optimal_sizes
from market_sim.studies.sizing.rules import rules_cost, rules_flows, rules_operation, search

MOST_PLACINGS = 3
SAME_PV = 0.02
"""Devices are not placed again for a PV that differs by less than this share."""


@dataclass(frozen=True, eq=False)
class HomeToSize:
    """`load_kw` leaves out its devices, which are placed on the `device_days`. Those and `pv_kw` have its own PV."""

    params: HouseholdParams
    days: tuple[Day, ...]
    load_kw: Array
    pv_kw: Array
    prices: Prices
    grid: GridLimits
    device_days: list[Situation]
    keeps_pv: bool

    @property
    def pv_size(self) -> float:
        """The size of its own PV. One that is kept counts as 1, since its peak power need not be known."""
        pv = self.params.pv
        return pv.peak_kw if pv and pv.peak_kw and not self.keeps_pv else 1.0

    def load_beside(self, pv_kw: float, answerer: Answerer) -> Array:
        """Its load with the devices where its strategy puts them, if it has this much PV and no battery."""
        days = [replace(day.with_pv_times(pv_kw / self.pv_size), inverter=None) for day in self.device_days]
        return sum(place_devices(self.params.name, days, answerer), self.load_kw)

    def sizing_days(self, load_kw: Array, kind: str) -> SizingDays:
        """The mean days of the `seasons`, or `each` day."""
        prices = self.prices
        tariff = prices.tariff
        series = {
            "load_kw": load_kw,
            "pv_per_kwp": self.pv_kw / self.pv_size,
            "import_price": prices.import_price,
            "export_price": prices.export_price,
            "import_limit_kw": np.broadcast_to(self.grid.max_import_kw, len(load_kw)),
            "export_limit_kw": np.broadcast_to(self.grid.max_export_kw, len(load_kw)),
        }
        edges, shares, values = (seasons if kind == "seasons" else each_day)(self.days, list(series.values()))
        months_per_day = float(np.mean([1 / days_in_month(day.date) for day in self.days]))
        return SizingDays(
            hours=self.days[0].step_hours,
            edges=edges,
            shares=shares,
            peak_price_per_kw=prices.taxed(tariff.demand_charge.price_per_kw) if tariff.demand_charge else 0.0,
            daily_charge=prices.daily_charge + prices.taxed(tariff.monthly_charge) * months_per_day,
            **dict(zip(series, values, strict=True)),
        )


@dataclass(frozen=True)
class HomeSizes:
    """What was found for a home. Each `real_` entry has the same sizes on every day of the run."""

    optimal: Sizes
    real_optimal: Sizes
    rules: Sizes
    real_rules: Sizes
    passive: Sizes
    """Nothing bought, and a connection that carries the peak."""
    real_passive: Sizes
    rules_at_optimal: Sizes
    """The rules with the sizes of `optimal`."""
    refitted: Sizes
    """The same with the connection that the rules need."""
    surface: list[Sizes]
    most_connection_kw: float


def size_home(home: HomeToSize, params: SizingParams, solver: Solver, answerer: Answerer) -> HomeSizes:
    """`solver` finds the sizes, and `answerer` places the devices."""
    most_kw = min(
        inf if params.max_connection_kw is None else params.max_connection_kw, np.max(home.grid.max_import_kw)
    )
    params = params.model_copy(update={"max_connection_kw": float(most_kw) if most_kw < inf else None})
    if params.keep_pv or home.params.pv is None:
        params = params.model_copy(update={"max_pv_kw": params.kept_pv})
    passive_kw = home.load_beside(params.kept_pv, answerer)
    load_kw, optimal = _optimal_with_its_load(home, passive_kw, params, solver, answerer)
    days = home.sizing_days(load_kw, params.days)
    real = home.sizing_days(load_kw, "each")
    if params.investment and params.investment.capital_cost_per_day(0.0):
        # The LP knows no cost that is the same at every size.
        nothing = params.model_copy(update={"max_pv_kw": params.kept_pv, "max_battery_kwh": 0.0})
        with suppress(InfeasibleError):
            bare_days = home.sizing_days(passive_kw, params.days)
            bare = optimal_sizes(bare_days, nothing, solver)
            if bare.cost_per_day <= optimal.cost_per_day:
                optimal = bare
                days = bare_days
                real = home.sizing_days(passive_kw, "each")
    rules, surface = search(days, params, optimal)
    rules_real = real
    if home.device_days and abs(rules.pv_kw - optimal.pv_kw) > SAME_PV * optimal.pv_kw:
        rules_kw = home.load_beside(rules.pv_kw, answerer)
        rules, surface = search(home.sizing_days(rules_kw, params.days), params, rules)
        rules_real = home.sizing_days(rules_kw, "each")
    optimal = _with_directions_of(rules, optimal, days, params, solver)
    unbounded = params.model_copy(update={"max_connection_kw": None})

    def passive(kind: str) -> Sizes:
        return rules_cost(home.sizing_days(passive_kw, kind).without_import_limit(), unbounded, params.kept_pv, 0.0)

    return HomeSizes(
        optimal=optimal,
        real_optimal=best_operation(real, params, solver, optimal) if params.days == "seasons" else optimal,
        rules=rules,
        real_rules=rules_operation(rules_real, params, rules),
        passive=passive(params.days),
        real_passive=passive("each"),
        rules_at_optimal=rules_cost(days, params, optimal.pv_kw, optimal.battery_kwh, optimal.connection_kw),
        refitted=rules_cost(days.without_import_limit(), unbounded, optimal.pv_kw, optimal.battery_kwh),
        surface=surface,
        most_connection_kw=float(most_kw),
    )


def _optimal_with_its_load(
    home: HomeToSize, passive_kw: Array, params: SizingParams, solver: Solver, answerer: Answerer
) -> tuple[Array, Sizes]:
    """Devices follow the PV, and the best PV follows the load. So the two are found in turn, from nothing bought."""
    load_kw = passive_kw
    placed_for_kw = params.kept_pv
    optimal = optimal_sizes(home.sizing_days(load_kw, params.days), params, solver)
    for _ in range(MOST_PLACINGS):
        if abs(optimal.pv_kw - placed_for_kw) <= SAME_PV * optimal.pv_kw:
            break
        placed_for_kw = optimal.pv_kw
        moved_kw = home.load_beside(placed_for_kw, answerer)
        if np.array_equal(moved_kw, load_kw):
            break
        load_kw = moved_kw
        optimal = optimal_sizes(home.sizing_days(load_kw, params.days), params, solver)
    return load_kw, optimal


def _with_directions_of(rules: Sizes, optimal: Sizes, days: SizingDays, params: SizingParams, solver: Solver) -> Sizes:
    """The LP chose its directions at sizes that two-way flow had made look best. Those of the rules may be better."""
    if optimal.gap_per_day <= 0 or isnan(rules.cost_per_day):
        return optimal
    exporting = rules_flows(days, params, rules.pv_kw, rules.battery_kwh).export_kw > 0
    other = optimal_sizes(days, params, solver, exporting)
    gain = optimal.cost_per_day - other.cost_per_day
    return replace(other, gap_per_day=max(optimal.gap_per_day - gain, 0.0)) if gain > 0 else optimal
