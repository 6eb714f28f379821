"""Who gets whose surplus in each step, and at what price."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from agents.community.params import SharingParams
from agents.core.params import Array

NO_FLOW_KW = 1e-9
"""A flow below this is rounding. It makes nobody a buyer or a seller, or it would set the price."""
BALANCED_KW = 1e-5
"""A street whose net flow is below this neither imports nor exports."""


@dataclass(frozen=True, eq=False)
class MeterTable:
    """Flows and prices, with a row for each meter and a column for each step. A pooled battery's is the last row."""

    import_kw: Array
    export_kw: Array
    import_price: Array
    export_price: Array
    has_pool: bool = False

    @property
    def net_kw(self) -> Array:
        return np.asarray(self.import_kw.sum(axis=0) - self.export_kw.sum(axis=0))


@dataclass(frozen=True, eq=False)
class Allotment:
    """What each meter gets and gives. `price` is what sellers get, and NaN where the tariffs rule sharing out."""

    got_kw: Array
    given_kw: Array
    price: Array


def allot(params: SharingParams, shares: Array, meters: MeterTable, planned_price: Array | None = None) -> Allotment:
    """`shares` are those of the static key. `planned_price` is the dual value of a joint plan."""
    got_kw = _received_kw(params, shares, meters)
    is_buyer = got_kw > NO_FLOW_KW
    is_seller = meters.export_kw > NO_FLOW_KW
    buying_price = _lowest(meters.import_price, is_buyer)
    selling_price = -_lowest(-meters.export_price, is_seller)
    is_open = params.is_worth_sharing(buying_price, selling_price)

    got_kw = np.where(is_buyer & is_open & is_seller.any(axis=0), got_kw, 0.0)
    given_kw = _divided(got_kw.sum(axis=0), np.where(is_seller, meters.export_kw, 0.0), meters.has_pool)
    price = _price(params, meters, buying_price, selling_price, planned_price)
    return Allotment(got_kw, given_kw, np.where(is_open, price, np.nan))


def _received_kw(params: SharingParams, shares: Array, meters: MeterTable) -> Array:
    supply_kw = meters.export_kw.sum(axis=0)
    if params.key == "static":
        return np.asarray(np.minimum(meters.import_kw, shares[:, None] * supply_kw))
    return _divided(supply_kw, meters.import_kw, meters.has_pool)


def _divided(total_kw: Array, most_kw: Array, has_pool: bool) -> Array:
    """Divide each step's total in proportion to `most_kw`, and never beyond it. The pool gets what is left over."""
    of_members_kw = (most_kw[:-1] if has_pool else most_kw).sum(axis=0)
    parts_kw: Array = most_kw * np.minimum(total_kw / np.maximum(of_members_kw, 1e-12), 1)
    if has_pool:
        parts_kw[-1] = np.clip(total_kw - of_members_kw, 0, most_kw[-1])
    return parts_kw


def _lowest(prices: Array, counts: NDArray[np.bool_]) -> Array:
    """In each step, the lowest price of the meters that count. Where none does, that of all meters."""
    return np.asarray(np.where(counts | ~counts.any(axis=0), prices, np.inf).min(axis=0))


def _price(
    params: SharingParams, meters: MeterTable, buying_price: Array, selling_price: Array, planned_price: Array | None
) -> Array:
    if params.price == "marginal":
        return _marginal_price(meters.net_kw, buying_price - params.fee_per_kwh, selling_price, planned_price)
    halfway = (buying_price + selling_price) / 2
    if params.price == "mid_market":
        return halfway
    if params.price == "supply_demand":
        ratio = np.minimum(meters.export_kw.sum(axis=0) / np.maximum(meters.import_kw.sum(axis=0), 1e-12), 1)
        divisor = (buying_price - selling_price) * ratio + selling_price
        applies = (selling_price > 0) & (divisor > 0)
        return np.asarray(np.divide(buying_price * selling_price, divisor, out=halfway, where=applies))
    return np.full(len(halfway), params.price)


def _marginal_price(net_kw: Array, highest: Array, lowest: Array, planned_price: Array | None) -> Array:
    """What one more kWh is worth to the street: `highest` while it imports, and `lowest` while it exports."""
    in_between = (highest + lowest) / 2 if planned_price is None else np.clip(planned_price, lowest, highest)
    return np.where(net_kw > BALANCED_KW, highest, np.where(net_kw < -BALANCED_KW, lowest, in_between))
