"""The members' bills once shared energy has left them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, TypeVar

import numpy as np

from agents.community.allotment import Allotment, MeterTable
from agents.core.clock import Day
from agents.core.params import Array
from agents.home.outcome import Share
from agents.tariffs.bill import Rental, bill
from agents.tariffs.month import MonthSoFar
from agents.tariffs.tariff import Prices
from agents.utility import Reading, Utility

Record = TypeVar("Record")


class MemberMeter(NamedTuple):
    """A meter's day as it is billed without sharing. `may_switch` says that a later tariff may need the month's kWh."""

    name: str
    reading: Reading
    prices: Prices
    rental: Rental
    may_switch: bool = False


@dataclass(frozen=True, eq=False)
class Settlement:
    """A day's sharing. `shares` and `readings` have an entry for each meter, and `readings` are billed after sharing.

    `price` is what sellers got in each step, and `net_kw` what the meters drew together.
    """

    meters: Sequence[MemberMeter]
    shares: list[Share]
    readings: list[Reading]
    price: Array
    net_kw: Array


class Ledger:
    """Bills one street, such as the real one or that with no storage, day after day.

    `months` holds the tariff and the month's totals of each meter whose bill depends on them.
    """

    def __init__(self, utility: Utility, fee_per_kwh: float) -> None:
        self._utility = utility
        self._fee_per_kwh = fee_per_kwh
        self.months: dict[str, tuple[str, MonthSoFar]] = {}
        self._bills_each_kwh = {
            name: set(tariff.monthly_keys) <= {"demand_charge"} and not tariff.block_rates
            for name, tariff in utility.params.all_tariffs.items()
        }

    def as_plain(self) -> dict[str, Any]:
        return {name: [tariff, month.as_plain()] for name, (tariff, month) in self.months.items()}

    def recall(self, plain: dict[str, Any]) -> None:
        self.months = {name: (tariff, MonthSoFar.from_plain(month)) for name, (tariff, month) in plain.items()}

    def settle(self, day: Day, meters: Sequence[MemberMeter], table: MeterTable, allotment: Allotment) -> Settlement:
        shares = self._shares(meters, table, allotment, day.step_hours)
        readings = [self._billed(meter, share, day) for meter, share in zip(meters, shares, strict=True)]
        return Settlement(meters, shares, readings, allotment.price, table.net_kw)

    def needs_months(self, meters: Sequence[MemberMeter]) -> bool:
        """Whether any of these bills depends on the days before."""
        return any(map(self._needs_month, meters))

    def _needs_month(self, meter: MemberMeter) -> bool:
        return meter.may_switch or not self._bills_each_kwh[meter.prices.name]

    def _shares(
        self, meters: Sequence[MemberMeter], table: MeterTable, allotment: Allotment, hours: float
    ) -> list[Share]:
        got_kwh = allotment.got_kw * hours
        given_kwh = allotment.given_kw * hours
        by_step = [
            got_kwh,
            given_kwh,
            (got_kwh - given_kwh) * np.nan_to_num(allotment.price),
            got_kwh * table.import_price,
            given_kwh * table.export_price,
        ]
        sums = [values.sum(axis=1).tolist() for values in by_step]
        fees = (self._fee_per_kwh * got_kwh.sum(axis=1)).tolist()
        readings = [meter.reading for meter in meters]
        return list(map(Share, readings, allotment.got_kw, allotment.given_kw, *sums, fees))

    def _billed(self, meter: MemberMeter, share: Share, day: Day) -> Reading:
        if not self._needs_month(meter):
            self.months.pop(meter.name, None)
            return _less_shared_kwh(share, meter.prices)
        tariff = meter.prices.name
        alone = meter.reading
        earlier_tariff, month = self.months.get(meter.name, (tariff, MonthSoFar()))
        if earlier_tariff != tariff:
            month = self._utility.switched(month, earlier_tariff, tariff)
        shared = (share.in_kw, share.out_kw)
        charged, month = bill(alone.import_kw, alone.export_kw, meter.prices, day, month.on(day), meter.rental, shared)
        self.months[meter.name] = (tariff, month)
        charged = replace(charged, storage_settlement=alone.bill.storage_settlement)
        return replace(alone, bill=charged, sharing_fee=share.fee)


def _less_shared_kwh(share: Share, prices: Prices) -> Reading:
    """Where each kWh is billed by itself, the shared ones just leave the bill. That spares billing it anew."""
    alone = share.alone
    tax_rate = prices.tariff.tax_rate
    charged = changed(
        alone.bill,
        import_cost=alone.bill.import_cost - share.spared_cost,
        export_credit=alone.bill.export_credit - share.lost_credit,
        tax=alone.bill.tax - share.spared_cost * tax_rate / (1 + tax_rate),
        billed_kwh=alone.bill.billed_kwh - share.in_kwh,
    )
    return changed(alone, bill=charged, sharing_fee=share.fee)


def changed(record: Record, **changes: object) -> Record:
    """`dataclasses.replace` without its checks, which would take most of the time that sharing needs."""
    copy = object.__new__(type(record))
    vars(copy).update(vars(record), **changes)
    return copy
