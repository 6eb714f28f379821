"""The titles, units and number formats of the columns that are shown."""

from collections.abc import Iterable
from dataclasses import dataclass
from math import isnan, nan

NOTICED = 0.005
"""Less money than this is shown as 0.00, and counts as no change."""


@dataclass(frozen=True)
class Quantity:
    """In `unit`, ¤ stands for the currency."""

    title: str
    unit: str = "¤"
    form: str = ",.2f"

    def unit_in(self, currency: str) -> str:
        return self.unit.replace("¤", currency)

    def label(self, currency: str) -> str:
        return f"{self.title} ({self.unit_in(currency)})"

    def text(self, value: float) -> str:
        return "unknown" if isnan(value) else format(value, f"z{self.form}")

    def shows_any(self, values: Iterable[float]) -> bool:
        """Whether any is known, and is not shown as 0."""
        return not {self.text(value) for value in values} <= {self.text(0), self.text(nan)}

    def with_unit(self, value: float, currency: str) -> str:
        if isnan(value) or self.form.endswith("%"):
            return self.text(value)
        return f"{self.text(value)} {self.unit_in(currency)}"


def share(title: str) -> Quantity:
    return Quantity(title, "share", ".0%")


def energy(title: str) -> Quantity:
    return Quantity(title, "kWh", ",.1f")


PRICE = Quantity("Storage price", "¤ per kWh and day", ".4f")
NPV = Quantity("Net present value", form=",.0f")
PAYBACK = Quantity("Payback", "years", ",.1f")
IRR = Quantity("Internal rate of return", "a year", ".1%")

MISSED = {
    "car_short_kwh": energy("Short in cars"),
    "discomfort_kh": Quantity("Outside the comfort band", "Kh", ",.1f"),
    "hot_water_short_kwh": energy("Short in hot water"),
}

METRICS = {
    "household_cost": Quantity("Households' cost"),
    "household_saving": Quantity("Households' saving"),
    "aggregator_profit": Quantity("Aggregator's profit"),
    "regret": Quantity("Aggregator's regret"),
    "total_welfare": Quantity("Profit plus saving"),
    "gain_share": share("Share of the possible gain"),
    "aggregator_gain_share": share("Kept by the aggregator"),
    "household_gain_share": share("Left to the homes"),
    "priced_out_homes": Quantity("Priced out", "homes", ",.1f"),
    "utility_loss": Quantity("Utility's loss"),
    "utility_revenue": Quantity("Utility's revenue"),
    "utility_cost": Quantity("Utility's cost"),
    "utility_margin": Quantity("Utility's margin"),
    "utility_gain": Quantity("Utility's gain"),
    "system_cost": Quantity("System cost"),
    "community_peak_kw": Quantity("Community peak", "kW"),
    "self_sufficiency": share("Self-sufficiency"),
    "storage_price": PRICE,
    "mean_rented_kwh": energy("Mean rented"),
    "rented_kwh": energy("Most rented"),
    "physical_kwh": energy("Fullest day's range"),
    "physical_kw": Quantity("Physical battery's power", "kW"),
    "battery_kwh": energy("Own batteries"),
    "renting_share": share("Homes renting"),
    "saving_gini": Quantity("Gini of savings", "0 to 1"),
    "plain_home_cost_per_kwh": Quantity("Cost for plain homes", "¤ per kWh", ".4f"),
    "stored_gain_kwh": energy("Change in stored energy"),
    "withdrawn_days": Quantity("Offer withdrawn", "days", ",.1f"),
    "price_gap": Quantity("Price gap", "share", ".2%"),
    "unserved_kwh": energy("Unserved load"),
    "solver_gap": Quantity("Solver gap", "share", ".2%"),
    "min_voltage_pu": Quantity("Lowest voltage", "p.u.", ".3f"),
    "max_voltage_pu": Quantity("Highest voltage", "p.u.", ".3f"),
    "max_transformer_loading": share("Transformer loading"),
    "max_line_loading": share("Line loading"),
    "hours_outside_limits": Quantity("Time outside limits", "hours", ",.1f"),
    "network_loss_kwh": energy("Network loss"),
    "transformer_peak_kw": Quantity("Transformer peak", "kW"),
    "lowest_export_limit_kw": Quantity("Lowest export limit", "kW"),
    "hours_export_limited": Quantity("Time with an export limit", "hours", ",.1f"),
    "export_kwh": energy("Exports"),
    "curtailed_kwh": energy("Curtailed PV"),
    "held_back_kwh": energy("PV held back by the export limit"),
    "held_back_value": Quantity("Value of the PV held back"),
    "needed_kwh": energy("Battery that the run needs"),
    "unmet_kwh": energy("Unmet demand"),
    "trading_margin": Quantity("Trading margin"),
    "shared_battery_kwh": energy("Battery bought"),
    "npv": NPV,
    "payback_years": PAYBACK,
    "irr": IRR,
    "break_even_price": Quantity("Break-even quote", form=",.0f"),
    "break_even_per_kwh": Quantity("Break-even quote per kWh", "¤ per kWh", ",.0f"),
    "own_yearly_saving": Quantity("Own batteries' saving", "¤ a year", ",.0f"),
    "own_npv": Quantity("Own batteries' net present value", form=",.0f"),
    "own_payback_years": Quantity("Own batteries' payback", "years", ",.1f"),
    "own_break_even_price": Quantity("Own batteries' break-even quote", form=",.0f"),
    "own_break_even_per_kwh": Quantity("Own batteries' break-even quote per kWh", "¤ per kWh", ",.0f"),
    "shared_kwh": energy("Shared energy"),
    "sharing_gain": Quantity("Gain from sharing"),
    "utility_sharing_gain": Quantity("Utility's gain from sharing"),
    "membership_gain": Quantity("Members' gain against outside"),
    "better_off_outside": Quantity("Better off outside", "members", ",.3g"),
    "over_limit_kwh": energy("Above the street's limit"),
    "tax_gain": Quantity("Change in tax"),
    "street_gain": Quantity("All sides' gain from storage"),
    "street_peak_kw": Quantity("Street's net peak", "kW"),
    "street_self_sufficiency": share("Street's self-sufficiency"),
    "co2_kg": Quantity("CO2", "kg", ",.1f"),
    "co2_saved_kg": Quantity("CO2 saved by storage", "kg", ",.1f"),
    **MISSED,
}
"""The columns of `comparison.csv`."""

