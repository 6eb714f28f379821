"""The `network` section of a config."""

import re
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from agents.core.params import Name, NonNegative, Number, Params, Positive, Whole

TRANSFORMER = "transformer"
FAR_END = "far_end"
PHASES = "abc"
SIMBENCH_SUBNETS = {
    "rural1": "LV1.101",
    "rural2": "LV2.101",
    "rural3": "LV3.101",
    "semiurb4": "LV4.101",
    "semiurb5": "LV5.201",
    "urban6": "LV6.201",
}
SIMBENCH_CODE = re.compile(rf"1-LV-(?P<grid>{'|'.join(SIMBENCH_SUBNETS)})--(?P<scenario>[012])-(no_)?sw")

PerUnitVoltage = Annotated[Number, Field(ge=0.5, le=1.5)]
Loading = Annotated[Number, Field(gt=0, le=3)]


def _low_voltage_code(code: str) -> str:
    if not SIMBENCH_CODE.fullmatch(code):
        raise ValueError(
            "it must be the code of a low-voltage grid, such as 1-LV-rural2--0-sw: one of "
            f"{', '.join(SIMBENCH_SUBNETS)}, in scenario 0, 1 or 2"
        )
    return code


class Cable(Params):
    """Values per phase. The defaults are those of NAYY 4x150SE in the SimBench data set (LineType.csv).

    `r0_ohm_per_km` and `x0_ohm_per_km` are the zero-sequence values, for `phases: three`. Each is four times the
    value per phase if left out.
    """

    r_ohm_per_km: Positive = 0.2067
    x_ohm_per_km: NonNegative = 0.0804
    c_nf_per_km: NonNegative = 830.0
    max_current_a: Positive = 270.0
    r0_ohm_per_km: Positive | None = None
    x0_ohm_per_km: NonNegative | None = None


class GeneratedParams(Params):
    """Equal streets that leave the transformer, with one node for each home.

    The defaults are this project's choice: at 4 kW a home, the end of a full street is about 5% below its start.
    """

    max_homes_per_street: Annotated[Whole, Field(ge=1)] = 25
    spacing_m: Annotated[Number, Field(ge=1)] = 25.0
    cable: Cable = Cable()


class SimBenchParams(Params):
    """With `background`, the grid's own loads, PV and batteries run on the nodes that no household takes."""

    code: Annotated[str, AfterValidator(_low_voltage_code)]
    background: bool = True


class TransformerParams(Params):
    """What is left out comes from the SimBench type that is nearest in rating, scaled to the rating."""

    rating_kva: Annotated[Number, Field(ge=5)] | None = None
    short_circuit_voltage_pu: Annotated[Number, Field(gt=0, lt=1)] | None = None
    load_loss_kw: NonNegative | None = None
    no_load_loss_kw: NonNegative | None = None


class FeederLimits(Params):
    """The voltage band is that of SimBench's low-voltage nodes. A loading of 1 is the rated current."""

    min_voltage_pu: PerUnitVoltage = 0.9
    max_voltage_pu: PerUnitVoltage = 1.1
    max_line_loading: Loading = 1.0
    max_transformer_loading: Loading = 1.0

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.min_voltage_pu >= self.max_voltage_pu:
            raise ValueError("min_voltage_pu must be below max_voltage_pu")
        return self


class NetworkParams(Params):
    """The wires come from one of `generated` (the default), `file` and `simbench`.

    Wherever a node is named, "transformer" stands for the transformer's low-voltage bus and "far_end" for the node
    with the most impedance between it and the transformer. `nominal_voltage_v` is measured between two phases.
    `source_voltage_pu` is 1, or a SimBench grid's own, if left out. With `phases: three`, homes that `home_phases`
    leaves out take a, b and c in turn along the feeder.
    """

    generated: GeneratedParams | None = None
    file: Name | None = None
    simbench: SimBenchParams | None = None
    transformer_node: Name | None = None
    home_nodes: dict[Name, Name] = Field(default_factory=dict)
    storage_node: Name = TRANSFORMER
    transformer: TransformerParams = TransformerParams()
    nominal_voltage_v: Annotated[Number, Field(ge=100, le=1000)] = 400.0
    source_voltage_pu: PerUnitVoltage | None = None
    power_factor: Annotated[Number, Field(ge=0.5, le=1)] = 0.95
    limits: FeederLimits = FeederLimits()
    phases: Literal["balanced", "three"] = "balanced"
    home_phases: dict[Name, Literal["a", "b", "c", "abc"]] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _one_feeder(self) -> Self:
        given = [key for key in ("generated", "file", "simbench") if getattr(self, key) is not None]
        if len(given) > 1:
            raise ValueError(f"it has {' and '.join(given)}, which each describe a whole feeder. Keep one")
        if self.transformer_node and not self.file:
            raise ValueError("transformer_node names a node of your own feeder. Add `file`, or remove it")
        if self.simbench and self.nominal_voltage_v != 400:
            raise ValueError("SimBench grids are built for 400 V. Remove nominal_voltage_v")
        return self
