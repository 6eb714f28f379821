"""One home's day as a whole Pyomo model."""

import datetime as dt
from dataclasses import replace
from difflib import get_close_matches
from math import isfinite
from numbers import Real

import pyomo.environ as pyo

from agents.core.errors import InputError
from agents.home.outcome import HouseholdOutcome
from agents.household import Household
from agents.planning.scaling import IN_MONEY
from agents.questions.situation import Situation
from agents.solving.solver import Solver
from agents.strategies.scheduled import Scheduled
from market_sim.config.load import ConfigSource, load_config
from market_sim.simulation.model import MarketModel
from market_sim.studies.run import checked_model


def household_problem(
    config: ConfigSource, household: str, date: dt.date | str | None = None, storage_price: float | None = None
) -> pyo.ConcreteModel:
    """One home's day as a Pyomo model, binaries included, to inspect, to extend or to hand to any solver.

    The run is simulated up to that day, so the model starts from the levels and the monthly totals that the home has
    by then. A renter's model is that of `virtual_storage`, and any other home's that of `scheduled`, which looks into
    tomorrow if there is a battery, a car or heating. Loads and PV are the home's forecasts.

    The objective is in the config's currency. For a renter with a perfect forecast and no car, heating, monthly term
    or sharing, its optimum is the day's `total_cost`.

    Args:
        config: A YAML file's path, or the same content as a dict.
        household: The home's name, as in `households.csv`.
        date: A day of the run, as a date or as "2025-06-03". By default the first.
        storage_price: A renter's rent per kWh and day, with no rationing. By default it gets what the run offers it.

    Returns:
        An unsolved `ConcreteModel`. Its variables include `import_kw`, `export_kw`, `charge_kw`, `discharge_kw` and
        `stored_kwh` by step, and a renter's `rented_kwh`. Each appliance, heater and car is a block in `device`.

    Raises:
        InputError: For an unknown home or day, or a `storage_price` for a home that does not rent.

    Example:
        >>> model = market_sim.household_problem("street.yaml", "anna", storage_price=0.05)
        >>> pyomo.environ.SolverFactory("appsi_highs").solve(model)
        >>> model.rented_kwh.value
    """
    if storage_price is not None and not _is_price(storage_price):
        raise InputError(f"storage_price is {storage_price!r}, but it must be a number of at least 0, or None.")
    run = checked_model(load_config(config))
    home = _home_named(run, household)
    for _ in range(_day_number(run, date) + 1):
        run.step()
    question = run.households.asked[home.name]
    situation = question.situation
    (price,) = question.arguments
    if storage_price is not None:
        if run.aggregator is None or not situation.strategy.rents:
            raise InputError(
                f"storage_price is for a home that rents from an aggregator by the day, which {household!r} does not. "
                "Leave it out."
            )
        situation = replace(situation, rental=run.aggregator.params.terms)
        price = float(storage_price)
    model = whole_model(situation, price)
    model.fixed_cost = pyo.Param(initialize=_fixed_cost(home.outcome))
    model.objective.set_value(model.cost + model.fixed_cost)
    model.name = f"{household} on {situation.outlook.days[0].date}"
    return model


def whole_model(situation: Situation, storage_price: float | None) -> pyo.ConcreteModel:
    strategy = situation.strategy
    planner = replace(situation.planner(Solver()), scaling=IN_MONEY)
    if strategy.rents and storage_price is not None:
        return planner.renting_problem.whole_model(planner.renting_problem.rent(storage_price))
    hours = strategy.horizon_hours if isinstance(strategy, Scheduled) else Scheduled().horizon_hours
    return planner.problem(hours).whole_model()


def _fixed_cost(outcome: HouseholdOutcome) -> float:
    """The day's charges that no plan can change."""
    bill = outcome.reading.bill
    return bill.daily_charge + bill.monthly_charge + outcome.switching_cost


def _is_price(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and isfinite(value) and float(value) >= 0


def _home_named(run: MarketModel, name: str) -> Household:
    homes = {home.name: home for home in run.households}
    if name not in homes:
        (nearest,) = get_close_matches(str(name), homes, n=1, cutoff=0)
        raise InputError(f"The config has no household named {name!r}. Did you mean {nearest!r}?")
    return homes[name]


def _day_number(run: MarketModel, date: dt.date | str | None) -> int:
    if date is None:
        return 0
    dates = [day.date.isoformat() for day in run.inputs.axis.days]
    wanted = date.strftime("%Y-%m-%d") if isinstance(date, dt.date) else date
    if wanted not in dates:
        raise InputError(f"date is {wanted!r}, but it must be a day of the run, from {dates[0]} to {dates[-1]}.")
    return dates.index(wanted)
