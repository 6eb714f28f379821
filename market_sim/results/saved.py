"""What the finished output folders of `run`, `compare` and `size` have in common."""

from collections.abc import Callable
from pathlib import Path

import pandas as pd

from agents.errors import InputError
from market_sim.results.csv_files import read_csv
from market_sim.results.manifest import read_manifest


class Saved:
    def __init__(self, folder: Path) -> None:
        self.folder = folder.absolute()
        self.manifest = manifest = read_manifest(folder)
        if not manifest["complete"]:
            days = (
                f": it stopped after {manifest['days_done']} of {manifest['days']} days" if "days" in manifest else ""
            )
            advice = "Run it again" if manifest["kind"] == "sizing" else "What it finished is kept. Go on with --resume"
            raise InputError(f"The {manifest['kind']} in {folder} is not complete{days}. {advice}.")

    def _read(self, name: str, reader: Callable[[Path], pd.DataFrame] = read_csv) -> pd.DataFrame:
        """A table that this kind of run does not write is empty."""
        if not any(output.partition("/")[0] == name for output in self.manifest["outputs"]):
            return pd.DataFrame()
        if read_manifest(self.folder)["started"] != self.manifest["started"]:
            raise InputError(f"The run in {self.folder} has been overwritten by another. Load the folder again.")
        try:
            return reader(self.folder / name)
        except (OSError, ValueError) as error:
            raise InputError(f"{self.folder / name} is missing or damaged: {error}") from None
