"""What a home's flexible devices have in common. The planner, plant, audit and checkpoint know them by this alone.

`docs/architecture.md` says how to add one.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import nan
from typing import Any, ClassVar, Protocol

import numpy as np

from agents.core.clock import Day
from agents.core.params import Array, Name, Params
from agents.core.series import Series


@dataclass(frozen=True, eq=False)
class DeviceUse:
    """What a device really drew in each step, and its level at each step's end if it has one."""

    power_kw: Array
    level: Array | None = None
    has_stopped: bool = False
    """Whether a charger has stopped within a step of the stay that goes on into the next day."""

    @property
    def last_level(self) -> float:
        return nan if self.level is None else float(self.level[-1])


@dataclass(frozen=True, eq=False)
class Task(ABC):
    """What a device must do in some steps from midnight. `usual_kw` is its schedule when nobody plans."""

    name: str
    usual_kw: Array

    @property
    @abstractmethod
    def least_kw(self) -> Array:
        """For each step, a power that no schedule falls below. Below 0 it serves the home."""

    @property
    @abstractmethod
    def most_kw(self) -> Array:
        """For each step, a power that no schedule passes."""

    @abstractmethod
    def allows(self, power_kw: Array, step_hours: float, tolerance: float) -> bool:
        """Whether a schedule keeps the device's rules."""

    def carry_out(self, power_kw: Array, spare_kw: Array, need_kw: Array) -> DeviceUse:
        """Run a schedule. A device that can give way draws at most `spare_kw`, and serves at most `need_kw`."""
        return DeviceUse(power_kw)

    def imbalances(self, use: DeviceUse) -> Iterator[tuple[str, Array]]:
        """For the audit: each way in which a record could be impossible, and by how much it is."""
        yield from ()


class SeriesSource(Protocol):
    """Gives a device a value for each step of the run. `key` names the device's setting, for a message."""

    def power_kw(self, series: Series, key: str) -> Array: ...

    def cop(self, series: Series, key: str) -> Array: ...

    def outdoor_c(self) -> Array: ...

    def trips(self, car: Any) -> tuple[Array, ...]: ...


class Device(Params):
    """A device's settings. Together with its series and its level, they enter a question's key by themselves."""

    name: Name

    level_column: ClassVar[str | None] = None
    """What its level is called, if it has one. Such a device is planned into tomorrow, and can give way."""
    columns: ClassVar[dict[str, str]] = {}
    """The columns of `household_days.csv` that `figures` fills, each with its meaning."""

    def read_series(self, source: SeriesSource) -> tuple[Array, ...]:
        """The series that it needs. An `InstalledDevice` holds their part for its days."""
        return ()

    @property
    def first_level(self) -> float:
        return nan

    @abstractmethod
    def tasks(self, installed: "InstalledDevice", steps: int) -> tuple[Task, ...]:
        """What it must do in the first `steps`. The first task begins today, and any others on later days.

        Raises `InfeasibleError` if it cannot.
        """

    @abstractmethod
    def usual_kw(self, installed: "InstalledDevice") -> Array:
        """What it draws on all of the days when nobody plans."""

    def series_for_one_plan(self, installed: "InstalledDevice") -> tuple[Array, ...]:
        """Its series for a run that is planned at once, with all that it would otherwise decide each midnight."""
        return installed.series

    def kwh_per_level(self, series: tuple[Array, ...]) -> float:
        """The electricity that one unit of its level stands for, given its `series` for the whole run."""
        return 1.0

    def figures(self, installed: "InstalledDevice", use: DeviceUse) -> dict[str, float]:
        """The first day's values of its `columns`."""
        return {}


@dataclass(frozen=True, eq=False)
class InstalledDevice:
    """A device in its home at midnight, with its `level` and its own `series` on some days from then on."""

    device: Device
    days: tuple[Day, ...]
    series: tuple[Array, ...] = ()
    level: float = nan
    ends_run: bool = False
    has_stopped: bool = False
    """That of yesterday's `DeviceUse`."""
    firm_days: int = 1
    """A plan is carried out on so many of the days. On later ones it need not keep to a charger's least power."""

    def tasks(self, steps: int) -> tuple[Task, ...]:
        return self.device.tasks(self, steps)

    @cached_property
    def today(self) -> Task:
        return self.tasks(self.days[0].steps)[0]


def install_all(
    devices: Sequence[Device],
    series: Sequence[tuple[Array, ...]],
    run: tuple[Day, ...],
    numbers: slice,
    levels: Sequence[float] = (),
) -> tuple[InstalledDevice, ...]:
    """The devices on the days `numbers` of a run, from their `series` for all of it. No `levels` are the first ones."""
    days = run[numbers]
    span = slice(days[0].span.start, days[-1].span.stop)
    installed = tuple(
        InstalledDevice(device, days, tuple(values[span] for values in own), device.first_level, days[-1] is run[-1])
        for device, own in zip(devices, series, strict=True)
    )
    return at_levels(installed, levels)


def levels_after(uses: Sequence[DeviceUse]) -> tuple[float, ...]:
    """What the devices carry over midnight: the level of each, and then the number of each that `has_stopped`."""
    stopped = [float(number) for number, use in enumerate(uses) if use.has_stopped]
    return (*(use.last_level for use in uses), *stopped)


def at_levels(devices: tuple[InstalledDevice, ...], levels: Sequence[float]) -> tuple[InstalledDevice, ...]:
    """The devices as `levels_after` left them. With no levels they stay as they are."""
    if not levels:
        return devices
    stopped = levels[len(devices) :]
    return tuple(
        replace(installed, level=levels[number], has_stopped=number in stopped)
        for number, installed in enumerate(devices)
    )


def usual_kw(devices: Sequence[InstalledDevice], steps: int) -> Array:
    """What the devices draw together when nobody plans. `steps` are those of all their days."""
    return sum((installed.device.usual_kw(installed) for installed in devices), np.zeros(steps))


def carry_out(
    devices: Sequence[InstalledDevice], wanted_kw: Sequence[Array], net_kw: Array, supply_kw: Array
) -> tuple[DeviceUse, ...]:
    """Run the devices in turn, beside a load less PV of `net_kw`. Together with that they get at most `supply_kw`."""
    supply_kw = supply_kw - sum(np.minimum(kw, 0) for kw in wanted_kw)
    drawn_kw = net_kw
    uses = []
    for installed, power_kw in zip(devices, wanted_kw, strict=True):
        use = installed.today.carry_out(power_kw, np.maximum(supply_kw - drawn_kw, 0), np.maximum(net_kw, 0))
        uses.append(use)
        net_kw = net_kw + use.power_kw
        drawn_kw = drawn_kw + np.maximum(use.power_kw, 0)
    return tuple(uses)
