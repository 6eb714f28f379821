"""Size every household of a config, and write the folder."""

import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import asdict, replace
from math import inf, isnan, nan
from pathlib import Path

import numpy as np
import pandas as pd

from agents.core.errors import InfeasibleError, InputError, MarketSimError
from agents.home.params import HouseholdParams
from agents.household import Household
from agents.solving.solver import Effort, Solver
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
from market_sim.studies.sizing.days import SizingDays, each_day, seasons
from market_sim.studies.sizing.optimal import Sizes, best_operation, optimal_sizes
from market_sim.studies.sizing.rules import rules_cost, rules_flows, rules_operation, search


def sizing_problems(loaded: LoadedConfig) -> Iterator[str]:
    """Sizing treats days as independent, so it cannot take terms that tie them together."""
    config = loaded.config
    if config.utility.policy.name != "static":
        yield f"{loaded.where('utility', 'policy')}: sizing needs prices that are known in advance. Use static."
    for name in sorted({home.tariff for home in config.households}):
        tariff = config.utility.all_tariffs[name]
        charge = tariff.demand_charge
        unsupported = {
            "demand_charge": charge
            and (
                charge.period == "month"
                or charge.metered_steps(config.time.step_minutes) > 1
                or charge.during
                or charge.above_kw
            ),
            **{key: getattr(tariff, key) for key in ("demand_charges", "minimum_charge", "minimum_charge_per_day")},
            "block_rates": tariff.block_rates,
            "export_scheme": tariff.export_scheme != "feed_in",
        }
        for key in filter(unsupported.get, unsupported):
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


def size(source: ConfigSource, options: Options) -> Path:
    """No folder is touched until every household has its sizes, so only a complete sizing has anything to resume."""
    loaded = load_config(source, options.overrides)
    require_memory(loaded, solvers=0)
    config, inputs, started = loaded.config, read_inputs(loaded), time.perf_counter()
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

    homes, effort = {home.name: home for home in MarketModel(inputs).households}, Effort()
    jobs = (_job(homes[name], inputs, config.sizing) for name in inputs.load_kw)
    tables: dict[str, list[pd.DataFrame]] = {"sizing.csv": [], "cost_surface.csv": []}
    notes: list[tuple[str, str]] = []
    progress = options.progress or (lambda *_: None)
    progress(0, len(homes))
    steps = len(inputs.axis.times) if config.sizing.days == "each" else 4 * 1440 / config.time.step_minutes
    with options.pool((len(homes) - 1) * (0.5 + steps / 1000)) as pool:
        sized = pool.map(_size_alone, jobs) if pool else map(_size_alone, jobs)
        for done, (name, found) in enumerate(zip(inputs.load_kw, sized, strict=True), 1):
            if isinstance(found, MarketSimError):
                raise type(found)(f"Household {name!r}: {found}")
            (rows, surface, said), spent = found
            effort.add(spent)
            for parts, part in zip(tables.values(), (rows, surface), strict=True):
                parts.append(pd.DataFrame([{"household": name} | row for row in part]))
            notes += [(name, text) for text in said]
            progress(done, len(homes))
    entries["notes"] += by_home(notes)
    if (days := config.time.days) < 365:
        entries["notes"].append(f"The sizes suit a run of {counted(days, 'day')}. For a purchase, size a whole year.")
    entries |= {"solver": asdict(effort), "timings_s": {"simulate": time.perf_counter() - started}}

    folder = destination.claim(entries["outputs"])
    manifest.write_config(folder, entries, config)
    for file, parts in tables.items():
        for table in parts:
            write_csv(table, folder / file, append=True)
    manifest.write_manifest(folder, entries | {"complete": True})
    return folder


def _days(home: Household, inputs: Inputs, kind: str, keep_pv: bool) -> SizingDays:
    days, pv, prices = inputs.axis.days, home.params.pv, home.run_prices()
    load_kw = home.data.load_kw + home.usual_kw
    unit_kw = pv.peak_kw if pv and pv.peak_kw and not keep_pv else 1
    limits_kw = [
        np.broadcast_to(kw, len(load_kw)) for kw in (home.data.grid.max_import_kw, home.data.grid.max_export_kw)
    ]
    series = (load_kw, home.data.pv_kw / unit_kw, prices.import_price, prices.export_price, *limits_kw)
    edges, shares, values = (seasons if kind == "seasons" else each_day)(days, series)
    load_kw, pv_per_kwp, bought, sold, import_limit_kw, export_limit_kw = values
    peak_price = prices.taxed(prices.tariff.demand_charge.price_per_kw) if prices.tariff.demand_charge else 0.0
    months = len({(day.date.year, day.date.month) for day in days})
    daily_charge = prices.daily_charge + prices.taxed(prices.tariff.monthly_charge) * months / len(days)
    return SizingDays(
        days[0].step_hours,
        edges,
        shares,
        load_kw,
        pv_per_kwp,
        bought,
        sold,
        peak_price,
        daily_charge,
        import_limit_kw,
        export_limit_kw,
    )


Rows = list[dict[str, object]]


Job = tuple[HouseholdParams, SizingDays, SizingDays, SizingParams]
"""A home, the days on which it is sized, and its real days."""


