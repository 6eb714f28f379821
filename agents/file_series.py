"""A series that comes from a file. `market_sim.data` reads it."""

from typing import Literal

from agents.clock import TimeZone
from agents.params import Name, Number, Params

DateOrder = Literal["dmy", "mdy"]
DecimalMark = Literal["point", "comma"]
Unit = Literal["kWh", "Wh", "kW", "W", "per_kwh", "per_mwh", "cents_per_kwh"]


class FileSeries(Params):
    """A column of a file, as `value * scale + add` after conversion to kW or to a price per kWh.

    What is left out is taken from the file. Failing that, `timezone` is the run's and `stamp` is "start".
    """

    file: Name
    column: str | None = None
    unit: Unit | None = None
    timezone: TimeZone | None = None
    stamp: Literal["start", "end"] | None = None
    date_order: DateOrder | None = None
    decimal: DecimalMark | None = None
    scale: Number = 1.0
    add: Number = 0.0
