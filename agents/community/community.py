"""Neighbours who share their surplus over the public grid. It is settled after the fact, from the meters."""

from collections.abc import Sequence
from dataclasses import replace
from operator import is_not
from typing import Annotated, Any, Literal, Self, TypeVar

import numpy as np
from pydantic import Discriminator, Field, Tag, model_validator

from agents.core.clock import Day
from agents.core.params import Array, Fraction, Name, NonNegative, Number, Params
from agents.home.outcome import HouseholdOutcome, Share
from agents.household import Household
from agents.tariffs.bill import MonthSoFar, Rental, bill
from agents.tariffs.tariff import Prices
from agents.utility import Reading, Utility

Record = TypeVar("Record")
SharingPrice = Annotated[
    Annotated[Literal["mid_market", "supply_demand"], Tag("<word>")] | Annotated[Number, Tag("<number>")],
    Discriminator(lambda value: "<word>" if isinstance(value, str) and value[:1].isalpha() else "<number>"),
]


class SharingParams(Params):
    """By default all homes are `members`. Under the `static` key each has one of the `shares`, by default an equal one.

    Buyers pay `fee_per_kwh`, untaxed, to the utility.
    """

    key: Literal["dynamic", "static"] = "dynamic"
    price: SharingPrice = "mid_market"
    fee_per_kwh: NonNegative = 0.0
    members: Annotated[tuple[Name, ...], Field(min_length=1)] | None = None
    shares: dict[Name, Fraction] | None = None

    @model_validator(mode="after")
    def _shares_fit(self) -> Self:
        if self.shares is not None and self.key != "static":
            raise ValueError("shares are for key: static. The dynamic key shares by each step's imports")
        if (total := sum((self.shares or {}).values())) > 1 + 1e-9:
            raise ValueError(f"the shares add up to {total:g}, which is more than 1")
        if self.members and (others := sorted((self.shares or {}).keys() - {*self.members})):
            raise ValueError(f"{others[0]!r} has a share, but is not among the members")
        return self


def allot(
    params: SharingParams, shares: Array, import_kw: Array, export_kw: Array, bought: Array, sold: Array
) -> tuple[Array, Array, Array]:
    """What each member gets and gives in each step, and each step's price. The arguments have a row a member."""
    supply, demand = export_kw.sum(axis=0), import_kw.sum(axis=0)
    ratio = np.minimum(supply / np.maximum(demand, 1e-12), 1)
    got_kw = import_kw * ratio if params.key == "dynamic" else np.minimum(import_kw, shares[:, None] * supply)
    # Flows that are only rounding make nobody a buyer or a seller, or they would set the price.
    is_buyer, is_seller = got_kw > 1e-9, export_kw > 1e-9
    b, s = np.where(is_buyer, bought, np.inf).min(axis=0), np.where(is_seller, sold, -np.inf).max(axis=0)
    is_open = np.isfinite(b - s) & (b >= s)
    b, s, got_kw, given_kw = np.where(is_open, b, 0), np.where(is_open, s, 0), got_kw * is_buyer, export_kw * is_seller
    got_kw *= is_open
    given_kw *= np.minimum(got_kw.sum(axis=0) / np.maximum(given_kw.sum(axis=0), 1e-12), 1)
    price = (b + s) / 2
    if params.price == "supply_demand":
        price = np.divide(b * s, (b - s) * ratio + s, out=price, where=s > 0)
    return got_kw, given_kw, price if isinstance(params.price, str) else np.full(len(price), params.price)


