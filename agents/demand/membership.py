"""Who joins when an offer has a membership fee, for either kind of contract."""

import numpy as np
from numpy.typing import NDArray

from agents.core.params import Array


def leeway(fee: Array | float) -> Array | float:
    """A gain that is this much below a period's fee still counts as equal to it, since plans have rounding errors."""
    return 1e-5 * fee + 1e-6


def joins(gains: Array, fee: float) -> NDArray[np.bool_]:
    """Whether each home expects to gain, after rent, at least the `fee` for the whole period."""
    return np.asarray(gains >= fee - leeway(fee))
