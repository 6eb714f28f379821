"""The built-in pricing policies. These names are the only ones that the page can choose from."""

from typing import Any, get_args

from agents.core.errors import InputError
from agents.policies.base import Policy
from agents.service.params import AggregatorParams
from market_sim.config.text_keys import types_in

FIXED = "fixed"
START_PRICE_PER_KWH_DAY = 0.1
"""What the field for a fixed price holds until the user types another."""

BUILT_IN: dict[str, type[Policy]] = {
    get_args(policy.model_fields["policy"].annotation)[0]: policy
    for policy in types_in(AggregatorParams.model_fields["pricing"].annotation)
    if issubclass(policy, Policy)
}


def built_in_name(name: object) -> str:
    """Return the name if it is that of a built-in policy. Any other could name a class to import, and is refused."""
    if not isinstance(name, str) or name not in BUILT_IN:
        raise InputError(f"{name!r} is not a built-in policy. Choose from {', '.join(BUILT_IN)}.")
    return name


def pricing_section(name: str, before: Policy) -> dict[str, Any]:
    """Return `aggregator.pricing` for a built-in policy. It keeps those stated settings of `before` that it has too."""
    fields = BUILT_IN[built_in_name(name)].model_fields
    stated = before.model_dump(mode="json", exclude_unset=True)
    section = {key: value for key, value in stated.items() if key in fields} | {"policy": name}
    if name == FIXED:
        section.setdefault("price_per_kwh_day", START_PRICE_PER_KWH_DAY)
    return section
