"""Lay a day's outcomes out with a row for each home, whether an outcome is of one home or of a cohort."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from agents.core.params import Array
from agents.home.outcome import HouseholdOutcome


class HomeRows:
    """The rows are those of the homes called `names`, in that order. Other homes are left out."""

    def __init__(self, outcomes: Sequence[HouseholdOutcome], names: Sequence[str]) -> None:
        self.names = names
        rows = {name: row for row, name in enumerate(names)}
        self.singles = [home for home in outcomes if not home.is_stacked and home.params.name in rows]
        self.singles.sort(key=lambda home: rows[home.params.name])
        self.cohorts = [cohort for cohort in outcomes if cohort.is_stacked]
        self._rows_of_singles = np.array([rows[home.params.name] for home in self.singles], dtype=int)
        spare = len(names)  # this row takes the homes that are left out
        self._rows_of_cohorts = [np.array([rows.get(name, spare) for name in own.names]) for own in self.cohorts]

    def figures(self, figures_of: Callable[[HouseholdOutcome], dict[str, Any]]) -> dict[str, NDArray[Any]]:
        """A column for each of the figures that every outcome has. They are floats, or else objects."""
        of_singles = [figures_of(home) for home in self.singles]
        of_cohorts = [figures_of(cohort) for cohort in self.cohorts]
        columns = {}
        for name, first in (of_singles or of_cohorts)[0].items():
            is_number = np.asarray(first).dtype.kind in "fiu"
            column = np.empty(len(self.names) + 1, float if is_number else object)
            column[self._rows_of_singles] = [own[name] for own in of_singles]
            for rows, own in zip(self._rows_of_cohorts, of_cohorts, strict=True):
                column[rows] = own[name]
            columns[name] = column[:-1]
        return columns

    def series(self, values_of: Callable[[HouseholdOutcome], Array], steps: int) -> Array:
        """A row of the day's steps for each home."""
        table = np.empty((len(self.names) + 1, steps))
        if self.singles:
            table[self._rows_of_singles] = [values_of(home) for home in self.singles]
        for rows, cohort in zip(self._rows_of_cohorts, self.cohorts if self.names else (), strict=False):
            table[rows] = values_of(cohort).T
        return table[:-1]
