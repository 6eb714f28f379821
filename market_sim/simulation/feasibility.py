"""Find, before a run starts, the first day on which each household's import limit leaves it no plan."""

import numpy as np

from agents.core.errors import InfeasibleError
from agents.core.forecast import Perfect
from agents.household import Household
from agents.planning.planner import shortfall
from agents.questions import situation as work
from agents.questions.answering import Question
from agents.tariffs.month import MonthSoFar
from market_sim.simulation.model import MarketModel


def check_import_limits(model: MarketModel) -> None:
    limited = [
        home
        for home in model.households
        if home.params.grid.import_limit_kw is not None
        and home.params.strategy.optimises
        and isinstance(home.params.used_forecast, Perfect)
    ]
    problems = [problem for home in limited if (problem := _first_problem(model, home))]
    if problems := problems or [problem for home in model.households if (problem := _no_best_battery(model, home))]:
        raise InfeasibleError(*problems)


def _no_best_battery(model: MarketModel, home: Household) -> str | None:
    """Return why no battery size can serve a home that asks for the best one, or None.

    `capacity_kwh: best` must serve the whole load, whatever the strategy and the forecast.
    """
    params = home.params
    if not (params.battery and params.battery.capacity_kwh == "best"):
        return None
    appliance_kw = home.usual_kw
    if (home.data.load_kw + appliance_kw - home.data.pv_kw <= home.data.grid.max_import_kw).all():
        return None
    question = model.households.size_question(home)
    answer = model.answerer.try_all([question])[0]
    model.answerer.clear()
    return str(answer) if isinstance(answer, InfeasibleError) else None


def _first_problem(model: MarketModel, home: Household) -> str | None:
    """Under a searched price a renter needs a plan without storage, or it would pay any price.

    Whether a battery holds enough energy depends on its strategy, so here only power is checked.
    """
    params = home.params
    aggregator = model.aggregator
    price = aggregator.params.pricing.known_price if aggregator and params.strategy.rents else None
    terms = aggregator.params.terms if aggregator and price is not None else None
    for number, day in enumerate(model.inputs.axis.days):
        tasks = [one.task(day) for one in params.appliances]
        load_kw, pv_kw = home.data.load_kw[day.span], home.data.pv_kw[day.span]
        limit_kw = home.data.grid.part(day.span).max_import_kw
        if battery := params.used_battery:
            power_kw = (
                battery.max_discharge_kw if battery.capacity_kwh == "best" else battery.store(0, 0).max_discharge_kw
            )
            own_kw = pv_kw + (power_kw if power_kw and battery.capacity_kwh else 0)
            if params.inverter:
                own_kw = np.minimum(own_kw, params.inverter.rated_kw)
            needed_kw = sum((task.least_kw for task in tasks), load_kw) - own_kw
            if (needed_kw > limit_kw + 1e-6).any():
                return f"Household {home.name!r} on {day.date}: {shortfall(day, needed_kw, limit_kw)}"
        elif (sum((task.most_kw for task in tasks), load_kw) - (0 if params.inverter else pv_kw) > limit_kw).any():
            question = Question(home.name, work.act, home.situation(number, MonthSoFar(), rental=terms), (price,))
            if isinstance(answer := model.answerer.try_all([question])[0], InfeasibleError):
                return str(answer)
            model.answerer.clear()
    return None
