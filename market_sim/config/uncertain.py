"""An entry of the `uncertain` section of a config."""

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, TypeAdapter, ValidationError, model_validator

from agents.core.params import Name, NonNegative, Number, Params

MOST_INPUTS = 50
MOST_ENTRIES = 100
"""Of an input's keys, and of its choices."""


def _as_list(value: object) -> object:
    return [value] if isinstance(value, str) else value


def _is_a_pair(value: object) -> object:
    if not (isinstance(value, list | tuple) and len(value) == 2):
        raise ValueError("it must be two numbers, the lower first, such as [350, 550]")
    return value


DottedKeys = Annotated[tuple[Name, ...], Field(min_length=1), BeforeValidator(_as_list)]


class UncertainInput(Params):
    """An input of which each replication draws a value, from the range `between` or from the choices `one_of`.

    The value is put at the dotted keys of `sets`, or it multiplies the numbers or whole series at those of `scales`.
    """

    sets: DottedKeys | None = None
    scales: DottedKeys | None = None
    between: Annotated[tuple[Number, Number], BeforeValidator(_is_a_pair)] | None = None
    one_of: Annotated[tuple[Any, ...], Field(min_length=1)] | None = None

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if (self.sets is None) == (self.scales is None):
            raise ValueError("give either sets or scales, with the keys that the drawn value goes to")
        if (self.between is None) == (self.one_of is None):
            raise ValueError("give either between or one_of, with the values to draw from")
        if max(len(self.keys), len(self.one_of or ())) > MOST_ENTRIES:
            raise ValueError(f"an input can have at most {MOST_ENTRIES} keys and {MOST_ENTRIES} choices")
        if self.between and self.between[0] > self.between[1]:
            raise ValueError(f"between must have the lower end first: [{self.between[1]:g}, {self.between[0]:g}]")
        if self.scales:
            try:
                TypeAdapter(list[NonNegative]).validate_python(self.ends)
            except ValidationError:
                raise ValueError("scales takes factors, which are numbers from 0 up, such as [0.8, 1.3]") from None
        return self

    @property
    def keys(self) -> tuple[str, ...]:
        """The dotted keys that it sets or scales."""
        return self.sets or self.scales or ()

    @property
    def ends(self) -> list[Any]:
        """The values at which it is tried alone: both ends of its range, or each of its choices."""
        values = self.between or self.one_of or ()
        return [value for place, value in enumerate(values) if value not in values[:place]]
