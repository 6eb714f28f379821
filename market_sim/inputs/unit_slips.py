"""Inputs that are valid, but look like a slip of the unit. They are used as given, with a note."""

from collections.abc import Iterator, Mapping

from agents.core.file_series import FileSeries
from agents.core.params import Array
from agents.home.params import HouseholdParams
from agents.utility import Rates
from market_sim.config.notes import by_home
from market_sim.config.schema import Config
from market_sim.data.axis import TimeAxis
from market_sim.data.files import MOST_KW_PER_KWP

MOST_MEAN_LOAD_KW = 100
MOST_BATTERY_KWH = 1000


def is_run_long(series: object, axis: TimeAxis) -> bool:
    """Whether a list, which stands for one day, looks like the values of the whole run."""
    if not isinstance(series, tuple) or len(axis.days) == 1:
        return False
    return len(series) == len(axis.times) or (len(series) > 48 and len(series) not in (96, 288, 1440))


def doubts(config: Config, homes: Mapping[str, tuple[Array, Array]], rates: Mapping[str, Rates]) -> list[str]:
    """`homes` holds each one's load and PV."""
    said = by_home((home.name, text) for home in config.households for text in _of_home(home, *homes[home.name]))
    for name, rate in rates.items():
        bought, sold = (rate.import_price + rate.per_kwh).mean(), rate.export_price.mean()
        if sold > 4 * bought > 0:
            said.append(
                f"The tariff {name!r} pays {sold:.3g} for a kWh on average and charges {bought:.3g}. "
                f"Check that both are in {config.currency} per kWh, not in cents."
            )
    return said


def _of_home(home: HouseholdParams, load_kw: Array, pv_kw: Array) -> Iterator[str]:
    if load_kw.mean() > MOST_MEAN_LOAD_KW:
        yield f"the mean load is above {MOST_MEAN_LOAD_KW} kW. Check that it is not in W, or in kWh a year"
    if home.battery and home.battery.capacity_kwh != "best" and home.battery.capacity_kwh > MOST_BATTERY_KWH:
        yield f"the battery holds over {MOST_BATTERY_KWH:,} kWh. Check that its capacity is not in Wh"
    pv = home.pv
    # A profile from a file has the reader's own note.
    if pv and pv.peak_kw and not isinstance(pv.profile, FileSeries) and pv_kw.max() > MOST_KW_PER_KWP * pv.peak_kw:
        yield f"the PV gives over {MOST_KW_PER_KWP} kW for each kW of peak_kw. Check the unit of both"
