"""Notes on grants that are larger than the purchase that they are for."""

from agents.devices.battery import Battery
from agents.devices.investment import Investment
from market_sim.config.notes import by_home
from market_sim.config.schema import Config

_TOO_LARGE = "the grant is more than the battery's price, so only that price is paid out"


def grant_notes(config: Config) -> list[str]:
    """Return a note for the batteries of fixed size that do not use up their grant."""
    notes = by_home((home.name, _TOO_LARGE) for home in config.households if _leaves_grant(home.own_battery))
    is_too_large = _leaves_grant(config.pooled_battery)
    if config.aggregator:
        battery = config.aggregator.battery
        if battery.investment and battery.is_limited and not battery.grows:
            is_too_large = _is_too_large(battery.investment, battery.capacity_kwh or 0.0, battery.power_kw or 0.0)
    if is_too_large:
        notes.append(f"The shared battery: {_TOO_LARGE}.")
    return notes


def _leaves_grant(battery: Battery | None) -> bool:
    if battery is None or battery.investment is None or battery.capacity_kwh in ("best", 0):
        return False
    return _is_too_large(battery.investment, battery.rated_kwh, battery.rated_kw)


def _is_too_large(terms: Investment, capacity_kwh: float, power_kw: float) -> bool:
    return terms.grant > terms.price(capacity_kwh, power_kw) + terms.fixed
