"""The state between two days, as plain data."""

from copy import deepcopy
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from pydantic_core import to_json

from agents.adoption import IntervalSavings
from agents.core.errors import InputError
from agents.home.state import HomeState
from agents.solving.solver import Effort
from agents.tariffs.month import MonthSoFar

if TYPE_CHECKING:
    from market_sim.simulation.model import MarketModel

State = dict[str, Any]


def state_of(model: "MarketModel") -> State:
    """What a checkpoint file holds."""
    if model.aggregator:
        policy = model.aggregator.params.pricing.policy
        _require_plain(model.aggregator.books.memory, f"The policy {policy}: past.memory")
    return _state(model)


def snapshot(model: "MarketModel") -> State:
    """A copy that later days do not change, without the pricing policy's own memory."""
    state = _state(model)
    if model.aggregator:
        state["aggregator"]["memory"] = {}
    return deepcopy(state)


def _state(model: "MarketModel") -> State:
    """Gather the model's state as plain data.

    Running totals are lists in the order of their fields. A later version may add fields at the end only.
    """
    homes = model.households.plain_states()
    state: State = {"days_done": model.days_done, "homes": homes, "utility": model.utility.memory}
    state |= {"effort": asdict(model.answerer.effort), "notes": model.notes}
    if model.aggregator:
        state |= model.aggregator.as_plain()
    if model.sharing:
        state["community"] = model.sharing.as_plain()
    if adoption := model.adoption:
        state["adoption"] = {
            name: [adoption.choice(name), record.saving, record.load_kwh, record.month.as_plain()]
            for name, record in adoption.records.items()
        }
    return state


def as_json(state: State) -> bytes:
    """Encode a state with pydantic. The `json` module would take longer than a day of homes under rules does."""
    return to_json(state, inf_nan_mode="constants")


def _require_plain(value: object, place: str) -> None:
    """Refuse a value that JSON would not give back unchanged, such as the key 1 or a tuple."""
    if type(value) is dict:
        for key, part in value.items():
            if not isinstance(key, str):
                raise InputError(f"{place} has the key {key!r}, but a checkpoint holds only keys that are text.")
            _require_plain(part, f"{place}[{key!r}]")
    elif type(value) is list:
        for index, part in enumerate(value):
            _require_plain(part, f"{place}[{index}]")
    elif not isinstance(value, str | int | float | None):
        raise InputError(
            f"{place} is a {type(value).__name__}, but a checkpoint holds only plain numbers, text, lists and dicts."
        )


def restore(model: "MarketModel", state: State) -> None:
    model.households.set_up()
    model.households.disband()
    model.days_done, model.notes = state["days_done"], state["notes"]
    model.utility.recall(state["utility"])
    model.answerer.effort = Effort(**state["effort"])
    if model.sharing and "community" in state:
        model.sharing.recall(state["community"])
    elif model.sharing:
        model.sharing.recall_format_2(state["sharing"])
    if model.adoption:
        for name, (choice, saving, load_kwh, month) in state["adoption"].items():
            model.adoption.take_up(name, choice)
            model.adoption.records[name] = IntervalSavings(saving, load_kwh, MonthSoFar.from_plain(month))
    for home in model.households:
        home.state = HomeState.from_plain(state["homes"][home.name])
    if model.aggregator:
        model.aggregator.recall(state)
