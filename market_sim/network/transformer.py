"""The distribution transformer, sized and completed from ordinary types."""

from dataclasses import dataclass, replace
from math import ceil

from market_sim.network.params import TransformerParams

KVA_PER_HOME = 4


@dataclass(frozen=True)
class Transformer:
    """`load_loss_kw` is lost in the windings at the rated current, and `no_load_loss_kw` in the core at all times."""

    rating_kva: float
    short_circuit_voltage_pu: float
    load_loss_kw: float
    no_load_loss_kw: float


# The 20/0.4 kV and 10/0.4 kV types of the SimBench data set (TransformerType.csv).
_TYPES = (
    Transformer(160, 0.04, 2.35, 0.46),
    Transformer(250, 0.06, 3.3, 0.88),
    Transformer(400, 0.06, 4.8, 1.2),
    Transformer(630, 0.06, 6.9, 1.65),
)


def rating_for(homes: int) -> float:
    """The smallest type that is large enough, or as many of the largest in parallel as it takes."""
    needed_kva = KVA_PER_HOME * homes
    for kind in _TYPES:
        if kind.rating_kva >= needed_kva:
            return kind.rating_kva
    largest_kva = _TYPES[-1].rating_kva
    return largest_kva * ceil(needed_kva / largest_kva)


def build_transformer(params: TransformerParams, default_kva: float, problems: list[str]) -> Transformer:
    """What `params` leave out comes from the nearest type. Impossible losses are added to `problems`."""
    rating = params.rating_kva or default_kva
    kind = min(_TYPES, key=lambda kind: abs(kind.rating_kva - rating))
    scale = rating / kind.rating_kva
    usual = Transformer(rating, kind.short_circuit_voltage_pu, kind.load_loss_kw * scale, kind.no_load_loss_kw * scale)
    built = replace(usual, **params.model_dump(exclude_none=True))
    most_kw = built.short_circuit_voltage_pu * rating
    for key in ("load_loss_kw", "no_load_loss_kw"):
        if (loss_kw := getattr(built, key)) >= most_kw:
            problems.append(
                f"network.transformer.{key} is {loss_kw:g}, but it must be below rating_kva times "
                f"short_circuit_voltage_pu, which is {most_kw:g} kW. Check the units of all three."
            )
    return built
