"""How much of the possible gain a run reaches, against the two ends of a comparison's yardstick."""

from dataclasses import dataclass
from math import nan

from market_sim.results.run import RunTables

FIGURES = ("gain_share", "aggregator_gain_share", "household_gain_share", "priced_out_homes", "utility_loss")
"""The columns that a yardstick adds to a comparison's tables."""

SAME_MONEY = 1e-6


@dataclass(frozen=True)
class Standing:
    """What the yardstick needs of one run. `renters` are the homes that ever rent, or None with no aggregator."""

    household_cost: float
    aggregator_profit: float
    utility_margin: float
    renters: frozenset[str] | None

    @classmethod
    def of(cls, results: RunTables) -> "Standing":
        homes = results.households
        renters = None
        if results.config.get("aggregator"):
            renters = frozenset(homes["household"][homes["mean_rented_kwh"] > 0])
        return cls(
            household_cost=float(homes["total_cost"].sum(skipna=False)),
            aggregator_profit=float(results.market["aggregator_profit"].sum(skipna=False)),
            utility_margin=float(results.market["utility_margin"].sum(skipna=False)),
            renters=renters,
        )

    def figures(self, none: "Standing | None", best: "Standing | None") -> dict[str, float]:
        """Return the `FIGURES`. They are unknown if either end has failed, and the shares also if both are equal."""
        figures = dict.fromkeys(FIGURES, nan)
        if none is None or best is None:
            return figures
        possible = (none.household_cost - best.household_cost) + (best.aggregator_profit - none.aggregator_profit)
        if abs(possible) > SAME_MONEY:
            of_homes = none.household_cost - self.household_cost
            of_aggregator = self.aggregator_profit - none.aggregator_profit
            figures["gain_share"] = (of_homes + of_aggregator) / possible
            figures["aggregator_gain_share"] = of_aggregator / possible
            figures["household_gain_share"] = of_homes / possible
        if self.renters is not None and best.renters is not None:
            figures["priced_out_homes"] = len(best.renters - self.renters)
        figures["utility_loss"] = none.utility_margin - self.utility_margin
        return figures
