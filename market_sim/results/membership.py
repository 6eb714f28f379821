"""What each member gains by belonging to the community."""

import pandas as pd

from market_sim.results.quantities import NOTICED
from market_sim.results.run import RunTables


def gains_by_membership(results: RunTables) -> "pd.Series[float]":
    """`outside_cost` less `total_cost`, by member. It is empty with no community, or where an earlier version ran."""
    homes = results.households.set_index("household")
    if "sharing" not in results.config or "outside_cost" not in homes:
        return pd.Series(dtype=float)
    if names := results.config["sharing"].get("members"):
        homes = homes[homes.index.isin(names)]
    return homes["outside_cost"] - homes["total_cost"]


def losses_by_membership(results: RunTables) -> "pd.Series[float]":
    """What each member that would do better to leave would save by that, the most first."""
    losses = -gains_by_membership(results)
    return losses[losses >= NOTICED].sort_values(ascending=False, kind="stable")
