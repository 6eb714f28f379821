"""Household keys that leave things to chance: `share`, `between` and `one_of`."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from agents.core.errors import InputError
from market_sim.config.document import ConfigDocument, Key
from market_sim.config.homes import HomeEntry

Dice = Callable[[str], float]
"""One home's number from 0 to below 1 for each label."""
Maker = Callable[[Dice], Any]


@dataclass(frozen=True)
class _Part:
    """A household key or one entry of its list, and the share of homes that have it."""

    key: Key
    label: str
    share: float
    make: Maker

    def is_in(self, dice: Dice) -> bool:
        return self.share == 1 or dice(f"{self.label} share") < self.share


class Template:
    """Makes households from `settings`, which were written at `key`, but for the parts in `moved`.

    A draw is labelled by its place in the household, and an appliance or car by its name. So a change to one key, or a
    move to another group, leaves a home's other draws as they are.
    """

    def __init__(self, document: ConfigDocument, settings: dict[str, Any], key: Key, moved: dict[Key, Key]) -> None:
        self._document = document
        self._origin = HomeEntry(settings, key, moved=moved)
        self._listed: dict[str, list[_Part]] = {}
        self._parts = []
        self.most_choices = 2
        for name, value in settings.items():
            if name in ("appliances", "cars") and isinstance(value, list):
                for index, item in enumerate(value):
                    label = item.get("name", index) if isinstance(item, dict) else None
                    self._listed.setdefault(name, []).append(self._part(item, (name, index), f"{name[:-1]} {label}"))
            else:
                self._parts.append(self._part(value, (name,), name))

    def entry(self, name: str, has: Dice, value: Dice, is_sample: bool = False) -> HomeEntry:
        """A household. `has` decides which parts it gets, and `value` what is in them."""
        data = {part.key[0]: part.make(value) for part in self._parts if part.is_in(has)} | {"name": name}
        moved = dict(self._origin.moved)
        for key, parts in self._listed.items():
            if drawn := [part for part in parts if part.is_in(has)]:
                data[key] = [part.make(value) for part in drawn]
                moved |= {(key, at): self._origin.as_written(part.key) for at, part in enumerate(drawn)}
        return HomeEntry(data, self._origin.key, None if is_sample else name, moved, is_sample)

    def _part(self, value: Any, key: Key, label: str) -> _Part:
        share = 1.0
        if isinstance(value, dict) and "share" in value:
            share = _number(value["share"])
            if not 0 <= share <= 1:
                advice = f" Did you mean {share / 100:g}?" if 1 < share <= 100 else ""
                raise self._fault((*key, "share"), f"is {value['share']}, but it is a fraction from 0 to 1.{advice}")
            value = {name: item for name, item in value.items() if name != "share"}
        return _Part(key, label, share, self._maker(value, key, label))

    def _maker(self, value: Any, key: Key, label: str) -> Maker:
        if isinstance(value, list) and any(isinstance(item, dict | list) for item in value):
            items = [self._maker(item, (*key, index), f"{label}.{index}") for index, item in enumerate(value)]
            return lambda dice: [make(dice) for make in items]
        if not isinstance(value, dict):
            return lambda _: value
        for word, maker in (("between", self._between), ("one_of", self._one_of)):
            if word in value:
                if len(value) > 1:
                    raise self._fault(key, f"has {word} beside other keys, but {word} stands for the whole value.")
                return maker(value[word], (*key, word), label)
        makers = {name: self._maker(item, (*key, name), f"{label}.{name}") for name, item in value.items()}
        return lambda dice: {name: make(dice) for name, make in makers.items()}

    def _between(self, ends: Any, key: Key, label: str) -> Maker:
        low, high = map(_number, ends) if isinstance(ends, list) and len(ends) == 2 else (math.nan, math.nan)
        if not (low <= high and math.isfinite(high - low)):
            raise self._fault(key, "must be two numbers, the lower first, such as [3, 8].")
        digits = 2 - math.floor(math.log10(high - low)) if high > low else 17
        return lambda dice: min(max(round(low + (high - low) * dice(label), digits), low), high)

    def _one_of(self, choices: Any, key: Key, label: str) -> Maker:
        if not (isinstance(choices, list) and choices):
            raise self._fault(key, "must be a list of values, such as [5, 10].")
        self.most_choices = max(self.most_choices, len(choices))
        makers = [self._maker(choice, (*key, index), f"{label}|") for index, choice in enumerate(choices)]
        return lambda dice: makers[min(int(dice(label) * len(makers)), len(makers) - 1)](dice)

    def _fault(self, key: Key, rest: str) -> InputError:
        return InputError(f"{self._document.where(self._origin.as_written(key))} {rest}")


def _number(value: Any) -> float:
    """NaN for anything that is not a number."""
    try:
        return math.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError):
        return math.nan