class Sharing:
    """Homes plan as if they were alone. This keeps the month's totals of their real bills."""

    def __init__(self, params: SharingParams, homes: Sequence[Household], utility: Utility) -> None:
        self._utility = utility
        names = set(params.members or [home.name for home in homes])
        self.params, self._members = params, [home for home in homes if home.name in names]
        shares = dict.fromkeys(names, 1 / len(names)) if params.shares is None else params.shares
        self._shares = np.array([shares.get(home.name, 0.0) for home in self._members])
        self._months: dict[str, tuple[str, MonthSoFar, MonthSoFar]] = {}

    def as_plain(self) -> dict[str, Any]:
        return {name: [tariff, a.as_plain(), b.as_plain()] for name, (tariff, a, b) in self._months.items()}

    def recall(self, plain: dict[str, Any]) -> None:
        read = MonthSoFar.from_plain
        self._months = {name: (tariff, read(a), read(b)) for name, (tariff, a, b) in plain.items()}

    def settle(self, day: Day) -> float:
        """Share the day's surplus, and bill the members again without it.

        Returns the utility's gain from sharing, with no storage. A home that could not have managed without storage
        takes part in that day with its real meter.
        """
        outcomes = [home.outcome for home in self._members]
        real, without_storage = [o.reading for o in outcomes], [o.no_storage_reading or o.reading for o in outcomes]
        bought, sold = (
            np.array([getattr(o.prices, key)[: day.steps] for o in outcomes])
            for key in ("import_price", "export_price")
        )
        shares = no_storage_shares = self._shared(real, bought, sold, day)
        if any(map(is_not, real, without_storage)):
            no_storage_shares = self._shared(without_storage, bought, sold, day)
        tariffs = {o.params.tariff: o.prices.tariff for o in outcomes}
        plain = {name for name, t in tariffs.items() if set(t.monthly_keys) <= {"demand_charge"} and not t.block_rates}
        utility_gain = 0.0
        for home, share, no_storage_share in zip(self._members, shares, no_storage_shares, strict=True):
            is_per_kwh = home.params.tariff in plain and not home.may_switch  # a later tariff may need the month's kWh
            reading, without = self._billed(home.outcome, share, no_storage_share, day, is_per_kwh)
            utility_gain += without.kept_by_utility - no_storage_share.alone.kept_by_utility
            home.outcome = _changed(
                home.outcome,
                reading=reading,
                no_storage_reading=without if home.outcome.no_storage_reading else None,
                share=share,
                no_storage_share=no_storage_share,
                sharing_gain=no_storage_share.gain(without),
            )
        return utility_gain

    def _shared(self, readings: Sequence[Reading], bought: Array, sold: Array, day: Day) -> list[Share]:
        import_kw, export_kw = np.array([r.import_kw for r in readings]), np.array([r.export_kw for r in readings])
        got_kw, given_kw, price = allot(self.params, self._shares, import_kw, export_kw, bought, sold)
        got_kwh, given_kwh = got_kw * day.step_hours, given_kw * day.step_hours
        fees = self.params.fee_per_kwh * got_kwh.sum(axis=1)
        sums = [got_kwh, given_kwh, (got_kwh - given_kwh) * price, got_kwh * bought, given_kwh * sold]
        columns = (got_kw, given_kw, *(part.sum(axis=1).tolist() for part in sums), fees.tolist())
        return list(map(Share, readings, *columns))

    def _billed(
        self, outcome: HouseholdOutcome, share: Share, without_storage: Share, day: Day, is_per_kwh: bool
    ) -> tuple[Reading, Reading]:
        """The member's meter after sharing, and the same with no storage."""
        prices, name, tariff = outcome.prices, outcome.params.name, outcome.params.tariff
        if is_per_kwh:
            reading = _per_kwh(share, prices)
            without = reading if without_storage is share else _per_kwh(without_storage, prices)
            self._months.pop(name, None)
        else:
            earlier, month, no_storage_month = self._months.get(name, (tariff, MonthSoFar(), MonthSoFar()))
            if earlier != tariff:
                month = self._utility.switched(month, earlier, tariff)
                no_storage_month = self._utility.switched(no_storage_month, earlier, tariff)
            rental = outcome.conduct.rental
            reading, month = _anew(share, rental, month, prices, day)
            without, no_storage_month = _anew(
                without_storage, Rental() if outcome.no_storage_reading else rental, no_storage_month, prices, day
            )
            self._months[name] = (tariff, month, no_storage_month)
        return reading, without


def _changed(record: Record, **changes: object) -> Record:
    """`dataclasses.replace` without its checks, which would take most of the time that sharing needs."""
    copy = object.__new__(type(record))
    vars(copy).update(vars(record), **changes)
    return copy


def _per_kwh(share: Share, prices: Prices) -> Reading:
    """Where each kWh is billed by itself, the shared ones just leave the bill. That spares billing it anew."""
    alone, rate = share.alone.bill, prices.tariff.tax_rate
    charged = _changed(
        alone,
        import_cost=alone.import_cost - share.spared_cost,
        export_credit=alone.export_credit - share.lost_credit,
        tax=alone.tax - share.spared_cost * rate / (1 + rate),
        billed_kwh=alone.billed_kwh - share.in_kwh,
    )
    return Reading(share.alone.import_kw, share.alone.export_kw, share.alone.owed_kwh, charged, share.fee, rate)


def _anew(share: Share, rental: Rental, month: MonthSoFar, prices: Prices, day: Day) -> tuple[Reading, MonthSoFar]:
    alone = share.alone
    charged, month = bill(
        alone.import_kw, alone.export_kw, prices, day, month.on(day), rental, (share.in_kw, share.out_kw)
    )
    charged = replace(charged, storage_settlement=alone.bill.storage_settlement)
    return replace(alone, bill=charged, sharing_fee=share.fee), month
