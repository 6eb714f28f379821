"""The columns of a run's tables, in order, with their meanings. `docs/reference/outputs.md` is generated from these."""

from typing import Any

from agents.home.params import DEVICE_COLUMNS

Columns = dict[str, Any]
"""A table as a list or array for each column."""

MARKET = {
    "date": "The local date",
    "storage_price": "Per kWh of capacity and day. Empty if nothing was offered; the mean paid under `personalised`",
    "rented_kwh": "Capacity rented by all households",
    "physical_kwh": "The range of the sum of their levels over this day, once opposite flows cancel",
    "physical_kw": "The largest sum of their flows",
    "renters": "Households that rented",
    "aggregator_revenue": "The rents, memberships and usage fees",
    "cycling_cost": "The aggregator's cost of cycling",
    "capital_cost": "The day's part of the cost of `aggregator.battery`",
    "aggregator_profit": "The revenue less these two, plus `trading_margin`",
    "best_profit": "What `optimal` expects of the day. Empty unless `aggregator.regret` is on, as it is in `compare`",
    "regret": "`best_profit` less `aggregator_profit`",
    "price_gap": "The share by which another price might have earned more. Empty where nothing is proved",
    "offer_withdrawn": "Whether the price would have oversold a fixed battery, so that nothing was rented out",
    "utility_revenue": "The sum of the grid bills, net of export credits, and of the fees on sharing and trading",
    "utility_tax": "The part of it that is passed on as tax",
    "utility_cost": "Wholesale and network costs. Empty unless `utility.costs` is given",
    "utility_margin": "The revenue less tax and cost",
    "no_storage_utility_margin": "The same with no storage, at the same prices",
    "critical_peak": "Whether the utility called an event",
    "community_peak_kw": "The highest sum of metered imports, with the aggregator's purchases. One home's export does "
    "not offset another's import",
    "no_storage_community_peak_kw": "The same with no storage",
    "needed_kwh": "The range of the renters' level from the run's start to this day: the one battery that they need",
    "unmet_kwh": "Capacity that was asked for and not served, as the offer was rationed or withdrawn, plus `cut_kwh`",
    "trading_margin": "The day's sales less purchases under `aggregator.trading`",
    "usage_fees": "The part of `aggregator_revenue` that is usage fees",
    "cut_kwh": "Subscribers' charging and discharging that was cut, as it did not fit into the battery",
    "membership_per_day": "The fee that each member pays for the day. Empty if nothing was offered",
    "members": "Households that have joined for the period. With no fee, all that are offered storage",
    "battery_gain_kwh": "What the shared battery physically holds at the day's end, less that at its start",
    "import_kwh": "The sum of metered imports, as in `community_peak_kw`",
    "street_import_kwh": "What all meters together import, once exports have offset imports in each step",
    "street_peak_kw": "The highest such net import",
    "no_storage_street_peak_kw": "The same with no storage",
    "trading_fees": "`trading.fee_per_kwh` on the aggregator's purchases. It lowers `trading_margin`",
    "no_storage_utility_revenue": "`utility_revenue` with no storage",
    "no_storage_utility_tax": "`utility_tax` with no storage",
    "utility_sharing_gain": "The utility's margin with `sharing` less that without, both with no storage",
}

POOL = {
    "pool_charge_kwh": "Energy into the pooled battery, at its meter",
    "pool_discharge_kwh": "Energy out of it",
    "pool_grid_bill": "What its meter pays the utility",
    "pool_sharing_bill": "What it pays the members, with the fee, less what they pay it",
    "pool_wear_cost": "Its wear",
    "pool_capital_cost": "The day's part of its capital cost",
    "pool_bill": "The sum of these four, which its owners divide",
}

STREET_LIMIT = {"over_limit_kwh": "What the members together imported above `sharing.import_limit_kw`"}

EMISSIONS = {
    "co2_kg": "The street's net flow times `emissions.kg_per_kwh`. Exports count below 0",
    "no_storage_co2_kg": "The same with no storage",
}

SAVINGS_BY_ITEM = {
    "no_storage_import_kwh": "Metered imports with no storage",
    "no_storage_import_cost": "What these cost. Here and in the next four, a meter is billed as if it shared nothing",
    "import_saving": "What storage takes off the cost of imports",
    "export_saving": "What it adds to the credit for exports. Below 0 where it keeps a surplus",
    "demand_saving": "What it takes off all demand charges",
    "other_terms_saving": "What it saves on block rates, a minimum charge, and credit that is withheld or carried",
}

