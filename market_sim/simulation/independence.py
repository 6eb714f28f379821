"""Which part of a checkpoint can reach later days, so that days can be simulated before the earlier ones are known.

Every entry counts unless it is named here. So a new kind of state can only keep days from running side by side. It
cannot make them wrong.
"""

from dataclasses import asdict, replace

from agents.home.state import HomeState
from agents.policies.base import HeldPolicy
from agents.service.outcome import AggregatorDay
from agents.shared_battery.physical import LevelExtent
from agents.solving.solver import Effort
from market_sim.simulation.checkpoint import State, as_json
from market_sim.simulation.model import MarketModel

_OF_ONE_OFFER = ("offer", "price_gap", "withheld", "unsold_kwh", "extent", "largest", "booked", "earned")
"""The entries of the aggregator's books that each new offer writes afresh."""


def reaching(model: MarketModel, state: State, number: int) -> bytes:
    """Return the part of a state that can affect day `number` and later days, as JSON.

    If it is equal for two states, the rest of the run is the same from both.
    """
    read = {key: part for key, part in state.items() if key not in ("days_done", "effort", "notes")}
    day = model.inputs.axis.days[number]
    if day.date.day == 1:
        homes = {name: HomeState.from_plain(plain) for name, plain in state["homes"].items()}
        read["homes"] = {
            name: replace(home, month=home.month.on(day), no_storage_month=home.no_storage_month.on(day)).as_plain()
            for name, home in homes.items()
        }
    if aggregator := model.aggregator:
        params = aggregator.params
        unread = list[str]()
        if aggregator.period_of(number).start == number:
            unread += _OF_ONE_OFFER
        if isinstance(params.pricing, HeldPolicy) and params.pricing.is_built_in:
            unread.append("sales")
        if not params.battery.is_limited and not params.trading:
            unread.append("level")
        read["aggregator"] = {key: part for key, part in state["aggregator"].items() if key not in unread}
    return as_json(read)


def without_records(state: State, number: int) -> State:
    """A guess at the state as day `number` begins: the same as this one, with its running records empty."""
    guess = state | {"days_done": number, "effort": asdict(Effort()), "notes": []}
    if "aggregator" in state:
        guess["aggregator"] = state["aggregator"] | {"sales": []}
    return guess


def continued(before: State, after: State, days: list[AggregatorDay]) -> tuple[State, list[AggregatorDay]]:
    """Join days that a worker simulated from a guessed state to the true state `before` them.

    The worker began `without_records` and ended on `after`. Returns the true state after the days, and the aggregator's
    `days` with the battery's true range of levels.
    """
    effort = Effort(**before["effort"])
    effort.add(Effort(**after["effort"]))
    notes = before["notes"] + [note for note in after["notes"] if note not in before["notes"]]
    state = after | {"effort": asdict(effort), "notes": notes}
    if "aggregator" not in state:
        return state, days
    run = LevelExtent(**before["aggregator"]["level"]["run"])
    true_days = []
    for day in days:
        assert day.use
        later = run.then(day.use.extent)
        true_days.append(replace(day, before=replace(day.before, run=run), after=replace(day.after, run=later)))
        run = later
    sales = before["aggregator"]["sales"] + after["aggregator"]["sales"]
    state["aggregator"] = after["aggregator"] | {"sales": sales, "level": asdict(true_days[-1].after)}
    return state, true_days