OF_THE_NET_FLOW = {"community_peak_kw": "street_peak_kw", "self_sufficiency": "street_self_sufficiency"}
"""For a figure that counts each meter's imports, the one on the street's net flow. A report shows one of the two."""

HOUSEHOLD = {
    "saving": Quantity("Saving"),
    "sharing_gain": Quantity("Gain from sharing"),
    **MISSED,
    "total_cost": Quantity("Total cost"),
    "outside_cost": Quantity("Cost outside the community"),
    "no_storage_cost": Quantity("Cost with no storage"),
    "grid_bill": Quantity("Grid bill"),
    "storage_bill": Quantity("Rent"),
    "sharing_bill": Quantity("Sharing bill"),
    "pool_bill": Quantity("Pooled battery"),
    "pool_capital_cost": Quantity("Pooled battery's capital"),
    "capital_cost": Quantity("Battery capital"),
    "wear_cost": Quantity("Wear"),
    "switching_cost": Quantity("Switching"),
    "mean_rented_kwh": energy("Mean rented"),
    "battery_kwh": energy("Own battery"),
    "peak_kw": Quantity("Peak", "kW"),
    "no_storage_peak_kw": Quantity("Peak with no storage", "kW"),
    "load_kwh": energy("Load"),
    "pv_kwh": energy("PV"),
    "unserved_kwh": energy("Unserved load"),
    "self_sufficiency": share("Self-sufficiency"),
    "npv": NPV,
    "payback_years": PAYBACK,
    "irr": IRR,
}
"""Columns of `households.csv`."""

SIZES = {
    "pv_kw": Quantity("PV", "kW"),
    "battery_kwh": Quantity("Battery", "kWh"),
    "connection_kw": Quantity("Connection", "kW"),
    "cost_per_day": Quantity("Cost", "¤ a day"),
    "passive_cost_per_day": Quantity("Cost with nothing bought", "¤ a day"),
    "value_of_information": Quantity("Value of information", "share", ".1%"),
    "refitted_value_of_information": Quantity("The same, connection refitted", "share", ".1%"),
    "npv": NPV,
    "payback_years": PAYBACK,
    "irr": IRR,
}
"""Columns of `sizing.csv`."""

MEANINGS = {
    "saving": "what storage takes off the home's cost, after rent and capital cost",
    "household_saving": "what storage takes off the homes' cost, after rent and capital cost",
    "sharing_gain": "what sharing takes off the cost with no storage",
    "plain_home_cost_per_kwh": "the cost of a kWh of load for the homes that have no PV or storage of their own",
    "export_kwh": "what leaves the homes' meters, to neighbours and a pooled battery too",
    "regret": "what each day's best rent would have earned more. A membership can take it below 0",
    "better_off_outside": "the number of members who would pay less outside the community",
}
"""Of the figures whose titles are easily misread. A table explains those that it shows."""


def figures_of_the_other_flow(shows_net_flow: bool) -> set[str]:
    """Return the figures to leave out: those of the meters' imports if the net flow is shown, or else the reverse."""
    return set(OF_THE_NET_FLOW.keys() if shows_net_flow else OF_THE_NET_FLOW.values())
