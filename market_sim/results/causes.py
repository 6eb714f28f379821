"""Each home's gain from storage and sharing, split by its cause. `docs/reference/figures.md` gives the method."""

from collections.abc import Iterable
from dataclasses import dataclass

import pandas as pd

from agents.community.params import SharingParams
from market_sim.results.columns import SAVINGS_BY_ITEM
from market_sim.results.quantities import NOTICED
from market_sim.results.run import RunTables


@dataclass(frozen=True)
class Cause:
    """`gain` and `loss` name it within a sentence, where it is above and below 0."""

    title: str
    gain: str
    loss: str
    meaning: str


CAUSES = {
    "surplus": Cause(
        "Surplus kept",
        "keeping surplus PV",
        "keeping surplus that would have sold well",
        "PV that replaces imports, less the export credit that it would have earned",
    ),
    "sharing": Cause(
        "Shared energy",
        "energy shared within the street",
        "having less to share",
        "Energy from or for neighbours and any pooled battery, in place of the grid's",
    ),
    "hours": Cause(
        "Cheaper hours", "cheaper hours", "dearer hours", "Imports fall in cheaper hours, or exports in better ones"
    ),
    "peak": Cause("Lower peak", "a lower peak", "a higher peak", "Lower demand charges"),
    "terms": Cause(
        "Other tariff terms",
        "other tariff terms",
        "other tariff terms",
        "Block rates, a minimum charge, and credit that is withheld or carried",
    ),
    "bill": Cause(
        "Bills for energy", "lower bills", "higher bills", "The version that ran this kept no items to split it by"
    ),
    "stored": Cause(
        "Energy in store",
        "emptying batteries",
        "filling batteries",
        "Batteries ended emptier (+) or fuller (\N{MINUS SIGN}) than they began",
    ),
    "fees": Cause("Fees", "lower fees", "fees", "On shared energy, and on energy to and from rented storage"),
    "losses": Cause("Losses", "lower losses", "losses", "Energy lost in storage, at the mean import price"),
    "wear": Cause("Wear", "less wear", "wear", "The cost of cycling a battery that it owns or has a part in"),
    "rent": Cause("Rent", "less rent", "rent", "With any membership and usage fee"),
    "capital": Cause(
        "Capital", "less capital cost", "capital cost", "These days' part of the price of an own or pooled battery"
    ),
    "switching": Cause("Switching", "fewer switches", "switching", "The cost of changing strategy or tariff"),
    "setting": Cause(
        "Tariff or behaviour",
        "another tariff or behaviour",
        "another tariff or behaviour",
        "What differs between the two scenarios even with no storage or sharing",
    ),
}


@dataclass(frozen=True)
class GainSplit:
    """Two costs of each home, and the causes that lead from one to the other. All have the homes' names as index.

    A row of `causes` adds up to `before` less `after`. Homes whose cost with no storage is unknown are left out.
    """

    before: "pd.Series[float]"
    after: "pd.Series[float]"
    causes: pd.DataFrame

    @property
    def totals(self) -> dict[str, float]:
        """The causes that can be seen, summed over the homes."""
        return noticed((str(cause), float(amount)) for cause, amount in self.causes.sum().items())

    def against(self, reference: "GainSplit") -> "GainSplit":
        """Return the split of what the homes pay less here than in another run, for those that are in both."""
        homes = self.after.index.intersection(reference.after.index, sort=False)
        causes = self.causes.loc[homes] - reference.causes.loc[homes]
        causes["setting"] = reference.before[homes] - self.before[homes]
        return GainSplit(reference.after[homes], self.after[homes], causes)


def noticed(amounts: Iterable[tuple[str, float]]) -> dict[str, float]:
    """Return the amounts that are not shown as 0."""
    return {cause: amount for cause, amount in amounts if abs(amount) >= NOTICED}