HOUSEHOLD_DAYS = {
    "date": "The local date",
    "household": "Its name",
    "strategy": "Its strategy on that day",
    "tariff": "Its tariff on that day; `default` is `utility.tariff`",
    "grid_bill": "What it pays the utility. `monthly_bills.csv` lists the items",
    "storage_bill": "The rent, the membership and the usage fee",
    "wear_cost": "The wear of its own battery",
    "capital_cost": "The day's part of the cost of its own battery",
    "switching_cost": "The cost of a switch under `adoption`",
    "total_cost": "The sum of these five, `sharing_bill` and `pool_bill`",
    "no_storage_cost": "The cost with no storage",
    "saving": "`no_storage_cost` less `total_cost`",
    "rented_kwh": "The capacity rented for the day, or subscribed",
    "import_cost": "Imports at the import price",
    "export_credit": "Exports at the export price. This item is subtracted",
    "demand_charge": "The day's charge, or what the day adds to the month's",
    "block_surcharge": "What block rates add",
    "wheeling_fee": "The fee on energy to and from rented storage",
    "daily_charge": "The fixed charge",
    "credit_withheld": "Export credit that the month's limit holds back, or below 0, releases",
    "storage_settlement": "Energy settled because rented storage ended off its start level, or a subscription shrank",
    "tax": "The part of `grid_bill` that is tax",
    "billed_kwh": "Imports less the exports that net metering cancels",
    "load_kwh": "Load served, with appliances",
    "unserved_kwh": "Load cut off by the import limit",
    "pv_kwh": "PV available",
    "curtailed_kwh": "PV left unused",
    "self_consumed_kwh": "PV that was neither curtailed nor exported. Exports count as PV first",
    "import_kwh": "Metered imports",
    "export_kwh": "Metered exports",
    "charge_kwh": "Energy sent to storage",
    "discharge_kwh": "Energy received from storage",
    "inverter_loss_kwh": "Lost in a hybrid inverter",
    "peak_kw": "The highest import of a step",
    "no_storage_peak_kw": "The same with no storage",
    "cycles": "Energy drawn from the store, over its capacity",
    "battery_kwh": "The capacity of its own battery as the day begins",
    "faded_kwh": "The capacity that wear takes",
    "first_stored_kwh": "The level before the first step",
    "last_stored_kwh": "The level after the last step",
    "load_forecast_error_kwh": "The sum of the absolute errors of the day's load forecast",
    "pv_forecast_error_kwh": "The same for PV",
    "monthly_charge": "The month's fixed charge, on its first day in the run",
    "minimum_charge": "What the day adds to the top-up to the month's minimum, or below 0, takes off it",
    "carried_credit": "Imports that kWh from earlier months cancel. This item is subtracted",
    "true_up_credit": "What the kWh in credit earn at the end of `true_up_month`. This item is subtracted",
    "banked_kwh": "What the day adds to the kWh in credit under net metering with `carry_over`",
    **DEVICE_COLUMNS,
    "shared_in_kwh": "Imports that neighbours gave it under `sharing`",
    "shared_out_kwh": "Exports that it gave to them",
    "sharing_bill": "What it pays for the first, with the fee, less what it earns for the second",
    "sharing_gain": "What sharing takes off the cost with no storage. With `saving`, it adds up to the gain from both",
    "pool_bill": "Its part of the pooled battery's energy, fees, wear and capital cost. Below 0 it earns",
    "pool_capital_cost": "The part of `pool_bill` that is capital cost",
    "outside_cost": "What it would pay outside the community, with its own storage",
    "monthly_demand_saving": "The part of `saving` that is on monthly demand charges",
    "accrual_saving": "What `saving` would gain if monthly terms and the true-up were spread over their days",
    **SAVINGS_BY_ITEM,
}

HOUSEHOLDS = {
    "mean_rented_kwh": "The mean capacity rented, in place of `rented_kwh`",
    "days_rented": "Days on which it rented",
    "self_consumption": "`self_consumed_kwh / pv_kwh`",
    "self_sufficiency": "`1 - import_kwh / load_kwh`. Charging from the grid can take it below 0",
    "similar_nights_share": "Only with `night_cheapest`: how often a night used about as much as the night before",
    "investment": "Only with `battery.investment`: the purchase price of its own battery, less any grant",
    "yearly_margin": "Likewise: the saving before capital cost, scaled to a year, less upkeep",
    "npv": "Likewise: the net present value",
    "payback_years": "Likewise: the undiscounted payback time. Empty if it never pays back",
    "irr": "Likewise: the internal rate of return, as a fraction. Empty if there is none, or several above 0",
    "stored_gain_kwh": "What its own battery, cars, tank and room hold at the end, less at the start. Heat counts as "
    "the electricity that it takes",
}

