"""The fields with which a study is changed. The page sends only text for them, which must be a number or an option."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from agents.core.errors import InputError
from market_sim.config.document import Key, dotted, plain
from market_sim.config.drawn_values import scaled
from market_sim.dashboard.trials import labels
from market_sim.dashboard.trials.places import Place, as_number, find_places, is_overwritten, put
from market_sim.dashboard.trials.policies import BUILT_IN, pricing_section
from market_sim.dashboard.trials.study import Study, Variant

_POLICY_KEY = ("aggregator", "pricing", "policy")
POLICY = dotted(_POLICY_KEY)


@dataclass(frozen=True)
class FormField:
    """One field, which sets all its `places` to a number or an option, or multiplies them by a factor.

    Attributes:
        start: Its text before any change. It is empty where the config has no number.
        hint: What the config has now, where `start` does not say that.
    """

    pattern: Key
    places: Sequence[Place]
    start: str
    hint: str = ""
    is_factor: bool = False
    options: tuple[str, ...] = ()

    @property
    def name(self) -> str:
        return dotted(self.pattern)

    @property
    def title(self) -> str:
        label, _ = labels.label_and_unit(self.pattern)
        return f"{labels.heading(self.pattern)} / {label}"

    @property
    def is_prominent(self) -> bool:
        """Whether it is shown at once: the config states it, or it is the policy's or a battery's size."""
        is_stated = any(place.is_stated for place in self.places)
        return is_stated or self.pattern[:2] == _POLICY_KEY[:2] or self.pattern[-1] == "capacity_kwh"

    def checked(self, text: str) -> str:
        """Return what was typed in its plainest form. Raises an `InputError` unless it is a number or an option."""
        text = text.strip()
        if text == self.start or text in self.options:
            return text
        if self.options:
            raise InputError(f"{self.title}: choose from {', '.join(self.options)}.")
        number = as_number(text)
        if number is None or not math.isfinite(number):
            raise InputError(f"{self.title}: {text!r} is not a number. Write one such as 12.5, with a decimal point.")
        if self.is_factor and number < 0:
            raise InputError(f"{self.title}: a factor cannot be below 0.")
        return _as_text(number)

    def new_value(self, place: Place, text: str) -> Any:
        """Return what a place gets for a text that has been checked."""
        return _rounded(scaled(place.value, float(text), place.key)) if self.is_factor else text


class Form:
    """The fields of a study, under the `policy` that is chosen in place of its own.

    A policy has numbers of its own, so choosing another makes another form.
    """

    def __init__(self, study: Study, policy: str | None = None) -> None:
        configured = _policy_of(study)
        self._study = study
        fields = []
        if configured is not None:
            self._study = _with_policy(study, policy) if policy and policy != configured else study
            options = tuple(dict.fromkeys([configured, *BUILT_IN]))
            fields.append(FormField(_POLICY_KEY, (), policy or configured, options=options))
        by_pattern = defaultdict(list)
        for place in find_places(self._study):
            by_pattern[place.pattern].append(place)
        fields += filter(None, map(_field_for, by_pattern.values()))
        fields.sort(key=lambda field: labels.heading_order(field.pattern))
        self.fields = {field.name: field for field in fields}
        self.variant_count = len(self._study.variants)

    def checked(self, typed: Mapping[str, str]) -> dict[str, str]:
        """Return the text of every field. Raises one `InputError` with the faults of all."""
        problems = [f"{name} is not a field of this form." for name in typed if name not in self.fields]
        texts = {}
        for name, field in self.fields.items():
            try:
                texts[name] = field.checked(typed.get(name, field.start))
            except InputError as error:
                problems += error.problems
        if problems:
            raise InputError(*problems)
        return texts

    def changed_study(self, typed: Mapping[str, str]) -> Study:
        """Return the study with what was typed, by the fields' names."""
        changes: dict[str | None, list[tuple[Place, Any]]] = defaultdict(list)
        for name, text in self.checked(typed).items():
            field = self.fields[name]
            if text != field.start:
                for place in field.places:
                    changes[place.variant].append((place, field.new_value(place, text)))

        def change(variant: Variant, data: dict[str, Any]) -> None:
            for place, value in changes[variant.name]:
                put(place, value, data, variant.config)

        study = self._study.rewritten(change)
        data = plain(study.data)
        for place, value in changes[None]:
            section = data
            for part in place.key[:-1]:
                section = section[part]
            section[place.key[-1]] = value
        return replace(study, data=data)


def _policy_of(study: Study) -> str | None:
    """Return None where there is no policy to choose: with no aggregator, or where policies are what is compared."""
    names = {variant.config.aggregator.pricing.policy for variant in study.variants if variant.config.aggregator}
    return names.pop() if len(names) == 1 and not is_overwritten(study, _POLICY_KEY[:2]) else None


def _with_policy(study: Study, policy: str) -> Study:
    def change(variant: Variant, data: dict[str, Any]) -> None:
        if variant.config.aggregator:
            data["aggregator"]["pricing"] = pricing_section(policy, variant.config.aggregator.pricing)

    return study.rewritten(change)


def _field_for(places: list[Place]) -> FormField | None:
    """Return the field for the places of one pattern.

    Where some state the value, the others keep their default, so that a fee which tells two scenarios apart still
    does. Words such as `best` are left alone beside numbers for the same reason.
    """
    pattern = places[0].pattern
    if options := places[0].options:
        words = {place.value for place in places}
        return FormField(pattern, places, str(words.pop()), options=options) if len(words) == 1 else None
    places = [place for place in places if place.is_stated] or places
    amounts = [place for place in places if _is_amount(place)]
    others = {"none" if place.value is None else str(place.value) for place in places if not _is_amount(place)}
    in_words = " or ".join(sorted(others))
    if not amounts:
        return FormField(pattern, places, "", f"now {in_words}")
    field = _field_for_amounts(amounts)
    if others:
        return replace(field, hint=f"{field.hint}, but not where it is {in_words}".removeprefix(", but "))
    return field


def _field_for_amounts(places: list[Place]) -> FormField:
    """Return a field for the one number that all places hold, or else for a factor."""
    pattern = places[0].pattern
    numbers = {as_number(place.value) for place in places}
    known = sorted(number for number in numbers if number is not None)
    if None in numbers:
        is_drawn = any(isinstance(place.value, dict) and {"between", "one_of"} & place.value.keys() for place in places)
        hint = "times each home's value" if is_drawn else "times all its values"
    elif len(known) > 1:
        hint = f"times values from {_as_text(known[0])} to {_as_text(known[-1])}"
    else:
        return FormField(pattern, places, _as_text(known[0]))
    return FormField(pattern, places, "1", hint, is_factor=True)


def _is_amount(place: Place) -> bool:
    """Return whether it holds a number, a series or a draw of numbers."""
    try:
        return scaled(place.value, 1.0, place.key) is not None
    except InputError:
        return False


def _as_text(number: float) -> str:
    return f"{number:z.12g}"


def _rounded(value: Any) -> Any:
    """Drop the noise of a multiplication, so that a saved config has 0.242 and not 0.24200000000000002."""
    if isinstance(value, dict):
        return {name: _rounded(item) for name, item in value.items()}
    if isinstance(value, list):
        return [_rounded(item) for item in value]
    return _as_text(value) if isinstance(value, float) else value
