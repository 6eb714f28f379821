"""What every source of a feeder delivers, before homes are placed on it."""

from dataclasses import dataclass, field
from pathlib import Path

from market_sim.network.background import Background

# Zero-sequence current comes back threefold through the neutral. If that is like a phase conductor, Z0 = Z + 3 Z.
ZERO_SEQUENCE_RATIO = 4


@dataclass(frozen=True)
class Line:
    """A three-phase line, with values per phase. The zero-sequence values are None where they are not known."""

    name: str
    from_node: str
    to_node: str
    length_m: float
    r_ohm_per_km: float
    x_ohm_per_km: float
    c_nf_per_km: float
    max_current_a: float
    r0_ohm_per_km: float | None = None
    x0_ohm_per_km: float | None = None

    @property
    def impedance_ohm(self) -> complex:
        return complex(self.r_ohm_per_km, self.x_ohm_per_km) * self.length_m / 1000

    @property
    def zero_sequence_ohm_per_km(self) -> complex:
        resistance = ZERO_SEQUENCE_RATIO * self.r_ohm_per_km if self.r0_ohm_per_km is None else self.r0_ohm_per_km
        reactance = ZERO_SEQUENCE_RATIO * self.x_ohm_per_km if self.x0_ohm_per_km is None else self.x0_ohm_per_km
        return complex(resistance, reactance)

    @property
    def zero_sequence_ohm(self) -> complex:
        return self.zero_sequence_ohm_per_km * self.length_m / 1000


@dataclass(frozen=True)
class Wiring:
    """`nodes` gives the place at which each node is first written, and `origin` that of the whole, for messages.

    `root` is the transformer's low-voltage bus. Homes are spread over `sites`, or over all other nodes without them.
    """

    origin: str
    root: str
    nodes: dict[str, str]
    lines: list[Line]
    sites: frozenset[str] = frozenset()
    positions: dict[str, tuple[float, float]] = field(default_factory=dict)
    transformer_kva: float | None = None
    source_voltage_pu: float = 1.0
    background: Background | None = None
    files: tuple[Path, ...] = ()
    notes: tuple[str, ...] = ()
