"""The colours of the homes on each day: the roof for what a home does, and the walls for what it gains."""

import json

import numpy as np
import pandas as pd

from market_sim.dashboard.charts.gains import GAIN, ColourScale, gains
from market_sim.plots.style import BLUE, GREEN, GREY, RED, SKY, strategy_colour
from market_sim.results.run import RunTables

ROOFS = ("What it does", "Its strategy")
WALLS = ("Gain on the day", "Gain so far")

_ACTIVITY_COLOURS = {
    "Rents storage": BLUE,
    "Uses its own battery": GREEN,
    "Gives to neighbours": RED,
    "Takes from neighbours": SKY,
    "Exports its surplus": "#F0E442",
    "Only buys": GREY,
}
_NOTICED_KWH = 0.005


def activities(household_days: pd.DataFrame) -> "pd.Series[str]":
    """Return what the home in each row does. Of several things, the first in the legend counts."""
    columns = ["rented_kwh", "charge_kwh", "discharge_kwh", "shared_in_kwh", "shared_out_kwh", "export_kwh"]
    kwh = household_days.reindex(columns=columns, fill_value=0.0)  # folders of format 1 have no sharing
    conditions = {
        "Rents storage": kwh["rented_kwh"] > _NOTICED_KWH,
        "Uses its own battery": kwh["charge_kwh"] + kwh["discharge_kwh"] > _NOTICED_KWH,
        "Gives to neighbours": kwh["shared_out_kwh"] > kwh["shared_in_kwh"] + _NOTICED_KWH,
        "Takes from neighbours": kwh["shared_in_kwh"] > _NOTICED_KWH,
        "Exports its surplus": kwh["export_kwh"] > _NOTICED_KWH,
    }
    return pd.Series(np.select(list(conditions.values()), list(conditions), "Only buys"), household_days.index)


class StreetDays:
    """The days of a run, with one of `ROOFS` and one of `WALLS`."""

    def __init__(self, results: RunTables, roofs: str, walls: str) -> None:
        days = results.household_days
        shown = pd.DataFrame({"roof": activities(days) if roofs == ROOFS[0] else days["strategy"], "gain": gains(days)})
        by_day = shown.set_index([days["date"], days["household"]])
        names = results.households["household"]
        self._roofs = by_day["roof"].unstack()[names]
        self._gains = by_day["gain"].unstack()[names]
        if walls == WALLS[1]:
            self._gains = self._gains.cumsum(skipna=False)
        self._scale = ColourScale.of_gains(self._gains.to_numpy())
        used = shown["roof"].unique()
        if roofs == ROOFS[0]:
            self._colours = {name: colour for name, colour in _ACTIVITY_COLOURS.items() if name in used}
        else:
            self._colours = {name: strategy_colour(name) for name in sorted(used)}
        self._walls_title = f"{walls} ({results.currency})"

    def day_json(self, date: str) -> str:
        """Return what `street.vue` needs for one day."""
        roofs = self._roofs.loc[[date]].iloc[0].tolist()
        gain = self._gains.loc[[date]].iloc[0].tolist()
        homes = [
            {"does": roof, "roof": self._colours[roof], "gain": GAIN.text(value), "wall": self._scale.colour(value)}
            for roof, value in zip(roofs, gain, strict=True)
        ]
        wall_legend = self._scale.legend()
        if np.isnan(gain).any():
            wall_legend.append(("unknown", self._scale.colour(np.nan)))
        legends = {
            "Roofs": [(f"{name} ({roofs.count(name)})", colour) for name, colour in self._colours.items()],
            self._walls_title: wall_legend,
        }
        return json.dumps({"date": date, "homes": homes, "legends": list(legends.items())})
