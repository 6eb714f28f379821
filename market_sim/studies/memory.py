"""Estimate the memory that a run needs, and refuse one that cannot fit before it takes any.

The sizes are in bytes. Those that are not an array's come from the peak memory of runs of several sizes.
"""

from collections.abc import Iterator
from dataclasses import dataclass

from agents.core.clock import MINUTES_PER_DAY
from agents.core.errors import InputError
from agents.core.forecast import Perfect
from agents.core.synthetic_series import SyntheticLoad
from agents.home.params import HouseholdParams
from agents.strategies.dynamic import SOC_STEP, DpFullHorizon
from agents.strategies.perfect_foresight import PerfectForesight
from market_sim.config.document import Key
from market_sim.config.load import LoadedConfig
from market_sim.config.notes import counted
from market_sim.config.schema import Config
from market_sim.studies.memory_limits import rooms

VALUE = 8
LIBRARIES = 100_000_000
SHARED_SERIES = 20
"""The times, the prices, and what is needed in passing to make a series."""
HOME, HOME_STEP = 12_000, 200
"""A home, and each step of the day that it is working on."""
LP_STEP = 14_000
WHOLE_RUN_SERIES = 5
"""What a home keeps that plans the whole run at once."""
PROCESS = 400_000_000
"""A further process with its libraries."""
WRITTEN_DAY, WRITTEN_STEP = 1000, 70
"""What a home adds to the files of a day, and of each step that is kept."""
MOST_SENT = 500_000_000
"""No more is sent to a cluster's worker in one piece, or is on its way back from workers."""


@dataclass(frozen=True)
class MemoryNeed:
    """An estimated `size` in bytes, the `key` of the setting that adds most to it, and `advice` on lowering it."""

    size: float
    key: Key
    advice: str


def require_memory(loaded: LoadedConfig, solvers: int = 1) -> None:
    """Raise an `InputError` if the run is not expected to fit into the memory.

    `solvers` is the number of processes on this machine that solve the households' problems. 1 means this process.
    """
    held = _held(loaded.config)
    plans = sorted(_plans(loaded.config), key=lambda need: need.size, reverse=True)[:solvers]
    for room in sorted(rooms(), key=lambda room: room.free):
        needs = [held, *(plans if room.is_shared else plans[:1])]
        sizes = [need.size for need in needs]
        size = LIBRARIES + (sum(sizes) if room.is_shared or solvers == 1 else max(sizes))
        if size > room.free:
            worst = max(needs, key=lambda need: need.size)
            raise InputError(
                f"{loaded.where(*worst.key)}: the run needs about {size / 1e9:,.1f} GB of memory, but {room.limit} "
                f"leaves it {max(room.free, 0) / 1e9:,.1f} GB. {worst.advice}"
                + (" Each worker needs its own, so fewer --workers help too." if len(needs) > 2 else "")
            )


def held_bytes(config: Config) -> float:
    """What a process holds that has the whole run's inputs."""
    return _held(config).size


def written_bytes(config: Config, days: int) -> float:
    """About the size of so many days' files."""
    shown = sum(config.output.shows_steps_of(home.name) for home in config.households)
    steps = MINUTES_PER_DAY / config.time.step_minutes
    return days * (len(config.households) * WRITTEN_DAY + shown * steps * WRITTEN_STEP)


def copies_that_fit(config: Config) -> int:
    """How many processes on this machine can each hold the whole run, with half the memory to spare."""
    each = PROCESS + held_bytes(config) + max((need.size for need in _plans(config)), default=0)
    return int(min(room.free for room in rooms() if room.is_shared) / 2 // each)


def _held(config: Config) -> MemoryNeed:
    """What the main process keeps throughout. Homes that name the same file or pattern share its array."""
    homes = config.households
    days = config.time.days
    per_day = MINUTES_PER_DAY / config.time.step_minutes
    shared = {series for home in homes for series in _shared_series(home)}
    series = (SHARED_SERIES + len(shared) + sum(map(_own_series, homes))) * days * per_day * VALUE
    today = len(homes) * (HOME + HOME_STEP * per_day)
    advice = (
        f"It holds {counted(len(homes), 'household')} for {counted(days, 'day')} in steps of "
        f"{config.time.step_minutes} minutes. Lower time.days or the number of homes, or raise time.step_minutes."
    )
    return MemoryNeed(series + today, ("time", "days" if series > today else "step_minutes"), advice)


def _shared_series(home: HouseholdParams) -> list[object]:
    named: list[object] = [None if isinstance(home.load_kw, SyntheticLoad) else home.load_kw]
    named += [home.meter.import_kw, home.meter.export_kw] if home.meter else []
    named += [home.pv.output_kw] if home.pv else []
    return [series for series in named if series is not None]


def _own_series(home: HouseholdParams) -> int:
    return (
        isinstance(home.load_kw, SyntheticLoad)
        + bool(home.pv and home.pv.profile is not None)
        + 2 * bool(home.meter and home.pv)
        + 2 * (not isinstance(home.used_forecast, Perfect))
        + 3 * sum(not isinstance(car.trips, tuple) for car in home.cars)
        + sum(heater.cop is None for heater in (home.heat_pump, home.hot_water) if heater)
        + (WHOLE_RUN_SERIES + len(home.devices)) * isinstance(home.strategy, DpFullHorizon | PerfectForesight)
    )


def _plans(config: Config) -> Iterator[MemoryNeed]:
    """The problems that span the whole run. A process solves one at a time, and a day's are small."""
    days = config.time.days
    hours = config.time.step_minutes / 60
    steps = days * 24 / hours
    shorter = "lower time.days or raise time.step_minutes."
    for index, home in enumerate(config.households):
        key = ("households", index)
        strategy = home.strategy
        battery = home.used_battery
        if home.battery and home.battery.capacity_kwh == "best":
            advice = f"The best size is found from all steps at once. Give a size, {shorter}"
            yield MemoryNeed(steps * LP_STEP, (*key, "battery", "capacity_kwh"), advice)
        elif battery and isinstance(strategy, PerfectForesight):
            advice = f"It plans all steps at once. Choose dp_full_horizon, {shorter}"
            yield MemoryNeed(steps * LP_STEP, (*key, "strategy"), advice)
        if battery and isinstance(strategy, DpFullHorizon):
            soc_step = strategy.soc_step or SOC_STEP * (1 if strategy.between_levels else hours)
            levels = (battery.max_soc - (0 if battery.self_discharge_per_day else battery.min_soc)) / soc_step
            rows = steps
            if charges := config.utility.all_tariffs[home.tariff].all_demand_charges:  # it goes a period at a time
                period_days = min(days, 31 if any(charge.period == "month" for charge in charges) else 1)
                rows = period_days * 24 / hours + days / period_days
            advice = f"It keeps a cost for each of {levels:,.0f} levels in every step. Raise soc_step, {shorter}"
            yield MemoryNeed(levels * rows * VALUE, (*key, "strategy", "soc_step"), advice)
