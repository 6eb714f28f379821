"""A series that comes from a file. `market_sim.data` reads it."""

from typing import Annotated, Literal

from pydantic import Field

from agents.core.clock import TimeZone
from agents.core.params import Name, Number, Params, Whole

DateOrder = Literal["dmy", "mdy", "ymd"]
DecimalMark = Literal["point", "comma"]
FillRule = Literal["interpolate", "nearest_day", "zero"]
Unit = Literal[
    "kWh", "Wh", "MWh", "kW", "W", "MW", "W/m2",
    "per_kwh", "per_mwh", "cents_per_kwh",
    "C", "F", "ratio", "kg_per_kwh", "g_per_kwh",
]  # fmt: skip


class FileSeries(Params):
    """A column of a file, as `value * scale + add` after conversion to kW or to a price per kWh.

    What is left out is taken from the file. Failing that, `timezone` is the run's and `stamp` is "start".
    """

    file: Name
    sheet: Name | None = None
    column: str | None = None
    time_column: Name | None = None
    unit: Unit | None = None
    timezone: TimeZone | None = None
    stamp: Literal["start", "end"] | None = None
    date_order: DateOrder | None = None
    decimal: DecimalMark | None = None
    running_total: bool | None = None
    fill: FillRule | None = None
    year: Annotated[Whole, Field(ge=1900, le=2199)] | None = None
    keep_weekdays: bool = False
    part: Literal["positive", "negative"] | None = None
    scale: Number = 1.0
    add: Number = 0.0
