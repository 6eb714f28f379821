"""What the bill and the planner need of a term."""

from abc import ABC, abstractmethod
from typing import Any, Protocol

import pyomo.environ as pyo

from agents.core.params import Array
from agents.solving.compiled import Data
from agents.solving.solver import Solution

Spans = tuple[tuple[int, int], ...]
"""Runs of steps, each as (first step, step after)."""

Changes = dict[str, Any]
"""Values for some fields of a `Bill` or a `MonthSoFar`."""

WITHHELD_WEIGHT = 1 - 1e-4
"""Credit that is withheld counts as not quite lost. Else any waste would be as good as any saving while it lasts."""


class PricedSteps(Protocol):
    """What a term reads of its horizon."""

    @property
    def steps(self) -> int: ...

    @property
    def step_hours(self) -> float: ...

    @property
    def import_price(self) -> Array: ...


class TermRows(ABC):
    """A term's variables and constraints. It is a frozen dataclass, since equal ones share a compiled model."""

    @abstractmethod
    def add_to(self, home: pyo.Block, hours: float) -> Any:
        """Add them to a home that has `steps`, `import_kw` and `export_kw`. Returns their cost."""


class Term(ABC):
    """One term over one horizon."""

    @abstractmethod
    def formulated(self, horizon: PricedSteps, scale: float) -> tuple[TermRows, Data]:
        """Its rows, and the values of their parameters with money multiplied by `scale`."""

    def charges(self, horizon: PricedSteps, solution: Solution) -> list[float]:
        """What it adds to `Bill.planned` in this solution. The list is empty if it is billed elsewhere."""
        return []

    @abstractmethod
    def adjustment(self, horizon: PricedSteps, solution: Solution) -> float:
        """How much more than its `charges` it weighs in the objective."""
