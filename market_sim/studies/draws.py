"""Check the `uncertain` inputs of an experiment, and draw their values."""

from collections.abc import Iterator, Sequence
from functools import cache, partial
from typing import Any

import numpy as np
from pydantic import TypeAdapter, ValidationError

from agents.core.errors import InputError
from agents.core.params import Array
from agents.core.seeds import stream
from market_sim.config import drawn_values
from market_sim.config.document import Key, dotted
from market_sim.config.notes import attributed
from market_sim.config.schema import Config
from market_sim.config.uncertain import UncertainInput
from market_sim.results.quantities import METRICS
from market_sim.studies.scenarios import SHARED_KEYS, Experiment, Scenario

_OTHER_COLUMNS = ("scenario", "replication", "folder")


def draw(experiment: Experiment, scenarios: Sequence[Scenario]) -> list[dict[str, Any]]:
    """Return each replication's value of each uncertain input, from a Latin hypercube.

    Each input has a random stream of its own, so adding an input leaves the draws of the others as they are.
    `scenarios` are those that are valid as stated.
    """
    from scipy.stats import qmc

    seed = _seed(experiment)
    columns = {}
    for name, uncertain in experiment.uncertain.items():
        sampler = qmc.LatinHypercube(d=1, seed=stream(seed, "uncertain", name))
        shares = sampler.random(experiment.replications)[:, 0]
        if uncertain.between is None:
            choices = uncertain.one_of or ()
            columns[name] = [choices[index] for index in _equally_often(shares, len(choices))]
            continue
        low, high = uncertain.between
        if _takes_whole_numbers(experiment, scenarios, name):
            columns[name] = [int(low) + index for index in _equally_often(shares, int(high - low) + 1)]
        else:
            columns[name] = (low + shares * (high - low)).tolist()
    return [{name: values[row] for name, values in columns.items()} for row in range(experiment.replications)]


def _seed(experiment: Experiment) -> int:
    """The seed at the top of the config, which holds for the draws even where a scenario has its own."""
    document = experiment.written.document
    try:
        seed = TypeAdapter(int).validate_python(document.data.get("seed", Config.model_fields["seed"].default))
    except ValidationError:
        seed = -1
    if seed < 0:
        raise InputError(f"{document.where(('seed',))} must be a whole number from 0 up.")
    return seed


def _equally_often(shares: Array, choices: int) -> list[int]:
    """Turn a column of the hypercube into numbers of choices, so that no choice comes up twice more than another.

    For that, all draws take the same position within their part of the range.
    """
    count = len(shares)
    parts = shares.argsort().argsort()
    position = shares[0] * count - parts[0]
    return [min(int(number), choices - 1) for number in np.floor((parts + position) * choices / count)]


def _takes_whole_numbers(experiment: Experiment, scenarios: Sequence[Scenario], name: str) -> bool:
    """Return whether a range has whole ends and goes to a key that refuses fractions, such as a number of homes."""
    uncertain = experiment.uncertain[name]
    assert uncertain.between
    low, high = uncertain.between
    if uncertain.scales or not (low.is_integer() and high.is_integer() and low < high):
        return False
    try:
        for scenario in scenarios:
            experiment.load(scenario, 1, {name: low + 0.5})
    except InputError:
        return True
    return False


def check_inputs(experiment: Experiment, scenarios: Sequence[Scenario]) -> list[str]:
    """Raise an `InputError` with the faults of the `uncertain` section itself. Returns the notes on it.

    `scenarios` are those that are valid as stated.
    """
    where = experiment.written.document.where
    problems = []
    notes = []
    if experiment.replications < 2:
        problems.append(f"{where(('uncertain',))} needs two replications or more. Add replications: 20.")
    for name, uncertain in experiment.uncertain.items():
        problems += [f"{where(('uncertain', name))}: {fault}" for fault in _faults_of(name, uncertain)]
        if uncertain.one_of and experiment.replications % len(uncertain.one_of):
            notes.append(
                f"The {len(uncertain.one_of)} choices of {name!r} cannot be drawn equally often in "
                f"{experiment.replications} replications. Make replications a multiple of {len(uncertain.one_of)}."
            )
    if problems:
        raise InputError(*problems)
    return notes + _check_keys(experiment, scenarios)


def _faults_of(name: str, uncertain: UncertainInput) -> Iterator[str]:
    if name in METRICS or name in _OTHER_COLUMNS:
        yield "replications.csv already has a column of this name. Choose another."
    if not name[0].isalnum():
        yield "the name of an input must begin with a letter or a digit."
    for key in uncertain.keys:
        if key.partition(".")[0] in {*SHARED_KEYS, "name", "seed"}:
            yield f"{key} cannot be uncertain."


def _check_keys(experiment: Experiment, scenarios: Sequence[Scenario]) -> list[str]:
    """Refuse a key that no scenario has, or whose value a draw would overwrite. Returns notes on skipped keys."""
    faults: list[tuple[str, str]] = []
    skipped: list[tuple[str, str]] = []
    found = set(experiment.stated_keys)
    for scenario in scenarios:
        document = experiment.document_of(scenario)
        as_stated = cache(partial(_config_as_stated, experiment, scenario))
        set_by: dict[Key, str] = {
            place: "the sweep" for key in scenario.swept for _, place in document.existing_places(key)
        }
        swept = set(set_by)
        for name, uncertain in experiment.uncertain.items():
            for key in uncertain.keys:
                targets = list(drawn_values.targets(document, uncertain, key, experiment.stated_keys, as_stated))
                if targets:
                    found.add(key)
                elif document.existing_places(key):
                    skipped.append((scenario.name, f"{key} has no value, so the uncertain {name!r} is not put there."))
                if uncertain.sets:
                    places = [target.key for target in targets]
                    faults += [(name, fault) for fault in _overwrites(name, key, places, set_by, swept)]
    for name, uncertain in experiment.uncertain.items():
        advice = "Check its spelling, or give it a value in the config."
        faults += [(name, f"no scenario has {key}. {advice}") for key in uncertain.keys if key not in found]
    if faults:
        where = experiment.written.document.where
        raise InputError(*dict.fromkeys(f"{where(('uncertain', name))}: {fault}" for name, fault in faults))
    return attributed(skipped, len(scenarios))


def _overwrites(name: str, key: str, places: Sequence[Key], set_by: dict[Key, str], swept: set[Key]) -> Iterator[str]:
    """Yield a fault for each of the `places` of `key` where the input `name` would overwrite another value.

    `set_by` says what sets each place so far. The input's own places are added to it.
    """
    for place in places:
        if set_by.setdefault(place, repr(name)) != repr(name):
            yield f"{dotted(place)} is also set by {set_by[place]}. Keep one."
        elif any(swept_place[: len(place)] == place for swept_place in swept):
            yield f"it would replace what the sweep sets within {key}. Use scales."


def _config_as_stated(experiment: Experiment, scenario: Scenario) -> Config:
    return experiment.load(scenario, 1).config
