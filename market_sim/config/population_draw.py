"""Turn the `population` section into household entries."""

from bisect import bisect_right
from functools import cache
from itertools import accumulate
from typing import Any

from pydantic import TypeAdapter, ValidationError

from agents.core.errors import InputError
from agents.core.params import Array, Params
from agents.home.params import HouseholdParams
from market_sim.config.chance import stratified
from market_sim.config.document import ConfigDocument, Key
from market_sim.config.homes import HomeEntry
from market_sim.config.limits import check_households
from market_sim.config.messages import suggestion
from market_sim.config.population import PopulationParams
from market_sim.config.population_template import Dice, Template
from market_sim.config.schema import Config

DEFAULT_LOAD = {"annual_kwh": {"between": [2000, 5000]}}
_ROOT: Key = ("population",)


def draw_population(document: ConfigDocument, homes_before: int) -> list[HomeEntry]:
    """Samples that show the faults of every template whether or not a home draws them, and then the homes.

    Faults go to `document.problems`, except for those that validating the config and these entries will find.
    """
    try:
        population = PopulationParams.model_validate(document.data.get("population"))
        seed = TypeAdapter(int).validate_python(document.data.get("seed", Config.model_fields["seed"].default))
    except ValidationError:
        return []
    try:
        check_households(homes_before + population.homes)
    except InputError as error:
        document.problems.append(f"{document.where((*_ROOT, 'homes'))}: {error}")
        return []
    try:
        templates, bounds = _templates(document, population)
    except InputError as error:
        document.problems += error.problems
        return []

    @cache
    def numbers(label: str) -> Array:
        return stratified(seed if population.seed is None else population.seed, label, population.homes)

    def home(index: int) -> HomeEntry:
        def dice(label: str) -> float:
            return float(numbers(label)[index])

        template = templates[min(bisect_right(bounds, dice("group")), len(templates) - 1)]
        entry = template.entry(f"{population.name}-{index + 1}", dice, dice)
        load = entry.data.get("load_kw")
        if population.seed is not None and isinstance(load, dict) and "annual_kwh" in load:
            load.setdefault("seed", population.seed)
        return entry

    samples = [
        template.entry(population.name, _always(0), _always(step / template.most_choices), is_sample=True)
        for template in templates
        for step in range(template.most_choices + 1)
    ]
    return samples + [home(index) for index in range(population.homes)] if all(map(_is_valid, samples)) else samples


def _always(number: float) -> Dice:
    return lambda _: number


def _is_valid(entry: HomeEntry) -> bool:
    try:
        HouseholdParams.model_validate(entry.data)
    except ValidationError:
        return False
    return True


def _templates(document: ConfigDocument, population: PopulationParams) -> tuple[list[Template], list[float]]:
    """A template for each group in order of name and one for any other homes, and the groups' running share."""
    common = _household_keys(document, population, _ROOT)
    if common.get("meter") is None:
        common = {"load_kw": DEFAULT_LOAD} | common
    groups = sorted((population.groups or {}).items())
    templates = []
    for name, group in groups:
        key = (*_ROOT, "groups", name)
        own = _household_keys(document, group, key)
        moved: dict[Key, Key] = {(part,): (*_ROOT, part) for part in {*common, "name"} - own.keys()}
        for part in own.keys() & common.keys():
            if _merges(part, own[part], common[part]):
                moved |= {(part, inner): (*_ROOT, part, inner) for inner in common[part].keys() - own[part].keys()}
                own[part] = common[part] | own[part]
        settings = {part: value for part, value in (common | own).items() if value is not None}
        templates.append(Template(document, settings, key, moved))
    bounds = list(accumulate(group.share for _, group in groups))
    if not bounds or bounds[-1] < 1 - 1e-9:
        templates.append(Template(document, {k: v for k, v in common.items() if v is not None}, _ROOT, {}))
    return templates, bounds


def _merges(name: str, own: Any, common: Any) -> bool:
    """Whether a group's section changes only the keys that it gives. Any other value replaces the population's."""
    if not (isinstance(own, dict) and isinstance(common, dict)) or "one_of" in own | common:
        return False
    return name in ("pv", "battery", "heat_pump", "hot_water") or (
        name == "load_kw" and "annual_kwh" in own and "annual_kwh" in common
    )


def _household_keys(document: ConfigDocument, section: Params, key: Key) -> dict[str, Any]:
    known = HouseholdParams.model_fields.keys() - {"name", "count"}
    written = section.model_extra or {}
    for name in sorted(written.keys() - known):
        advice = suggestion(name, known | type(section).model_fields.keys())
        document.problems.append(f"{document.where((*key, name))} is not a known key.{advice}")
    return {name: value for name, value in written.items() if name in known}
