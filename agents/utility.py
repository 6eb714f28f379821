"""The utility agent."""

import mesa

from agents.clock import Day
from agents.devices.plant import Flows
from agents.params import Array, Params
from agents.tariffs.bill import Bill, bill
from agents.tariffs.tariff import Prices, Tariff


class UtilityParams(Params):
    tariff: Tariff


class Utility(mesa.Agent):
    """Posts the tariff and bills the meters. The price arrays cover the whole run."""

    def __init__(self, model: mesa.Model, params: UtilityParams, import_price: Array, export_price: Array) -> None:
        super().__init__(model)
        self.params = params
        self._import_price, self._export_price = import_price, export_price

    def post_tariff(self, day: Day) -> Prices:
        charge = self.params.tariff.demand_charge
        self._step_hours = day.step_hours
        self._prices = Prices(
            self._import_price[day.span], self._export_price[day.span], charge.price_per_kw if charge else 0.0
        )
        self.revenue = 0.0
        return self._prices

    def quote(self, flows: Flows) -> Bill:
        """What these flows would cost today."""
        return bill(flows.import_kw, flows.export_kw, self._prices, self._step_hours)

    def charge(self, flows: Flows) -> Bill:
        """Bill a meter and book the income."""
        charged = self.quote(flows)
        self.revenue += charged.total
        return charged