def split_gain(results: RunTables) -> GainSplit:
    """Return what each home pays less than with neither storage nor sharing, by cause."""
    homes = results.households.set_index("household").dropna(subset="saving")
    for column in ("sharing_gain", "shared_in_kwh", "pool_capital_cost"):
        if column not in homes:  # an earlier version began the run
            homes[column] = 0.0
    before = homes["no_storage_cost"] + homes["sharing_gain"] - homes["switching_cost"]

    causes = pd.DataFrame(0.0, index=homes.index, columns=list(CAUSES))
    causes["fees"] -= homes["wheeling_fee"]
    causes["wear"] -= homes["wear_cost"]
    causes["rent"] -= homes["storage_bill"]
    causes["capital"] -= homes["capital_cost"] + homes["pool_capital_cost"]
    causes["switching"] -= homes["switching_cost"]
    has_items = set(SAVINGS_BY_ITEM) <= set(homes.columns)
    if has_items:
        causes = causes.add(_at_the_meter(homes), fill_value=0.0)[list(CAUSES)]
    if "sharing" in results.config:
        causes = causes.add(_costs_of_sharing(results, homes), fill_value=0.0)[list(CAUSES)]

    rest = before - homes["total_cost"] - causes.sum(axis="columns")
    if not has_items:
        causes["bill"] = rest
    elif "sharing" in results.config:
        causes["sharing"] = rest  # all that sets a member's bills apart from those of its meter alone
    return GainSplit(before, homes["total_cost"], causes)


def _at_the_meter(homes: pd.DataFrame) -> pd.DataFrame:
    """Split the change in a bill into that of its amounts, at the home's mean import price, and that of its prices."""
    imported_kwh = homes["no_storage_import_kwh"]
    price = (homes["no_storage_import_cost"] / imported_kwh.where(imported_kwh > 0)).fillna(0.0)
    absorbed_kwh = homes["charge_kwh"] - homes["discharge_kwh"]
    only_owns = (homes["battery_kwh"] > 0) & (homes["mean_rented_kwh"] == 0)
    left_in_store_kwh = (homes["last_stored_kwh"] - homes["first_stored_kwh"]).where(only_owns, 0.0)

    kept_kwh = imported_kwh - homes["import_kwh"] + absorbed_kwh
    keeps_surplus = (homes["pv_kwh"] > 0) & (kept_kwh > 1e-6)
    surplus = (kept_kwh * price + homes["export_saving"]).where(keeps_surplus, 0.0)
    on_energy = homes["import_saving"] + homes["export_saving"]
    return pd.DataFrame(
        {
            "surplus": surplus,
            "hours": on_energy + absorbed_kwh * price - surplus,
            "peak": homes["demand_saving"],
            "terms": homes["other_terms_saving"],
            "stored": -left_in_store_kwh * price,
            "losses": -(absorbed_kwh - left_in_store_kwh) * price - homes["storage_settlement"],
        }
    )


def _costs_of_sharing(results: RunTables, homes: pd.DataFrame) -> pd.DataFrame:
    """Return each home's fees on shared energy, and its part of the pooled battery's fees, losses and wear."""
    sharing = SharingParams(**results.config["sharing"])
    costs = pd.DataFrame({"fees": -sharing.fee_per_kwh * homes["shared_in_kwh"]})
    if not results.has_pool or homes.empty:
        return costs

    everyone = results.households
    members = [name for name in everyone["household"] if sharing.includes(name)]
    parts = pd.Series(sharing.parts_of(members), members).reindex(homes.index, fill_value=0.0)
    pool = results.market.filter(regex="^(pool_|battery_gain_kwh)").sum()
    # What members and the battery pay each other cancels, which leaves the fees.
    all_fees = everyone["sharing_bill"].sum() + pool["pool_sharing_bill"]
    pool_fees = all_fees - sharing.fee_per_kwh * everyone["shared_in_kwh"].sum()
    lost_kwh = pool["pool_charge_kwh"] - pool["pool_discharge_kwh"] - pool["battery_gain_kwh"]
    price = 0.0
    if "no_storage_import_kwh" in homes and homes["no_storage_import_kwh"].sum() > 0:
        price = homes["no_storage_import_cost"].sum() / homes["no_storage_import_kwh"].sum()
    costs["fees"] -= parts * pool_fees
    costs["losses"] = -parts * lost_kwh * price
    costs["stored"] = -parts * pool["battery_gain_kwh"] * price
    costs["wear"] = -parts * pool["pool_wear_cost"]
    return costs
