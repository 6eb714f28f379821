"""What the `sharing` section cannot go with, and what deserves a word."""

from collections.abc import Iterator

from agents.home.params import HouseholdParams
from agents.strategies.scheduled import Scheduled
from agents.utility import DEFAULT_TARIFF
from market_sim.config.document import Key
from market_sim.config.messages import suggestion
from market_sim.config.notes import by_home, some
from market_sim.config.schema import Config


def sharing_conflicts(config: Config) -> Iterator[tuple[Key, str]]:
    sharing = config.sharing
    if sharing is None:
        return
    names = {home.name for home in config.households}
    for key, named in (("members", sharing.members), ("shares", sharing.shares), ("owners", sharing.owners)):
        for name in sorted(set(named or ()) - names):
            yield ("sharing", key), f"there is no household {name!r}.{suggestion(name, names, list_them=False)}"
    if sharing.battery and config.aggregator:
        yield (
            ("sharing", "battery"),
            "a street has one shared battery, so a pooled battery cannot go with an aggregator. Remove one of the two.",
        )
    members = [home for home in config.households if config.is_planned_jointly(home)]
    if members:
        for conflict in (*_tariff_conflicts(config, members), *_member_conflicts(config, members)):
            yield ("sharing", "planning"), conflict


def _tariff_conflicts(config: Config, members: list[HouseholdParams]) -> Iterator[str]:
    first = members[0]
    if other := next((home for home in members if home.tariff != first.tariff), None):
        yield (
            f"joint needs all members on one tariff, but {first.name!r} is on {first.tariff!r} and {other.name!r} on "
            f"{other.tariff!r}."
        )
    elif config.pooled_battery and first.tariff != DEFAULT_TARIFF:
        yield f"joint needs the members on utility.tariff, like the pooled battery, but they are on {first.tariff!r}."
    if (tariff := config.utility.all_tariffs.get(first.tariff)) is None:
        return
    advice = "Remove that from the members' tariff, or use planning: alone."
    if tariff.block_rates:
        yield f"joint cannot plan with block rates (block_rates). {advice}"
    if tariff.export_scheme != "feed_in":
        scheme = tariff.export_scheme
        yield f"joint cannot plan with {scheme.replace('_', ' ')} (export_scheme: {scheme}). {advice}"


def _member_conflicts(config: Config, members: list[HouseholdParams]) -> Iterator[str]:
    advice = "Give them another strategy, or leave them out of sharing.members."
    if renters := [home.name for home in members if home.strategy.rents]:
        yield f"joint cannot plan with renters (virtual_storage). {some(renters)} would rent. {advice}"
    if subscribers := [home.name for home in members if home.subscribes]:
        yield f"joint cannot plan with renters (battery: rented). {some(subscribers)} would subscribe. {advice}"
    if config.adoption:
        yield "joint cannot go with adoption, under which members change their strategy or tariff by themselves."


def sharing_remarks(config: Config) -> list[str]:
    members = [home for home in config.households if config.is_planned_jointly(home)]
    said = []
    for home in members:
        strategy = home.strategy
        if isinstance(strategy, Scheduled):
            if strategy.horizon_hours != Scheduled().horizon_hours:
                said.append((home.name, "the joint plan covers today and tomorrow, whatever horizon_hours says"))
        elif home.used_battery or home.devices:
            said.append((home.name, f"the joint plan steers only scheduled members, so {strategy.name} goes on alone"))
    remarks = by_home(said)
    if config.sharing and config.sharing.import_limit_kw is not None and len(members) < len(config.households):
        remarks.append("sharing.import_limit_kw counts the members' meters, and not those of the other homes.")
    return remarks
