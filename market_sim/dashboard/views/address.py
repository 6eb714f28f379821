"""The view that the page shows, kept in its address so that a reload, a bookmark and the back button work."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from urllib.parse import parse_qsl, urlencode

_PLACE = ("results", "scenario", "replication", "view", "home", "day")
_PARTS = (*_PLACE, "figures", "calendar", "map", "roofs", "walls", "scope")


@dataclass(frozen=True)
class Address:
    """Anyone can write an address, so its values only ever pick from lists that the server has made."""

    values: dict[str, str]
    push: Callable[[str], None]

    @classmethod
    def parse(cls, query: str, push: Callable[[str], None]) -> "Address":
        """Read the part of an address after `?`. `push` takes the browser to another."""
        return cls({name: value for name, value in parse_qsl(query) if name in _PARTS}, push)

    def pick(self, part: str, options: Iterable[str]) -> str:
        """Return the option that the address names, or else the first."""
        listed = list(options)
        return self.values[part] if self.values.get(part) in listed else listed[0]

    def go(self, **changes: str) -> None:
        """Go to this address with some of its parts changed."""
        values = self.values | changes
        self.push("/?" + urlencode({name: values[name] for name in _PARTS if name in values}))


ALL_SCENARIOS = "scenarios"
FINDINGS = "findings"
STREET = "street"
HOME = "home"
CHANGE = "change"
LIVE = "live"
VIEW_TITLES = {
    ALL_SCENARIOS: "All scenarios",
    FINDINGS: "Findings",
    STREET: "Play the days",
    HOME: "Household and day",
    CHANGE: "Change and run",
    LIVE: "Live model",
}
