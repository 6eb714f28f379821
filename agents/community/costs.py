"""What the members have paid over a run, for the business cases of batteries."""

from dataclasses import dataclass

import numpy as np

from agents.community.ledger import Settlement
from agents.core.params import Array


@dataclass(frozen=True, eq=False)
class MemberCosts:
    """Each member's cost with wear and without any capital cost. A last entry is that of the pooled battery's meter.

    In `total`, monthly terms are spread over their days. `on_peaks` is its part on monthly demand charges.
    """

    total: Array
    on_peaks: Array

    @classmethod
    def none(cls, members: int) -> "MemberCosts":
        return cls(np.zeros(members + 1), np.zeros(members + 1))

    @classmethod
    def from_plain(cls, plain: list[list[float]]) -> "MemberCosts":
        return cls(np.array(plain[0]), np.array(plain[1]))

    def as_plain(self) -> list[list[float]]:
        return [self.total.tolist(), self.on_peaks.tolist()]

    def after(self, settlement: Settlement, wear_cost: Array | float, month_share: float) -> "MemberCosts":
        """With one more day. `month_share` is the share of that day's month which the run covers."""
        total, on_peaks = np.zeros((2, len(self.total)))
        for row, (meter, share) in enumerate(zip(settlement.meters, settlement.shares, strict=True)):
            charged = settlement.readings[row].bill
            in_credit = charged.banked_kwh * meter.prices.tariff.true_up_price
            total[row] = charged.total + share.bill + charged.accrual - in_credit
            on_peaks[row] = charged.monthly_demand_charge
        return MemberCosts(self.total + total + wear_cost, self.on_peaks + on_peaks * month_share)

    def less(self, other: "MemberCosts") -> "MemberCosts":
        return MemberCosts(self.total - other.total, self.on_peaks - other.on_peaks)
