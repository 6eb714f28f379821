"""How a store gains and loses energy. Powers are measured at the home's side."""

from typing import Annotated

from pydantic import Field

from agents.params import Array, Efficiency, NonNegative, Params


class Storage(Params):
    """The efficiencies default to those of Kim and Kim."""

    charge_efficiency: Efficiency = 0.95
    discharge_efficiency: Efficiency = 0.95
    self_discharge_per_day: Annotated[NonNegative, Field(lt=1)] = 0.0
    grid_charging: bool = True
    grid_discharging: bool = True

    def keep(self, hours: float) -> float:
        """The share of the stored energy that is left after `hours`."""
        return float((1 - self.self_discharge_per_day) ** (hours / 24))

    def cycled_kwh(self, charge_kw: Array, discharge_kw: Array, step_hours: float) -> float:
        """Energy into plus energy out of the store, on the store's side of the losses."""
        return float((charge_kw * self.charge_efficiency + discharge_kw / self.discharge_efficiency).sum()) * step_hours
