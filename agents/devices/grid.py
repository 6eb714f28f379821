"""A home's grid connection."""

from collections.abc import Callable
from dataclasses import dataclass
from math import inf

import numpy as np
from pydantic import field_validator

from agents.core.params import Array, Params
from agents.core.series import Series

Limit = Array | float
"""In kW: one number for all steps, or one for each. It is infinite where there is no limit."""


class Grid(Params):
    """Limits on the power at the meter. Each is a number, or a series that the home knows in advance."""

    import_limit_kw: Series | None = None
    export_limit_kw: Series | None = None

    @field_validator("import_limit_kw", "export_limit_kw")
    @classmethod
    def _is_not_negative(cls, limit: Series | None) -> Series | None:
        """The values of a series are checked when it is read."""
        if isinstance(limit, float) and limit < 0:
            raise ValueError("it must be at least 0")
        return limit

    @property
    def max_import_kw(self) -> Series:
        return inf if self.import_limit_kw is None else self.import_limit_kw

    @property
    def max_export_kw(self) -> Series:
        return inf if self.export_limit_kw is None else self.export_limit_kw

    def limits(self, read: Callable[[Series, str], Array]) -> "GridLimits":
        """The limits over a run. `read` gives the values of a series, from that series and its key."""
        stated = {"import_limit_kw": self.max_import_kw, "export_limit_kw": self.max_export_kw}
        return GridLimits(*(limit if isinstance(limit, float) else read(limit, key) for key, limit in stated.items()))


@dataclass(frozen=True, eq=False)
class GridLimits:
    """A connection's limits over some steps.

    `max_import_kw` and `max_export_kw` hold at the meter. `max_surplus_kw` is for a home whose storage is in the shared
    battery. It bounds the PV used less the load, which is what physically leaves that home, whatever its meter shows.
    """

    max_import_kw: Limit = inf
    max_export_kw: Limit = inf
    max_surplus_kw: Limit = inf

    @property
    def import_limit_kw(self) -> Limit | None:
        """`max_import_kw`, or None if there is no limit."""
        return self.max_import_kw if is_limited(self.max_import_kw) else None

    @property
    def export_limit_kw(self) -> Limit | None:
        """`max_export_kw`, or None if there is no limit."""
        return self.max_export_kw if is_limited(self.max_export_kw) else None

    def part(self, span: slice) -> "GridLimits":
        """The limits in some of the steps."""
        return GridLimits(
            _part(self.max_import_kw, span), _part(self.max_export_kw, span), _part(self.max_surplus_kw, span)
        )

    def with_feed_in_limit(self, limit_kw: Array | None, stores_remotely: bool) -> "GridLimits":
        """Add a limit on what physically leaves the home. Without storage in the shared battery, that is its export."""
        if limit_kw is None or np.isinf(limit_kw).all():
            return self
        if stores_remotely:
            return GridLimits(self.max_import_kw, self.max_export_kw, limit_kw)
        return GridLimits(self.max_import_kw, np.minimum(self.max_export_kw, limit_kw))


def is_limited(limit: Limit) -> bool:
    """Whether the limit can be other than infinite."""
    return isinstance(limit, np.ndarray) or limit < inf


def limit_at(limit: Limit, step: int) -> float:
    return float(limit[step]) if isinstance(limit, np.ndarray) else limit


def highest_finite(limit: Limit) -> float:
    """It is 0 if no step has a limit."""
    if isinstance(limit, np.ndarray):
        return float(limit.max(where=np.isfinite(limit), initial=0.0))
    return limit if limit < inf else 0.0


def _part(limit: Limit, span: slice) -> Limit:
    return limit[span] if isinstance(limit, np.ndarray) else limit
