"""The utility agent."""

import hashlib
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from math import nan
from typing import Protocol, Self

import mesa
import numpy as np
from numpy.typing import NDArray
from pydantic import model_validator

from agents.core.clock import Day
from agents.core.forecast import AnyForecast, Perfect
from agents.core.params import Array, Name, NonNegative, Params
from agents.core.series import Series
from agents.devices.plant import Flows
from agents.tariffs.bill import Bill, Rental, Shared, bill
from agents.tariffs.month import MonthSoFar
from agents.tariffs.periods import Indices, PricePeriods
from agents.tariffs.policies import CostRecovery, Memory, Static, Takings, UtilityPolicy
from agents.tariffs.tariff import CriticalPeak, Prices, Tariff

DEFAULT_TARIFF = "default"
NO_MONTH = MonthSoFar()
_NOT_IN_KEY = {"import_price", "export_price", "fees_per_kwh", "price_periods", "daily_charge", "monthly_charge"}
"""Series enter a posting's key by their values, and fixed charges change no plan."""


class Costs(Params):
    """The utility buys and sells the community's net load at `wholesale_price`, and pays for the network."""

    wholesale_price: Series
    network_per_home_day: NonNegative = 0.0
    network_per_kwh: NonNegative = 0.0
    network_per_peak_kw_day: NonNegative = 0.0


class UtilityParams(Params):
    """`tariffs` are further ones, which households take by name.

    With `flexible_exports` it posts, for each step of the coming day, the export limit that the `network` needs.
    """

    tariff: Tariff
    tariffs: dict[Name, Tariff] = {}  # noqa: RUF012
    policy: UtilityPolicy = Static()
    costs: Costs | None = None
    forecast: AnyForecast = Perfect()
    flexible_exports: bool = False

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if isinstance(self.policy, CostRecovery) and self.costs is None:
            raise ValueError("the policy cost_recovery needs costs to recover. Add costs: {wholesale_price: ...}")
        if DEFAULT_TARIFF in self.tariffs:
            raise ValueError(f"the name {DEFAULT_TARIFF!r} stands for utility.tariff. Rename the one under tariffs")
        return self

    @property
    def all_tariffs(self) -> dict[str, Tariff]:
        return {DEFAULT_TARIFF: self.tariff, **self.tariffs}


@dataclass(frozen=True, eq=False)
class Rates:
    """A tariff's prices for every step of the run, before tax. `per_kwh` is the markup and the fees.

    The rest says which terms hold in which step, as in `Prices`.
    """

    import_price: Array
    per_kwh: Array
    export_price: Array
    metered: tuple[NDArray[np.bool_], ...]
    block_list: Indices
    periods: PricePeriods | None


@dataclass(frozen=True, eq=False)
class Reading:
    """One meter's day. `owed_kwh` is energy for rented storage that is settled without passing the meter."""

    import_kw: Array
    export_kw: Array
    owed_kwh: float
    bill: Bill
    sharing_fee: float = 0.0
    tax_rate: float = 0.0
    meters: int = 1

    def summed(self) -> "Reading":
        """A stacked reading as one for all its `meters`. Any other stays as it is."""
        if self.import_kw.ndim == 1:
            return self
        meters = self.import_kw.shape[1]
        items = {name: float(np.broadcast_to(item, meters).sum()) for name, item in vars(self.bill).items()}
        import_kw, export_kw = self.import_kw.sum(axis=1), self.export_kw.sum(axis=1)
        return replace(self, import_kw=import_kw, export_kw=export_kw, bill=Bill(**items), meters=meters)

    @property
    def untaxed_accrual(self) -> float:
        return self.bill.accrual / (1 + self.tax_rate)

    @property
    def kept_by_utility(self) -> float:
        """The bill and the fee on sharing, less the tax that is passed on."""
        return self.bill.total + self.sharing_fee - self.bill.tax


@dataclass(frozen=True)
class UtilityAccounts:
    """`revenue` is the bills and fees, with the `tax` to pass on. `cost` is NaN if no costs are given."""

    revenue: float = nan
    tax: float = nan
    cost: float = nan
    no_storage_margin: float = nan

    @property
    def margin(self) -> float:
        return self.revenue - self.tax - self.cost


def event_days(peak: CriticalPeak, days: Sequence[Day], forecast_kw_per_home: Array) -> frozenset[int]:
    """The days that are called, in order, until the month's events are used up."""
    events = []
    called = Counter[tuple[int, int]]()
    for number, day in enumerate(days):
        load = forecast_kw_per_home[day.span][day.onto_steps(day.inside(peak.window)) > 0]
        month = (day.date.year, day.date.month)
        if (load > peak.above_kw_per_home).any() and called[month] < peak.max_events_per_month:
            called[month] += 1
            events.append(number)
    return frozenset(events)


class ExportLimits(Protocol):
    """The limits under `flexible_exports`. They are the same for all homes, and infinite where none is needed."""

    def post(self, first: int, count: int = 1, foreseen: bool = False) -> Array:
        """The limit in each step of `count` days from day `first`. Later days repeat it, unless they are `foreseen`."""

    def withdraw(self) -> None:
        """Drop the limits that were found so far, as a home has changed its strategy."""


