"""Size every household of a config, and write the folder."""

import time
from collections.abc import Iterator
from dataclasses import asdict, replace
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from agents.core.clock import MINUTES_PER_DAY
from agents.core.errors import InputError, MarketSimError
from agents.household import Household
from agents.questions.answering import Answerer
from agents.solving.solver import Effort, Solver, SolverParams
from agents.tariffs.tariff import Tariff
from market_sim.config.load import ConfigSource, LoadedConfig, load_config
from market_sim.config.notes import by_home, counted
from market_sim.config.sizing import SizingParams
from market_sim.config.tariffs import tariff_key
from market_sim.inputs.assemble import Inputs, read_inputs
from market_sim.report.files import presentation_files
from market_sim.results import manifest
from market_sim.results.changes import require_unchanged
from market_sim.results.csv_files import write_csv
from market_sim.results.migration import as_in_format_1, is_from_format_1
from market_sim.simulation.model import MarketModel
from market_sim.studies.memory import require_memory
from market_sim.studies.options import Options
from market_sim.studies.sizing.home import HomeToSize, size_home
from market_sim.studies.sizing.tables import notes, sizing_rows, surface_rows


def sizing_problems(loaded: LoadedConfig) -> Iterator[str]:
    """Sizing treats days as independent, so it cannot take terms that tie them together."""
    config = loaded.config
    if config.utility.policy.name != "static":
        yield f"{loaded.where('utility', 'policy')}: sizing needs prices that are known in advance. Use static."
    for name in sorted({home.tariff for home in config.households}):
        for key in _unsupported_keys(config.utility.all_tariffs[name], config.time.step_minutes):
            yield (
                f"{loaded.where(*tariff_key(name), key)}: sizing takes prices per kWh, fixed charges and one daily "
                "demand charge on each step, but not this. Compare sizes with a sweep instead."
            )
    for index, home in enumerate(config.households):
        is_unknown = not home.pv.peak_kw if home.pv else home.meter and home.meter.export_kw != 0
        if is_unknown and not (config.sizing and config.sizing.keep_pv):
            yield (
                f"{loaded.where('households', index, 'pv')}: sizing scales the PV, so give its output and peak_kw. "
                "To size only a battery for the PV that is there, set sizing.keep_pv: true."
            )
    if config.utility.flexible_exports:
        yield (
            f"{loaded.where('utility', 'flexible_exports')}: each home is sized alone, but the limits depend on the PV "
            "and batteries of all. Compare sizes with a sweep instead, or give a home's limit as grid.export_limit_kw."
        )


def _unsupported_keys(tariff: Tariff, step_minutes: int) -> Iterator[str]:
    if charge := tariff.demand_charge:
        is_on_each_step = charge.metered_steps(step_minutes) == 1 and not charge.during
        if charge.period == "month" or not is_on_each_step or charge.above_kw:
            yield "demand_charge"
    for key in ("demand_charges", "minimum_charge", "minimum_charge_per_day", "block_rates"):
        if getattr(tariff, key):
            yield key
    if tariff.export_scheme != "feed_in":
        yield "export_scheme"


def size(source: ConfigSource, options: Options) -> Path:
    """Find each household's best sizes, write the tables, and return the folder.

    No folder is touched until every household has its sizes, so only a complete sizing has anything to resume.
    """
    loaded = load_config(source, options.overrides)
    require_memory(loaded, solvers=0)
    config = loaded.config
    inputs = read_inputs(loaded)
    started = time.perf_counter()
    if config.sizing is None:
        raise InputError(
            f"{loaded.where('sizing')} is missing. Add it, with pv_cost_per_kw_day, battery_cost_per_kwh_day and "
            "connection_cost_per_kw_day."
        )
    if problems := list(dict.fromkeys(sizing_problems(loaded))):
        raise InputError(*problems)
    outputs = [manifest.CONFIG, manifest.draft_of(manifest.CONFIG), "sizing.csv", "cost_surface.csv"]
    entries = manifest.new_manifest("sizing", config.name, config.currency, outputs + presentation_files("sizing"))
    entries |= manifest.describe(inputs)
    destination = options.destination("sizing", config.name)
    if (begun := destination.begun()) and begun[1]["complete"]:
        require_unchanged(
            *begun, replace(inputs, config=as_in_format_1(config)) if is_from_format_1(begun[1]) else inputs
        )
        return begun[0]
    destination.check(entries["outputs"])

    sized = _size_all(inputs, config.sizing, options)
    effort = Effort()
    for home in sized.values():
        effort.add(home.effort)
    entries["notes"] += by_home([(name, text) for name, home in sized.items() for text in home.notes])
    if (days := config.time.days) < 365:
        entries["notes"].append(f"The sizes suit a run of {counted(days, 'day')}. For a purchase, size a whole year.")
    entries |= {"solver": asdict(effort), "timings_s": {"simulate": time.perf_counter() - started}}

    folder = destination.claim(entries["outputs"])
    manifest.write_config(folder, entries, config)
    for home in sized.values():
        for file, table in (("sizing.csv", home.sizing), ("cost_surface.csv", home.surface)):
            write_csv(table, folder / file, append=True)
    manifest.write_manifest(folder, entries | {"complete": True})
    return folder


def _size_all(inputs: Inputs, params: SizingParams, options: Options) -> dict[str, "_Sized"]:
    """Size every household, on workers if that pays. The results are in the order of the config."""
    config = inputs.config
    homes = {home.name: home for home in MarketModel(inputs).households}
    jobs = ((_home_to_size(homes[name], params.keep_pv), params, config.solver) for name in inputs.load_kw)
    progress = options.progress or (lambda *_: None)
    progress(0, len(homes))
    steps = len(inputs.axis.times) if params.days == "each" else 4 * MINUTES_PER_DAY / config.time.step_minutes
    sized = {}
    with options.pool((len(homes) - 1) * (0.5 + steps / 1000)) as pool:
        answers = pool.map(_size_alone, jobs) if pool else map(_size_alone, jobs)
        for name, answer in zip(inputs.load_kw, answers, strict=True):
            if isinstance(answer, MarketSimError):
                raise type(answer)(f"Household {name!r}: {answer}")
            sized[name] = answer
            progress(len(sized), len(homes))
    return sized


def _home_to_size(home: Household, keep_pv: bool) -> HomeToSize:
    view = home.view
    numbers = range(len(view.days))
    return HomeToSize(
        params=home.params,
        days=view.days,
        load_kw=home.data.load_kw,
        pv_kw=home.data.pv_kw,
        prices=view.run_prices(numbers),
        grid=home.data.grid,
        device_days=view.days_without_storage(numbers),
        keeps_pv=keep_pv,
    )


class _Sized(NamedTuple):
    sizing: pd.DataFrame
    surface: pd.DataFrame
    notes: list[str]
    effort: Effort


def _size_alone(job: tuple[HomeToSize, SizingParams, SolverParams]) -> _Sized | MarketSimError:
    """Size one home, as a worker's task. An error is returned, not raised."""
    home, params, solver_params = job
    solver = Solver()
    answerer = Answerer(solver_params)
    try:
        found = size_home(home, params, solver, answerer)
    except MarketSimError as error:
        return error.with_traceback(None)
    solver.effort.add(answerer.effort)
    sizing, surface = (
        pd.DataFrame([{"household": home.params.name} | row for row in rows])
        for rows in (sizing_rows(home, found, params), surface_rows(home, found))
    )
    return _Sized(sizing, surface, list(notes(home, found, params)), solver.effort)