def _job(home: Household, inputs: Inputs, params: SizingParams) -> Job:
    days, real = (_days(home, inputs, kind, params.keep_pv) for kind in (params.days, "each"))
    return home.params, days, real, params


def _size_alone(job: Job) -> tuple[tuple[Rows, Rows, list[str]], Effort] | MarketSimError:
    solver = Solver()
    try:
        return _size(*job, solver), solver.effort
    except MarketSimError as error:
        return error.with_traceback(None)


def _size(
    home: HouseholdParams, days: SizingDays, real: SizingDays, params: SizingParams, solver: Solver
) -> tuple[Rows, Rows, list[str]]:
    limits = (params.max_connection_kw, float(real.import_limit_kw.max()))
    bounds = {"max_connection_kw": min((kw for kw in limits if kw is not None and kw < inf), default=None)}
    no_new_pv = {"max_pv_kw": params.kept_pv}
    params = params.model_copy(update=bounds | ({} if home.pv and not params.keep_pv else no_new_pv))
    optimal = optimal_sizes(days, params, solver)
    if params.investment and params.investment.capital_cost_per_day(0.0):
        # The LP knows no cost that is the same at every size.
        with suppress(InfeasibleError):
            bare = optimal_sizes(days, params.model_copy(update=no_new_pv | {"max_battery_kwh": 0.0}), solver)
            optimal = min(bare, optimal, key=lambda sizes: sizes.cost_per_day)
    rules, surface = search(days, params, optimal)
    if optimal.gap_per_day > 0 and not isnan(rules.cost_per_day):
        # The LP chose its directions at sizes that two-way flow had made look best. Those of the rules may be better.
        exporting = rules_flows(days, params, rules.pv_kw, rules.battery_kwh).export_kw > 0
        other = optimal_sizes(days, params, solver, exporting)
        if (gain := optimal.cost_per_day - other.cost_per_day) > 0:
            optimal = replace(other, gap_per_day=max(optimal.gap_per_day - gain, 0.0))
    unbounded = params.model_copy(update={"max_connection_kw": None})
    same = rules_cost(days, params, optimal.pv_kw, optimal.battery_kwh, optimal.connection_kw)
    refitted = rules_cost(days.without_import_limit(), unbounded, optimal.pv_kw, optimal.battery_kwh)
    passive = rules_cost(days.without_import_limit(), unbounded, params.kept_pv, 0.0)

    def above_optimum(sizes: Sizes) -> float:
        return sizes.cost_per_day / optimal.cost_per_day - 1 if optimal.cost_per_day > 0 else nan

    on_real_days = [optimal, rules_operation(real, params, rules)]
    if params.days == "seasons":
        on_real_days[0] = best_operation(real, params, solver, optimal)
    shared = {
        "passive_cost_per_day": passive.cost_per_day,
        "passive_connection_kw": passive.connection_kw,
        "rules_cost_at_optimal_sizes": same.cost_per_day,
        "value_of_information": above_optimum(same),
        "refitted_connection_kw": refitted.connection_kw,
        "refitted_value_of_information": above_optimum(refitted),
    }
    rows: Rows = [
        {"method": "optimal", **asdict(optimal), "feasible": True, **shared},
        {"method": "rules", **asdict(rules), "gap_per_day": nan, "feasible": not isnan(rules.cost_per_day), **shared},
    ]
    real_passive = rules_cost(real.without_import_limit(), unbounded, params.kept_pv, 0.0)
    for row, sizes in zip(rows, on_real_days, strict=True):
        del row["unserved_kwh_per_day"]
        row["real_cost_per_day"], row["real_passive_cost_per_day"] = sizes.cost_per_day, real_passive.cost_per_day
        row["unserved_kwh"] = sizes.unserved_kwh_per_day * len(real.shares)
        if params.investment:
            saving = real_passive.cost_per_day - sizes.cost_per_day
            row |= asdict(params.business_case(sizes.pv_kw, sizes.battery_kwh, saving))
    most_kw = inf if params.max_connection_kw is None else params.max_connection_kw + 1e-6
    said = {
        "mean days hide peaks, so on the real days these sizes leave load unserved, which real_cost_per_day does not "
        "count. Size with days: each": any(sizes.unserved_kwh_per_day > 1e-6 for sizes in on_real_days),
        "there is no pv to scale, so none is installed": home.pv is None and not params.keep_pv,
        "the battery is that of the sizing section, and an inverter is left out": home.battery or home.inverter,
        "the LP's connection is too small for the rules; see refitted_value_of_information": isnan(same.cost_per_day),
        "the cost with nothing bought needs a connection above its limit": passive.connection_kw > most_kw,
        "the refitted connection is above its limit": refitted.connection_kw > most_kw,
        "prices reward two-way flow, so the optimum is proven only to gap_per_day": optimal.gap_per_day > 1e-6,
    }
    points: Rows = [
        {key: value for key, value in asdict(sizes).items() if key not in ("gap_per_day", "unserved_kwh_per_day")}
        for sizes in surface
    ]
    if params.keep_pv:
        peak_kw = home.pv.peak_kw if home.pv else None if days.pv_per_kwp.any() else 0.0
        for row in (*rows, *points):
            row["pv_kw"] = nan if peak_kw is None else peak_kw
    return rows, points, [text for text, applies in said.items() if applies]