class Utility(mesa.Agent):
    """Posts the tariffs and keeps the books. `events` holds each tariff's critical days."""

    def __init__(
        self,
        model: mesa.Model,
        params: UtilityParams,
        days: Sequence[Day],
        rates: Mapping[str, Rates],
        wholesale_price: Array | None,
        events: Mapping[str, frozenset[int]],
    ) -> None:
        super().__init__(model)
        self.params = params
        self.events = events
        self.memory: Memory = {}
        self.export_limits: ExportLimits | None = None
        self._days = days
        self._rates = rates
        self._wholesale_price = wholesale_price
        self._posted: dict[tuple[str, int, int, bool], Prices] = {}
        self._counts_months = any(t.monthly_keys or t.monthly_charge for t in params.all_tariffs.values())

    def recall(self, memory: Memory) -> None:
        """Take up what the policy had learnt. Prices that were posted without it no longer hold."""
        self.memory = memory
        self._posted.clear()

    def post(self, name: str, first: int, count: int, foreseen: bool = False) -> Prices:
        """Return the prices of the tariff `name` for `count` days, as they are known on day `first`.

        Critical-peak events on later days are hidden, unless they are `foreseen`.
        """
        request = (name, first, count, foreseen)
        if request not in self._posted:
            self._posted[request] = self._prices(name, first, count, foreseen)
        return self._posted[request]

    def _prices(self, name: str, first: int, count: int, foreseen: bool) -> Prices:
        tariff = self.params.all_tariffs[name]
        rates = self._rates[name]
        tax_factor = 1 + tariff.tax_rate
        days = self._days[first : first + count]
        span = slice(days[0].span.start, days[-1].span.stop)

        untaxed_prices = []
        daily_charges = []
        ordinary_shares = []  # of each step, outside critical-peak events
        for number, day in enumerate(days, first):
            price = rates.import_price[day.span]
            event_share = np.zeros(day.steps)
            if tariff.critical_peak and number in self.events[name] and (foreseen or number == first):
                event_share = day.onto_steps(day.inside(tariff.critical_peak.window))
                price = price * (1 - event_share) + tariff.critical_peak.price_per_kwh * event_share
            price = price + rates.per_kwh[day.span]
            ordinary_shares.append(1 - event_share)
            per_kwh, per_day = self.params.policy.surcharges(self.memory, day, price)
            untaxed_prices.append(price + per_kwh)
            daily_charges.append(tariff.daily_charge + per_day)

        import_price = np.concatenate(untaxed_prices) * tax_factor
        import_price.flags.writeable = False
        surplus_price = rates.export_price[span]
        export_price = import_price if tariff.export_scheme == "net_metering" else surplus_price
        daily_charge = daily_charges[0] * tax_factor

        terms = tariff.model_dump_json(exclude=_NOT_IN_KEY)
        key = hashlib.blake2b(terms.encode() + import_price.tobytes() + surplus_price.tobytes(), digest_size=16)
        if periods := rates.periods and rates.periods.part(span.start, span.stop):
            scale = np.concatenate(ordinary_shares)[periods.step] * tax_factor
            periods = replace(periods, offset=periods.offset * scale)
            key.update(b"".join(array.tobytes() for array in vars(periods).values()))
        metered = tuple(counts[span] for counts in rates.metered)
        block_list = rates.block_list[span]
        return Prices(
            tariff,
            import_price,
            export_price,
            surplus_price,
            daily_charge,
            key.digest(),
            name,
            metered,
            block_list,
            periods,
        )

    def bill(
        self, flows: Flows, rental: Rental, prices: Prices, day: Day, month: MonthSoFar, shared: Shared | None = None
    ) -> tuple[Reading, MonthSoFar]:
        """Bill one meter's day. Returns its reading, and the month's totals after it.

        The totals stay empty if no tariff has a monthly term or charge.
        """
        charged, month = bill(flows.import_kw, flows.export_kw, prices, day, month.on(day), rental, shared)
        reading = Reading(flows.import_kw, flows.export_kw, rental.owed_kwh, charged, 0.0, prices.tariff.tax_rate)
        return reading, month if self._counts_months else NO_MONTH

    def switched(self, month: MonthSoFar, old: str, new: str) -> MonthSoFar:
        """A meter's month once it has gone from the tariff named `old` to that named `new`."""
        tariffs = self.params.all_tariffs
        return month.switched(tariffs[old], tariffs[new], new)

    def is_critical(self, number: int) -> bool:
        return any(number in days for days in self.events.values())

    def cost(self, day: Day, readings: Sequence[Reading], supplied_kw: Array, import_kw: Array, net_kw: Array) -> float:
        """What the day costs the utility, or NaN if the config does not say.

        It buys the net load `supplied_kw` of its customers, whose meters show `readings`. The network is paid for on
        the street's `import_kw` and `net_kw`, which hold the aggregator's trades too.
        """
        costs = self.params.costs
        if costs is None or self._wholesale_price is None:
            return nan
        price = self._wholesale_price[day.span]
        energy = (supplied_kw * price).sum() * day.step_hours + price[-1] * sum(r.owed_kwh for r in readings)
        homes = sum(reading.meters for reading in readings)
        network = costs.network_per_home_day * homes + costs.network_per_kwh * import_kw.sum() * day.step_hours
        return float(energy + network + costs.network_per_peak_kw_day * abs(net_kw).max())

    def close_day(
        self, day: Day, readings: Sequence[Reading], homes: int, accounts: UtilityAccounts, import_kw: Array
    ) -> None:
        """Let the policy learn from the day. `readings` are those of the `homes` and of any pooled battery."""
        accrued = accounts.revenue - accounts.tax + sum(reading.untaxed_accrual for reading in readings)
        billed_kwh = sum(reading.bill.billed_kwh for reading in readings)
        self.params.policy.learn(self.memory, Takings(day, accrued, accounts.cost, import_kw, billed_kwh, homes))
        self._posted.clear()
