"""Everything a run needs from outside, read and checked before the first day."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import TypeVar

import numpy as np

from agents.devices.appliances import Appliance
from agents.errors import InputError
from agents.params import Array
from agents.synthetic_series import SyntheticLoad, SyntheticPv
from market_sim.config.load import LoadedConfig
from market_sim.config.schema import Config
from market_sim.data.axis import TimeAxis, build_axis
from market_sim.data.series import SeriesReader
from market_sim.population.synthesiser import Synthesiser

Form = TypeVar("Form")


@dataclass(frozen=True, eq=False)
class Inputs:
    """Each array has a value for every step of the run. `load_kw` and `pv_kw` are keyed by household name.

    `repairs` tell what was changed in data that were read, and `notes` which data are synthetic.
    """

    config: Config
    axis: TimeAxis
    import_price: Array
    export_price: Array
    load_kw: dict[str, Array]
    pv_kw: dict[str, Array]
    files: tuple[Path, ...]
    repairs: tuple[str, ...]
    notes: tuple[str, ...] = ()


def read_inputs(loaded: LoadedConfig) -> Inputs:
    """Raises one `InputError` that lists every series that cannot be read and every appliance that cannot run."""
    config, time = loaded.config, loaded.config.time
    try:
        axis = build_axis(time.start, time.days, time.step_minutes, time.timezone)
        synthesiser = Synthesiser(config, axis)
    except InputError as error:
        raise InputError(f"{loaded.where('time')}: {error}") from None
    reader = SeriesReader(axis, config.data_dir)
    zeros = np.zeros(len(axis.times))
    first_place: dict[str, str] = {}  # a file's fault is told once, however many series use the file

    def read(convert: Callable[[Form], Array], series: Form, *key: str | int) -> Array:
        try:
            return convert(series)
        except InputError as error:
            for problem in error.problems:
                first_place.setdefault(problem, loaded.where(*key))
            return zeros

    tariff = config.utility.tariff
    import_price = read(reader.price, tariff.import_price, "utility", "tariff", "import_price")
    export_price = read(reader.price, tariff.export_price, "utility", "tariff", "export_price")
    load_kw, pv_kw = {}, {}
    for index, home in enumerate(config.households):
        if isinstance(home.load_kw, SyntheticLoad):
            load_kw[home.name] = synthesiser.load_kw(home.load_kw, home.name)
        else:
            load_kw[home.name] = read(reader.power, home.load_kw, "households", index, "load_kw")
        pv_kw[home.name] = zeros
        if home.pv and home.pv.output_kw is not None:
            pv_kw[home.name] = read(reader.power, home.pv.output_kw, "households", index, "pv", "output_kw")
        elif home.pv and home.pv.profile is not None and home.pv.peak_kw is not None:
            profile, key = home.pv.profile, ("households", index, "pv", "profile")
            if isinstance(profile, SyntheticPv):
                per_kwp = read(synthesiser.pv_per_kwp, profile, *key, "weather")
            else:
                per_kwp = read(reader.power, profile, *key)
            pv_kw[home.name] = home.pv.peak_kw * per_kwp

    problems = [f"{place}: {problem}" for problem, place in first_place.items()] + _appliance_faults(loaded, axis)
    if problems:
        raise InputError(*problems)
    files = (*loaded.files, *reader.files, *synthesiser.files)
    return Inputs(
        config, axis, import_price, export_price, load_kw, pv_kw, files, tuple(reader.notes), synthesiser.notes
    )


def _appliance_faults(loaded: LoadedConfig, axis: TimeAxis) -> list[str]:
    """Try each appliance on the first day of each kind: ordinary, and with each change of the clocks."""
    kinds = {day.clock.tobytes(): day for day in reversed(axis.days)}
    days = sorted(kinds.values(), key=lambda day: day.date)

    @cache
    def first_fault(appliance: Appliance) -> str | None:
        for day in days:
            try:
                appliance.task(day)
            except InputError as error:
                return f"on {day.date}: {error}"
        return None

    faults: dict[str, str] = {}
    for index, home in enumerate(loaded.config.households):
        for number, appliance in enumerate(home.appliances):
            if fault := first_fault(appliance):
                place = loaded.where("households", index, "appliances", number)
                faults.setdefault(place, f"{place}: household {home.name!r} {fault}")
    return list(faults.values())
