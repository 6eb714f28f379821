"""The `yardstick` section of a config."""

from typing import Self

from pydantic import model_validator

from agents.core.params import Name, Params


class Yardstick(Params):
    """Two of the `scenarios`: one with `none` of the gain from storage, and one with the `best` that is possible."""

    none: Name
    best: Name

    @model_validator(mode="after")
    def _has_two_ends(self) -> Self:
        if self.none == self.best:
            raise ValueError(f"none and best are both {self.none!r}. Name two different scenarios")
        return self
