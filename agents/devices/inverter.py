"""A DC-coupled hybrid inverter with four paths (Kirchsteiger et al., section 2.2)."""

from functools import lru_cache
from itertools import pairwise
from typing import Annotated

import numpy as np
from pydantic import AfterValidator, Discriminator, Field, Tag

from agents.core.params import Array, Efficiency, Params, Positive, PositiveFraction

PATHS = ("pv_to_ac", "pv_to_battery", "ac_to_battery", "battery_to_ac")
PLANNING_SHARE = 0.2
"""The share of the rated power at which linear planners read a curve, unless they are given constants."""


class CurvePoint(Params):
    """The efficiency at an output of `share` times the rated power."""

    share: PositiveFraction
    efficiency: Efficiency


def _rises(points: tuple[CurvePoint, ...]) -> tuple[CurvePoint, ...]:
    for low, high in pairwise(points):
        if high.share <= low.share:
            raise ValueError(f"the shares must rise, but {high.share:g} follows {low.share:g}")
        if high.share / high.efficiency <= low.share / low.efficiency:
            raise ValueError(f"the output at share {high.share:g} would take less input than that at {low.share:g}")
    return points


PathEfficiency = Annotated[
    Annotated[Efficiency, Tag("<number>")]
    | Annotated[tuple[CurvePoint, ...], Field(min_length=1), AfterValidator(_rises), Tag("<share>")],
    Discriminator(lambda value: "<share>" if isinstance(value, list | tuple) else "<number>"),
]


class Constants(Params):
    pv_to_ac: Efficiency | None = None
    pv_to_battery: Efficiency | None = None
    ac_to_battery: Efficiency | None = None
    battery_to_ac: Efficiency | None = None


class Inverter(Params):
    """Each path has a constant efficiency or a curve. The default is the curve of PVWatts."""

    rated_kw: Positive
    pv_to_ac: PathEfficiency | None = None
    pv_to_battery: PathEfficiency | None = None
    ac_to_battery: PathEfficiency | None = None
    battery_to_ac: PathEfficiency | None = None
    planning: Constants = Constants()


def _pvwatts() -> tuple[Array, Array]:
    """Output and input as shares of the rated power, at a nominal efficiency of 0.96 (Dobos 2014, eq. 10)."""
    load = np.array([0.0075, 0.01, 0.02, 0.05, 0.1, 0.2, 0.3, 0.5, 0.75, 1])
    efficiency = 0.96 / 0.9637 * (0.9858 - 0.0162 * load - 0.0059 / load)
    return load / 0.96 * efficiency, load / 0.96


def _points(path: float | tuple[CurvePoint, ...] | None) -> tuple[Array, Array]:
    if path is None:
        return _pvwatts()
    points = path if isinstance(path, tuple) else (CurvePoint(share=1, efficiency=path),)
    outputs = np.array([point.share for point in points])
    return outputs, outputs / [point.efficiency for point in points]


@lru_cache(maxsize=1024)
def curves(inverter: Inverter | None) -> Array:
    """Row 0 holds outputs in kW, from 0, and row 1 + p the inputs that path p needs for them. No inverter: no columns.

    Losses are linear between the points of a curve, and the efficiency is constant beyond its ends.
    """
    if inverter is None:
        return np.zeros((5, 0))
    paths = [_points(getattr(inverter, name)) for name in PATHS]
    outputs = np.unique(np.concatenate([[0.0], *(out for out, _ in paths)]))
    inputs = [
        np.where(outputs > out[-1], outputs * into[-1] / out[-1], np.interp(outputs, [0, *out], [0, *into]))
        for out, into in paths
    ]
    return np.asarray(inverter.rated_kw * np.array([outputs, *inputs]))


@lru_cache(maxsize=1024)
def planning_efficiencies(inverter: Inverter) -> tuple[float, ...]:
    """One constant for each of `PATHS`."""
    table = curves(inverter)
    output = PLANNING_SHARE * inverter.rated_kw
    output = min(output, table[0, -1])
    return tuple(
        getattr(inverter.planning, name) or output / float(np.interp(output, table[0], inputs))
        for name, inputs in zip(PATHS, table[1:], strict=True)
    )
