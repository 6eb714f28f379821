"""What a home gains on a day, and the colours that show it."""

import numpy as np
import pandas as pd

from market_sim.results.quantities import NOTICED, Quantity

GAIN = Quantity("Gain")
GAIN_NOTE = "A gain is measured against no storage and no sharing, and is net of rent, fees, capital and switching."

_LOSS_TO_GAIN = np.array([(241, 163, 64), (247, 247, 247), (153, 128, 205)])
"""Orange, white and purple, light enough for black text."""
_LOW_TO_HIGH = np.array([(247, 247, 247), (107, 174, 214)])
_UNKNOWN_COLOUR = "#c4c4c4"


def gains(household_days: pd.DataFrame) -> "pd.Series[float]":
    """Return the gain in each row. It is unknown where the saving is."""
    gain = household_days["saving"] - household_days["switching_cost"]
    if "sharing_gain" in household_days:  # folders of format 1 lack it
        gain = gain + household_days["sharing_gain"]
    return gain


class ColourScale:
    """Colours for amounts of money. One scale is made for a whole run, so that its days can be compared."""

    def __init__(self, low: float, high: float, colours: np.ndarray) -> None:
        self._stops = np.linspace(low, high, len(colours))
        self._colours = colours

    @classmethod
    def of_gains(cls, values: np.ndarray) -> "ColourScale":
        """Return a scale that is white at 0. It ends short of the few largest values, such as a cost of switching."""
        sizes = np.abs(values[np.abs(values) >= NOTICED])
        reach = float(np.quantile(sizes, 0.9, method="lower")) if len(sizes) else 1.0
        return cls(-reach, reach, _LOSS_TO_GAIN)

    @classmethod
    def of_costs(cls, values: np.ndarray) -> "ColourScale":
        """Return a scale from the lowest of the values to the highest."""
        return cls(float(values.min()), max(float(values.max()), float(values.min()) + 2 * NOTICED), _LOW_TO_HIGH)

    def colour(self, value: float) -> str:
        """Return the colour of a value, for CSS."""
        if np.isnan(value):
            return _UNKNOWN_COLOUR
        return "#" + "".join(f"{round(np.interp(value, self._stops, part)):02x}" for part in self._colours.T)

    def legend(self) -> list[tuple[str, str]]:
        """Return the text and colour of each stop."""
        texts = [GAIN.text(stop) for stop in self._stops]
        texts[0] += " or less"
        texts[-1] += " or more"
        return [(text, self.colour(stop)) for text, stop in zip(texts, self._stops, strict=True)]
