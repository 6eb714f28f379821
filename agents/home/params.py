"""An entry of `households` in a config."""

from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from agents.core.forecast import AnyForecast, Forecast, Perfect
from agents.core.params import Array, Name, Params, Whole
from agents.core.series import LoadSeries
from agents.devices.appliances import Appliance
from agents.devices.battery import Battery, HomeBattery, SubscribedSlice
from agents.devices.car import Car
from agents.devices.device import Device
from agents.devices.grid import Grid
from agents.devices.heat import HeatPump, HotWater
from agents.devices.inverter import Inverter
from agents.devices.meter import Meter
from agents.devices.pv import Pv
from agents.strategies import AnyStrategy
from agents.utility import DEFAULT_TARIFF

DEVICE_COLUMNS = {name: meaning for kind in (Car, HeatPump, HotWater) for name, meaning in kind.columns.items()}


class HouseholdParams(Params):
    name: Name
    count: Annotated[Whole, Field(ge=1)] = 1
    load_kw: LoadSeries | None = None
    meter: Meter | None = None
    pv: Pv | None = None
    grid: Grid = Grid()
    battery: HomeBattery | None = None
    inverter: Inverter | None = None
    appliances: tuple[Appliance, ...] = ()
    cars: tuple[Car, ...] = ()
    heat_pump: HeatPump | None = None
    hot_water: HotWater | None = None
    strategy: AnyStrategy
    forecast: AnyForecast | None = None
    tariff: Name = DEFAULT_TARIFF

    @model_validator(mode="after")
    def _parts_fit(self) -> Self:
        names = [device.name for device in self.devices]
        if repeated := sorted({name for name in names if names.count(name) > 1}):
            raise ValueError(f"more than one appliance, car or heater is named {repeated[0]!r}. Give each its own name")
        if (self.load_kw is None) == (self.meter is None):
            raise ValueError("it needs exactly one of load_kw and meter")
        if isinstance(self.battery, SubscribedSlice) and (self.strategy.rents or self.inverter):
            cause = "a hybrid inverter" if self.inverter else f"{self.strategy.name}, which rents by the day"
            raise ValueError(f"battery: rented is a subscription, and cannot go with {cause}. Remove one of the two")
        if self.strategy.rents and (self.battery or self.inverter):
            raise ValueError(
                f"{self.strategy.name} rents storage and cannot also run a battery or hybrid inverter of its own. "
                "Remove it, or choose the strategy scheduled"
            )
        if self.inverter and self.battery and self.battery.capacity_kwh == "best":
            raise ValueError("capacity_kwh: best is found for constant efficiencies, so it cannot have an inverter")
        return self

    @property
    def devices(self) -> tuple[Device, ...]:
        """All that is flexible beside the storage. Later ones give way first, and cars that feed the home are last."""
        cars = sorted(self.cars, key=lambda car: car.max_discharge_kw > 0)
        return (*self.appliances, *filter(None, (self.heat_pump, self.hot_water)), *cars)

    def key_of(self, device: Device) -> tuple[str] | tuple[str, int]:
        """Where one of its devices stands in the config, such as ("cars", 1)."""
        for key, value in self:
            if value is device:
                return (key,)
            if isinstance(value, tuple) and device in value:
                return key, value.index(device)
        raise LookupError(f"{self.name} has no device {device.name}")

    @property
    def has_levels(self) -> bool:
        return any(device.level_column for device in self.devices)

    @property
    def keeps_exports(self) -> bool:
        """A home that is known by its meter has exported what that recorded. Only an optimiser switches its PV off."""
        return self.meter is not None and not self.strategy.optimises

    def price_at_inverter(self, export_price: Array) -> Array:
        """The plant curtails a surplus where this is negative."""
        return np.maximum(export_price, 0) if self.keeps_exports else export_price

    @property
    def used_forecast(self) -> Forecast:
        default = self.strategy.default_forecast
        return Perfect() if default is None else self.forecast or default

    @property
    def subscribes(self) -> bool:
        return isinstance(self.battery, SubscribedSlice) and self.strategy.uses_battery and not self.strategy.rents

    @property
    def stores_remotely(self) -> bool:
        """Whether any storage that it uses is in the shared battery."""
        return self.strategy.rents or isinstance(self.battery, SubscribedSlice)

    @property
    def own_battery(self) -> Battery | None:
        return None if isinstance(self.battery, SubscribedSlice) else self.battery

    @property
    def has_own_investment(self) -> bool:
        """Whether its own battery has a business case."""
        return self.own_battery is not None and self.own_battery.investment is not None

    @property
    def used_battery(self) -> Battery | None:
        return self.battery if self.battery and self.battery.capacity_kwh and self.strategy.uses_battery else None
