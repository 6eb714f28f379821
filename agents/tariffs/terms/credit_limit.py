"""A limit on a month's export credit: that of net billing, or of net metering with one account."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo

from agents.core.clock import Day
from agents.core.params import Array
from agents.core.stacking import larger
from agents.solving.compiled import Data, parameter
from agents.solving.solver import Solution
from agents.tariffs.month import MonthSoFar, ends_month
from agents.tariffs.netting import EXPORT_KWH, IMPORT_KWH
from agents.tariffs.tariff import Prices
from agents.tariffs.terms.block_rates import Blocks
from agents.tariffs.terms.term import WITHHELD_WEIGHT, Changes, PricedSteps, Spans, Term, TermRows


def bill_net_billing(export_credit: float, energy_cost: float, prices: Prices, day: Day) -> Changes:
    """The month's totals after a day that ends with these two. The credit can at most cancel the energy charges."""
    tariff = prices.tariff
    withheld = larger(export_credit - larger(energy_cost, 0.0), 0.0)
    if tariff.carry_over and ends_month(day.date) and day.date.month != tariff.true_up_month:
        return {"credit_withheld": withheld, "carried_credit": withheld}
    return {"credit_withheld": withheld}


@dataclass(frozen=True)
class CreditRows(TermRows):
    """`block_periods` and `blocks` are those of block rates whose surcharges the credit can cancel."""

    months: Spans
    block_periods: Spans = ()
    blocks: int = 0

    def add_to(self, home: pyo.Block, hours: float) -> Any:
        """withheld[m] = max(0, balance + the month's export credit - its energy charges)."""
        home.per_export = parameter(home.steps)
        home.per_import = parameter(home.steps)
        home.credit_balance = parameter()
        home.withheld_cost = parameter()
        home.cancelled_rise = parameter([(p, k) for p in range(len(self.block_periods)) for k in range(self.blocks)])
        home.withheld = pyo.Var(range(len(self.months)), domain=pyo.NonNegativeReals)
        surcharge_from_step = {
            start: sum(home.cancelled_rise[p, k] * home.over_kwh[p, k] for k in range(self.blocks))
            for p, (start, _) in enumerate(self.block_periods)
        }
        home.credit = pyo.ConstraintList()
        for month, (start, stop) in enumerate(self.months):
            surplus = sum(
                home.per_export[t] * home.export_kw[t]
                - home.per_import[t] * home.import_kw[t]
                - surcharge_from_step.get(t, 0)
                for t in range(start, stop)
            )
            if month == 0:
                surplus += home.credit_balance
            home.credit.add(home.withheld[month] >= surplus)
        return home.withheld_cost * sum(home.withheld.values())


@dataclass(frozen=True, eq=False)
class CreditLimit(Term):
    """In each of `months`, max(0, exports * per_export - imports * per_import) is withheld from the export credit.

    The first month starts from `balance`. The surcharges of `cancelled_blocks` count with the imports.
    """

    months: Spans
    per_export_kwh: Array
    per_import_kwh: Array
    balance: float
    cancelled_blocks: Blocks | None = None

    @property
    def cancels_blocks(self) -> bool:
        """Whether block surcharges count with the imports. Users' controllers read it from their `Horizon`."""
        return self.cancelled_blocks is not None

    def formulated(self, horizon: PricedSteps, scale: float) -> tuple[TermRows, Data]:
        data: Data = {
            "per_export": self.per_export_kwh * horizon.step_hours,
            "per_import": self.per_import_kwh * horizon.step_hours,
            "credit_balance": self.balance,
            "withheld_cost": WITHHELD_WEIGHT * scale,
            "cancelled_rise": 0.0,
        }
        blocks = self.cancelled_blocks
        if blocks is None:
            return CreditRows(self.months), data
        data["cancelled_rise"] = blocks.period_rises.ravel()
        return CreditRows(self.months, blocks.periods, len(blocks.above_kwh)), data

    def adjustment(self, horizon: PricedSteps, solution: Solution) -> float:
        return WITHHELD_WEIGHT * float(solution["withheld"].sum())


def credit_limit_of(
    prices: Prices, month: MonthSoFar, months: Spans, price_per_kwh: tuple[Array, Array], blocks: Blocks | None
) -> CreditLimit:
    """For the steps of `months`, at these prices of an import and of a surplus.

    Under net metering a surplus kWh loses the least difference of the two prices, so that no export costs.
    """
    bought, sold = price_per_kwh
    if prices.tariff.export_scheme == "net_billing":
        return CreditLimit(months, sold, bought, month.export_credit - month.energy_cost, blocks)
    lost = np.full(len(bought), max(float((bought - np.maximum(sold, 0)).min()), 0.0))
    surplus_kwh = sum(account[EXPORT_KWH] - account[IMPORT_KWH] for account in month.accounts)
    return CreditLimit(months, lost, lost, surplus_kwh * float(lost[0]))
