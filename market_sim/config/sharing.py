"""What the `sharing` section cannot go with."""

from collections.abc import Iterator

from market_sim.config.document import Key
from market_sim.config.messages import suggestion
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
