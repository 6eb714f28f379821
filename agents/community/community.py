"""The community. Once the members' meters are read, it runs its battery and settles what was shared."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from agents.community.allotment import NO_FLOW_KW, MeterTable, allot
from agents.community.ledger import CostSoFar, Ledger, MemberMeter, Settlement, changed
from agents.community.outcome import PoolDay, SharingDay
from agents.community.params import SharingParams
from agents.community.pool import POOL, PooledBattery
from agents.core.clock import Day
from agents.household import Household
from agents.tariffs.bill import Rental
from agents.utility import Utility

CURTAILED_NOTE = (
    "At a negative export price, some members curtailed PV that their neighbours or the pooled battery could have "
    "taken, because each home decides that by its own tariff. Members with strategy: scheduled do not under "
    "sharing.planning: joint."
)


class Community:
    """It settles each day up to three times: as it was, with no storage, and without the pooled battery.

    For the pooled battery's business case, `cost` sums what the members have paid together, and `cost_without_pool`
    what the same meters would have paid without it. `notes` is what a reader should know of the last day.
    """

    def __init__(self, params: SharingParams, homes: Sequence[Household], utility: Utility) -> None:
        self.params = params
        self.members = [home for home in homes if params.includes(home.name)]
        self.pool = PooledBattery(params.battery, utility) if params.battery else None
        self.cost = CostSoFar()
        self.cost_without_pool = CostSoFar()
        self.notes: list[str] = []
        names = [home.name for home in self.members]
        self._shares = params.shares_of(names)
        self._owned_parts = params.parts_of(names).tolist()
        self._real = Ledger(utility, params.fee_per_kwh)
        self._no_storage = Ledger(utility, params.fee_per_kwh)
        self._no_pool = Ledger(utility, params.fee_per_kwh)

    def as_plain(self) -> dict[str, Any]:
        return {
            "months": [ledger.as_plain() for ledger in (self._real, self._no_storage, self._no_pool)],
            "costs": [asdict(self.cost), asdict(self.cost_without_pool)],
            "pool": self.pool.as_plain() if self.pool else None,
        }

    def recall(self, plain: dict[str, Any]) -> None:
        for ledger, months in zip((self._real, self._no_storage, self._no_pool), plain["months"], strict=True):
            ledger.recall(months)
        self.cost, self.cost_without_pool = (CostSoFar(**cost) for cost in plain["costs"])
        if self.pool:
            self.pool.recall(plain["pool"])

    def recall_format_2(self, plain: dict[str, Any]) -> None:
        """That has for each member its tariff, its month, and its month with no storage."""
        self._real.recall({name: [tariff, month] for name, (tariff, month, _) in plain.items()})
        self._no_storage.recall({name: [tariff, month] for name, (tariff, _, month) in plain.items()})

    def settle(self, number: int, day: Day) -> SharingDay:
        """Share the day's surplus, bill the members again without it, and put that into their outcomes."""
        meters = [_real_meter(home) for home in self.members]
        table = _table(meters, day)
        self.notes = [CURTAILED_NOTE] if self._has_curtailed_in_vain(table) else []

        without_pool = self._settled(self._no_pool if self.pool else self._real, day, meters, table)
        no_storage = self._settled_with_no_storage(day, without_pool)
        real, pool_day = without_pool, None
        if self.pool:
            self.pool.run(day, -table.net_kw)
            real = self._settled(self._real, day, [*meters, self.pool.meter(number, day)])
            pool_day = self.pool.close(day, real.readings[-1], real.shares[-1])

        wear_cost = sum(home.conduct.wear_cost for home in self.members)
        self.cost.add(day, real, wear_cost + (pool_day.wear_cost if pool_day else 0.0))
        if self.pool:
            self.cost_without_pool.add(day, without_pool, wear_cost)
        self._update_outcomes(real, no_storage, pool_day)
        return SharingDay(real.price, real.net_kw, _utility_gain(no_storage), pool_day)

    def _settled(
        self, ledger: Ledger, day: Day, meters: Sequence[MemberMeter], table: MeterTable | None = None
    ) -> Settlement:
        table = table or _table(meters, day)
        return ledger.settle(day, meters, table, allot(self.params, self._shares, table))

    def _settled_with_no_storage(self, day: Day, without_pool: Settlement) -> Settlement:
        meters = [_no_storage_meter(home) for home in self.members]
        is_alike = all(meter.reading is other.reading for meter, other in zip(meters, without_pool.meters, strict=True))
        if is_alike and not self._no_storage.needs_months(meters):
            return without_pool
        return self._settled(self._no_storage, day, meters)

    def _update_outcomes(self, real: Settlement, no_storage: Settlement, pool_day: PoolDay | None) -> None:
        pool_cost, pool_capital_cost = (pool_day.cost, pool_day.capital_cost) if pool_day else (0.0, 0.0)
        for row, home in enumerate(self.members):
            no_storage_share, no_storage_reading = no_storage.shares[row], no_storage.readings[row]
            home.outcome = changed(
                home.outcome,
                reading=real.readings[row],
                share=real.shares[row],
                no_storage_reading=no_storage_reading if home.outcome.no_storage_reading else None,
                no_storage_share=no_storage_share,
                sharing_gain=no_storage_share.gain(no_storage_reading),
                pool_bill=self._owned_parts[row] * pool_cost,
                pool_capital_cost=self._owned_parts[row] * pool_capital_cost,
            )

    def _has_curtailed_in_vain(self, table: MeterTable) -> bool:
        """Whether a member curtailed at a negative export price while the community had a use for more."""
        is_negative = table.export_price < 0
        if not is_negative.any():
            return False
        curtails = np.array([home.conduct.flows.curtailed_kw for home in self.members]) > NO_FLOW_KW
        has_use = (table.net_kw > NO_FLOW_KW) | (self.pool is not None)
        return bool((is_negative & curtails & has_use).any())


def _real_meter(home: Household) -> MemberMeter:
    return MemberMeter(home.name, home.outcome.reading, home.outcome.prices, home.conduct.rental, home.may_switch)


def _no_storage_meter(home: Household) -> MemberMeter:
    """A home that could not have managed without storage takes part with its real meter."""
    reading = home.outcome.no_storage_reading
    if reading is None:
        return _real_meter(home)
    return MemberMeter(home.name, reading, home.outcome.prices, Rental(), home.may_switch)


def _table(meters: Sequence[MemberMeter], day: Day) -> MeterTable:
    steps = day.steps
    return MeterTable(
        import_kw=np.array([meter.reading.import_kw for meter in meters]),
        export_kw=np.array([meter.reading.export_kw for meter in meters]),
        import_price=np.array([meter.prices.import_price[:steps] for meter in meters]),
        export_price=np.array([meter.prices.export_price[:steps] for meter in meters]),
        has_pool=meters[-1].name == POOL,
    )


def _utility_gain(no_storage: Settlement) -> float:
    """No flow changes, so its costs stay and it gains what it keeps more of the bills."""
    with_sharing = sum(reading.kept_by_utility for reading in no_storage.readings)
    return with_sharing - sum(meter.reading.kept_by_utility for meter in no_storage.meters)
