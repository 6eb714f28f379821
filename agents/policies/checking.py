"""Check what a policy returns, so that a user's own gets a message where the audit would blame the program."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from math import inf
from numbers import Real

from agents.core.errors import InputError
from agents.demand.offer import Offer


def checked(offer: object, households: Sequence[str], source: str) -> Offer:
    """The offer with plain floats. `source` names the policy and the day, to begin a message."""

    def amount(value: object, what: str) -> float:
        if not (isinstance(value, Real) and 0 <= float(value) < inf):
            raise InputError(f"{source} set the {what} {value!r}. It must be a finite number of at least 0.")
        return float(value)

    if not isinstance(offer, Offer):
        raise InputError(f"{source} returned {offer!r}. It must return an Offer, or None to offer nothing.")
    offer = replace(offer, membership_per_day=amount(offer.membership_per_day, "membership"))
    prices = offer.price_per_kwh_day
    if not isinstance(prices, Mapping):
        return replace(offer, price_per_kwh_day=amount(prices, "price"))
    if unknown := sorted(prices.keys() - set(households), key=str):
        raise InputError(f"{source} set a price for {unknown[0]!r}, which is not among market.households.")
    return replace(offer, price_per_kwh_day={name: amount(price, "price") for name, price in prices.items()})
