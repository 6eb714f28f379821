"""The community. Once the members' meters are read, it runs its battery and settles what was shared."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from agents.community.allotment import BALANCED_KW, NO_FLOW_KW, MeterTable, allot
from agents.community.costs import MemberCosts
from agents.community.joint_planning import JointPlanning
from agents.community.ledger import Ledger, MemberMeter, Settlement, changed
from agents.community.outcome import PoolDay, SharingDay
from agents.community.params import SharingParams
from agents.community.pool import POOL, PooledBattery
from agents.core.clock import Day, month_of
from agents.core.params import Array
from agents.household import Household
from agents.street import Street
from agents.tariffs.bill import Rental
from agents.tariffs.tariff import days_in_month
from agents.utility import Reading, Utility

CURTAILED_NOTE = (
    "At a negative export price, some members curtailed PV that their neighbours or the pooled battery could have "
    "taken, because each home decides that by its own tariff. Members with strategy: scheduled do not under "
    "sharing.planning: joint."
)
OVER_LIMIT_NOTE = (
    "The members' net import passed sharing.import_limit_kw, as their load left no other way or differed from its "
    "forecast. over_limit_kwh in market.csv says on which days, and by how much."
)


class Community:
    """It settles each day up to three times: as it was, with no storage, and without the pooled battery.

    Where there is a pooled battery, `costs` sums what the members pay in each of these: `real`, `no_storage` and
    `no_pool`. The last has the real meters, so under a joint plan it is left to a community that `is_baseline`.
    `notes` is what a reader should know of the last day.
    """

    def __init__(
        self, params: SharingParams, street: Street, utility: Utility, days: tuple[Day, ...], is_baseline: bool = False
    ) -> None:
        self.params = params
        self.members = [home for home in street if params.includes(home.name)]
        self.pool = PooledBattery(params.battery, utility) if params.battery else None
        self.joint: JointPlanning | None = None
        if params.is_joint:  # a baseline needs its street with no storage only for the cases of own batteries
            plans_no_storage = not is_baseline or any(home.params.has_own_investment for home in self.members)
            self.joint = JointPlanning(params, street, self.pool, utility, days, plans_no_storage)
        self._street = street
        self._utility = utility
        self._days = days
        self.costs: dict[str, MemberCosts] = {}
        if self.pool or is_baseline:
            self.costs = dict.fromkeys(("real", "no_storage", "no_pool"), MemberCosts.none(len(self.members)))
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
            "costs": {street: costs.as_plain() for street, costs in self.costs.items()},
            "pool": self.pool.as_plain() if self.pool else None,
            "joint": self.joint.as_plain() if self.joint else None,
        }

    def recall(self, plain: dict[str, Any]) -> None:
        for ledger, months in zip((self._real, self._no_storage, self._no_pool), plain["months"], strict=True):
            ledger.recall(months)
        self.costs = {street: MemberCosts.from_plain(costs) for street, costs in plain["costs"].items()}
        if self.pool:
            self.pool.recall(plain["pool"])
        if self.joint:
            self.joint.recall(plain["joint"])

    def recall_format_2(self, plain: dict[str, Any]) -> None:
        """That has for each member its tariff, its month, and its month with no storage."""
        self._real.recall({name: [tariff, month] for name, (tariff, month, _) in plain.items()})
        self._no_storage.recall({name: [tariff, month] for name, (tariff, _, month) in plain.items()})

    def settle(self, number: int, day: Day) -> SharingDay:
        """Share the day's surplus, bill the members again without it, and put that into their outcomes."""
        meters = [_real_meter(home) for home in self.members]
        table = _table(meters, day)
        planned_price = self.joint.real.price if self.joint else None
        if self.pool:
            self.pool.run(day, self.joint.real.pool_kw if self.joint else -table.net_kw, table.net_kw)
            real = self._settled(self._real, day, [*meters, self.pool.meter(number, day)], planned_price)
            pool_day = self.pool.close(day, real.readings[-1], real.shares[-1])
            without_pool = None if self.joint else self._settled(self._no_pool, day, meters, None, table)
        else:
            real = without_pool = self._settled(self._real, day, meters, planned_price, table)
            pool_day = None
        no_storage = self._settled_with_no_storage(day, without_pool)
        if self.costs:
            self._add_costs(number, {"real": real, "no_storage": no_storage, "no_pool": without_pool}, pool_day)

        unshared = [self._unshared(home, meter) for home, meter in zip(self.members, no_storage.meters, strict=True)]
        utility_gain = self._utility_gain(day, no_storage, unshared)
        self._update_outcomes(real, no_storage, unshared, pool_day)
        over_limit_kwh = self._over_limit_kwh(real.net_kw, day)
        self.notes = [CURTAILED_NOTE] if self._has_curtailed_in_vain(table) else []
        if over_limit_kwh:
            self.notes.append(OVER_LIMIT_NOTE)
        return SharingDay(real.price, real.net_kw, utility_gain, pool_day, over_limit_kwh)

    def _settled(
        self,
        ledger: Ledger,
        day: Day,
        meters: Sequence[MemberMeter],
        planned_price: Array | None,
        table: MeterTable | None = None,
    ) -> Settlement:
        table = table or _table(meters, day)
        return ledger.settle(day, meters, table, allot(self.params, self._shares, table, planned_price))

    def _settled_with_no_storage(self, day: Day, without_pool: Settlement | None) -> Settlement:
        """Where no member has storage of its own, that is the settlement `without_pool`."""
        meters = [_no_storage_meter(home) for home in self.members]
        if without_pool and not self._no_storage.needs_months(meters):
            pairs = zip(meters, without_pool.meters, strict=True)
            if all(meter.reading is other.reading for meter, other in pairs):
                return without_pool
        return self._settled(self._no_storage, day, meters, self.joint.no_storage.price if self.joint else None)

    def _add_costs(self, number: int, settlements: dict[str, Settlement | None], pool_day: PoolDay | None) -> None:
        month_share = len(month_of(self._days, number)) / days_in_month(self._days[number].date)
        own_wear = [home.conduct.wear_cost for home in self.members]
        wear_costs: dict[str, Array | float] = {
            "real": np.array([*own_wear, pool_day.wear_cost if pool_day else 0.0]),
            "no_pool": np.array([*own_wear, 0.0]),
            "no_storage": 0.0,
        }
        for street, settlement in settlements.items():
            if settlement:
                self.costs[street] = self.costs[street].after(settlement, wear_costs[street], month_share)

    def _unshared(self, home: Household, no_storage_meter: MemberMeter) -> Reading:
        """Its meter with neither storage nor sharing. Under a joint plan that has other flows, too."""
        outside = self.joint.outside.get(home.name) if self.joint else None
        if outside and outside.no_storage_reading and home.outcome.no_storage_reading:
            return outside.no_storage_reading
        return no_storage_meter.reading

    def _utility_gain(self, day: Day, no_storage: Settlement, unshared: Sequence[Reading]) -> float:
        """What it keeps more of the bills. Only a joint plan changes its costs too, which count if they are known."""
        gain = sum(reading.kept_by_utility for reading in no_storage.readings)
        gain -= sum(reading.kept_by_utility for reading in unshared)
        if self.joint and self._utility.params.costs:
            gain -= self._utility_cost(day, no_storage.readings) - self._utility_cost(day, unshared)
        return gain

    def _utility_cost(self, day: Day, of_members: Sequence[Reading]) -> float:
        others = [home.outcome for home in self._street if not self.params.includes(home.name)]
        readings = [*of_members, *(other.no_storage_reading or other.reading for other in others)]
        import_kw = np.sum([reading.import_kw for reading in readings], axis=0)
        net_kw = import_kw - np.sum([reading.export_kw for reading in readings], axis=0)
        return self._utility.cost(day, readings, net_kw, import_kw, net_kw)

    def _update_outcomes(
        self, real: Settlement, no_storage: Settlement, unshared: Sequence[Reading], pool_day: PoolDay | None
    ) -> None:
        pool_cost = pool_day.cost if pool_day else 0.0
        pool_capital_cost = pool_day.capital_cost if pool_day else 0.0
        outside = self.joint.outside if self.joint else {}
        for row, home in enumerate(self.members):
            no_storage_share, no_storage_reading = no_storage.shares[row], no_storage.readings[row]
            home.outcome = changed(
                home.outcome,
                reading=real.readings[row],
                share=real.shares[row],
                no_storage_reading=no_storage_reading if home.outcome.no_storage_reading else None,
                no_storage_share=no_storage_share,
                sharing_gain=unshared[row].bill.total - no_storage_reading.bill.total - no_storage_share.bill,
                pool_bill=self._owned_parts[row] * pool_cost,
                pool_capital_cost=self._owned_parts[row] * pool_capital_cost,
                outside=outside.get(home.name),
            )

    def _over_limit_kwh(self, net_kw: Array, day: Day) -> float | None:
        if self.params.import_limit_kw is None:
            return None
        over_kw = net_kw - self.params.import_limit_kw
        return float(over_kw[over_kw > BALANCED_KW].sum()) * day.step_hours

    def _has_curtailed_in_vain(self, table: MeterTable) -> bool:
        """Whether a member chose to curtail at a negative export price while the community had a use for more."""
        is_negative = table.export_price < 0
        if not is_negative.any():
            return False
        curtails = np.array([home.conduct.flows.curtailed_kw for home in self.members]) > NO_FLOW_KW
        if self.joint:
            curtails[[home.name in self.joint.real.results for home in self.members]] = False
        has_use = (table.net_kw > BALANCED_KW) | (self.pool is not None)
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
