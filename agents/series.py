"""The four ways to state a value that varies in time. `market_sim.data` turns them into arrays."""

from typing import Annotated, Literal
from zoneinfo import available_timezones

from pydantic import AfterValidator, Discriminator, Field, Tag

from agents.clock import Window
from agents.params import Name, Number, Params, Whole


def _known_zone(name: str) -> str:
    if name == "localtime" or name not in available_timezones():
        raise ValueError("it must be an IANA time zone, such as Europe/Vienna or UTC")
    return name


TimeZone = Annotated[str, AfterValidator(_known_zone)]
Weekday = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
DateOrder = Literal["dmy", "mdy"]
DecimalMark = Literal["point", "comma"]
Unit = Literal["kWh", "Wh", "kW", "W", "per_kwh", "per_mwh", "cents_per_kwh"]


class Period(Params):
    """A value that holds in a window of the local clock, on some weekdays and months or on all."""

    window: Window = ("00:00", "24:00")
    value: Number
    days: Annotated[tuple[Weekday, ...], Field(min_length=1)] | None = None
    months: Annotated[tuple[Annotated[Whole, Field(ge=1, le=12)], ...], Field(min_length=1)] | None = None


class PeriodSeries(Params):
    default: Number
    periods: tuple[Period, ...] = ()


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


def _form(value: object) -> str:
    if isinstance(value, dict):
        return "<periods>" if value.keys() & PeriodSeries.model_fields.keys() else "<file>"
    if isinstance(value, list | tuple):
        return "<list>"
    forms: dict[type, str] = {FileSeries: "<file>", PeriodSeries: "<periods>"}
    return forms.get(type(value), "<number>")


Series = Annotated[
    Annotated[Number, Tag("<number>")]
    | Annotated[tuple[Number, ...], Field(min_length=1), Tag("<list>")]
    | Annotated[PeriodSeries, Tag("<periods>")]
    | Annotated[FileSeries, Tag("<file>")],
    Discriminator(_form),
]