MONTHLY_BILLS = {
    "month": "The calendar month, as YYYY-MM",
    "household": HOUSEHOLD_DAYS["household"],
    "tariff": "Its tariff on the month's last day in the run",
    "days": "The days of the month that the run covers",
    "import_kwh": HOUSEHOLD_DAYS["import_kwh"],
    "export_kwh": HOUSEHOLD_DAYS["export_kwh"],
    "billed_kwh": "Imports less what was shared, and less the exports and carried kWh that net metering cancels",
    "peak_kw": "The highest import of a step, at any time of day",
    "import_cost": HOUSEHOLD_DAYS["import_cost"],
    "block_surcharge": HOUSEHOLD_DAYS["block_surcharge"],
    "demand_charge": HOUSEHOLD_DAYS["demand_charge"],
    "wheeling_fee": HOUSEHOLD_DAYS["wheeling_fee"],
    "storage_settlement": HOUSEHOLD_DAYS["storage_settlement"],
    "daily_charge": HOUSEHOLD_DAYS["daily_charge"],
    "monthly_charge": HOUSEHOLD_DAYS["monthly_charge"],
    "export_credit": "Exports at the export price, or under net metering at the import price. Subtracted",
    "credit_withheld": "The part of that which the month does not pay. Below 0, `net_billing` credit of earlier months",
    "carried_credit": HOUSEHOLD_DAYS["carried_credit"],
    "minimum_charge": HOUSEHOLD_DAYS["minimum_charge"],
    "true_up_credit": HOUSEHOLD_DAYS["true_up_credit"],
    "grid_bill": "The items from `import_cost` to `true_up_credit`",
    "tax": HOUSEHOLD_DAYS["tax"],
    "kwh_in_credit": "What net metering carries to the next month",
}

PRICE_CURVE = {
    "date": "The first day",
    "price_from": "Where a stretch of prices with one answer begins",
    "price_to": "Where it ends",
    "rented_kwh": "The capacity rented at these prices",
    "cycling_cost": "On the gross flows of these rentals",
    "avoided_cost": "What the storage takes off the households' bills, before rent and after usage fees",
    "days": "How many days the curve covers. Energy and money are means of a day",
    "served_kwh": "What is left of `rented_kwh` after rationing",
    "profit": "At `price_to`, with every cost that the search counts. Below that price it falls by `served_kwh` times "
    "the difference. With trading it is the gain against trading alone. Empty if the offer would be withdrawn, or if "
    "the stretch was not worked out",
}

BUSINESS_CASE = {
    "battery_kwh": "The fixed capacity, or else the one that the run needed",
    "investment": "The purchase price, less any grant",
    "yearly_margin": "The profit before capital cost, scaled to a year, less "
    "`no_battery_margin` and upkeep. For a pooled battery, what the members save together takes the profit's place",
    "npv": "The net present value: the cash flows of all `years`, discounted, less `investment`",
    "payback_years": "The time until the undiscounted cash flows have repaid `investment`. Empty if they never do",
    "break_even_per_kwh": "The `per_kwh` at which `npv` is 0",
    "battery_kw": "The fixed power, or else the renters' largest net flow",
    "irr": "The internal rate of return: the discount rate at which `npv` is 0. Empty if none, or several above 0",
    "no_battery_margin": "What the same config earns in a year with `capacity_kwh: 0`, or 0 if that loses",
}

BATTERY_STEPS = {
    "renters_kw": "The renters' net flow into the shared battery",
    "traded_kw": "What the aggregator buys, or below 0, sells",
    "renters_level_kwh": "The running sum of the changes in the renters' stored energy, from 0 at the run's start",
    "battery_level_kwh": "The physical level under trading. Without trading it is `renters_level_kwh`",
}

SHARING_STEPS = {
    "sharing_price": "With `sharing`: what sellers get for a kWh. Empty where the tariffs rule sharing out",
    "members_net_kw": "Likewise: what the members and their pooled battery draw together",
    "pool_kw": "With a pooled battery: its power. Charging is positive",
    "pool_level_kwh": "Likewise: its level at the step's end",
}

STEPS = {
    "time": "The start of the step, in the run's zone",
    "household": "Its name",
    "load_kw": "Load served, with appliances",
    "unserved_kw": "Load cut off by the import limit",
    "pv_kw": "PV available",
    "curtailed_kw": "PV left unused",
    "import_kw": "At the meter",
    "export_kw": "At the meter",
    "charge_kw": "At the home's side, or behind a hybrid inverter at the battery's terminals",
    "discharge_kw": "Likewise",
    "inverter_loss_kw": "Above 0 only with a hybrid inverter",
    "stored_kwh": "The level at the step's end",
    "import_price": "Per kWh, with markup, fees and tax, and before block rates",
    "export_price": "Per kWh. Under net metering it is the import price",
}

MEMBER_STEPS = {"sharing_price": "Only with `sharing`: as in `community.parquet`. Empty for a home that is no member"}

DEVICES = {
    "time": "The start of the step",
    "household": "Its name",
    "device": "The name of a car, heat pump or tank",
    "power_kw": "The electricity that it drew. Below 0, a car served the home",
    "stored_kwh": "A car's or tank's level at the step's end",
    "room_c": "The temperature of a heat pump's room at the step's end",
}


def in_order(table: Columns, declared: dict[str, str]) -> Columns:
    """The declared columns first. Others, such as those of a feeder, follow."""
    return {name: table[name] for name in declared} | table
