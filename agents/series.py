"""The four ways to state a value that varies in time. `market_sim.data` turns them into arrays."""

from typing import Annotated, Literal

from pydantic import Discriminator, Field, Tag

from agents.clock import Window
from agents.file_series import FileSeries
from agents.params import Number, Params, Whole

Weekday = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]


class Period(Params):
    """A value that holds in a window of the local clock, on some weekdays and months or on all."""

    window: Window = ("00:00", "24:00")
    value: Number
    days: Annotated[tuple[Weekday, ...], Field(min_length=1)] | None = None
    months: Annotated[tuple[Annotated[Whole, Field(ge=1, le=12)], ...], Field(min_length=1)] | None = None


class PeriodSeries(Params):
    default: Number
    periods: tuple[Period, ...] = ()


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
