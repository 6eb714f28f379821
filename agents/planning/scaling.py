"""How money enters the solver's objective."""

from dataclasses import dataclass

import numpy as np

from agents.planning.outlook import Horizon

# Both are relative to the unit of money. The tie-break is too small to move a cost, and the scale lifts it well above
# the solver's tolerances.
TIE_BREAK = 1e-7
OBJECTIVE_SCALE = 1e4


@dataclass(frozen=True)
class Scaling:
    """The objective is money times `scale`. Storage bears `tie_break` per kWh, so that it is not used for nothing."""

    money_unit: float
    scale: float
    tie_break: float

    @classmethod
    def of(cls, horizon: Horizon) -> "Scaling":
        """The unit is the typical price, held down to 1 so that the tie-break moves no breakpoint by over about 1e-6.

        Past a typical price of 1000 it grows again, as floating point could not resolve the tie-break.
        """
        typical = float(np.maximum(abs(horizon.import_price), abs(horizon.export_price)).sum()) / horizon.steps
        typical += horizon.peak_price_per_kw / 24
        unit = min(typical, max(1.0, typical / 1000)) or 1.0
        return cls(unit, OBJECTIVE_SCALE / unit, TIE_BREAK * unit)


IN_MONEY = Scaling(money_unit=1.0, scale=1.0, tie_break=0.0)
"""The objective as a reader expects it: plain money, and no tie-break."""
