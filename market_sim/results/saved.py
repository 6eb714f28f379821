"""What the finished output folders of `run`, `compare` and `size` have in common."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import ClassVar, TypeVar

import pandas as pd

from agents.errors import InputError
from market_sim.results.csv_files import read_csv
from market_sim.results.manifest import read_manifest

Content = TypeVar("Content")


class Saved:
    kind: ClassVar[str]

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self.folder = Path(folder).absolute()
        self.manifest = manifest = read_manifest(Path(folder))
        if manifest["kind"] != self.kind:
            raise InputError(f"{folder} holds a {manifest['kind']}, not a {self.kind}. market_sim.load opens either.")
        if not manifest["complete"]:
            days = (
                f": it stopped after {manifest['days_done']} of {manifest['days']} days" if "days" in manifest else ""
            )
            advice = "Run it again" if self.kind == "sizing" else "What it finished is kept. Go on with --resume"
            raise InputError(f"The {self.kind} in {folder} is not complete{days}. {advice}.")

    @property
    def currency(self) -> str:
        return str(self.manifest["currency"])

    def save_figures(self, file_format: str = "png") -> list[Path]:
        """Draw the figures again into `figures/`, as png, svg or pdf."""
        from market_sim.presentation import write_presentation

        return write_presentation(self, [file_format], report=False)

    def save_report(self) -> Path:
        """Write `report.html` again."""
        from market_sim.presentation import write_presentation

        return write_presentation(self, [], report=True)[0]

    def _repr_html_(self) -> str:
        from market_sim.report.page import summary_html

        return summary_html(self)

    def _read(self, name: str, reader: Callable[[Path], pd.DataFrame] = read_csv) -> pd.DataFrame:
        """A table that this kind of run does not write is empty."""
        if not any(output.partition("/")[0] == name for output in self.manifest["outputs"]):
            return pd.DataFrame()
        return self.opened(name, reader)

    def opened(self, name: str, reader: Callable[[Path], Content]) -> Content:
        """What `reader` makes of a file in the folder, provided that the folder still holds this run."""
        if read_manifest(self.folder)["started"] != self.manifest["started"]:
            raise InputError(f"The run in {self.folder} has been overwritten by another. Load the folder again.")
        try:
            return reader(self.folder / name)
        except (OSError, ValueError) as error:
            raise InputError(f"{self.folder / name} is missing or damaged: {error}") from None
