"""The charts of saved and live results. Each is None where there is nothing to draw."""

from collections.abc import Iterable
from itertools import cycle

import pandas as pd

from market_sim.dashboard.charts.chart import Chart, ChartLine, Plot
from market_sim.plots.style import BLUE, GREEN, GREY, INK, ORANGE, PALETTE, PURPLE, RED, SKY
from market_sim.results.comparison import ComparisonTables
from market_sim.results.quantities import PRICE, Quantity
from market_sim.results.run import RunTables
from market_sim.results.saved import Saved

REPLACED = (
    "community_load",
    "price_over_time",
    "profit_over_time",
    "storage_over_time",
    "battery_level",
    "battery_power",
    "adoption_over_time",
    "scenario_prices",
    "home_day",
)
"""The report's figures that these charts stand in for."""

_POWER = Quantity("Power", "kW")
_STORED = Quantity("Stored energy", "kWh")
_ENERGY_PRICE = Quantity("Price", "¤ per kWh", ".4f")
_NO_OFFER = "A day with no offer has no price."


def over_time(saved: Saved) -> list[Chart | None]:
    """Return the charts of the whole of a run or comparison."""
    if isinstance(saved, RunTables):
        sums = saved.community
        battery = pooled_battery(sums) if saved.has_pool else shared_battery(saved, sums)
        return [community_load(saved, sums), market_days(saved), battery, adoption(saved)]
    if isinstance(saved, ComparisonTables):
        return [scenario_prices(saved)]
    return []


def community_load(results: RunTables, sums: pd.DataFrame) -> Chart:
    """Return the street's imports and exports. `sums` are rows of the table `community`."""
    plots = []
    for flow, title, colour, pale in (("import", "Load", BLUE, GREY), ("export", "Export", RED, ORANGE)):
        lines = [ChartLine(title, sums[f"{flow}_kw"], colour)]
        if results.has_storage:
            lines.insert(0, ChartLine(f"{title} with no storage", sums[f"no_storage_{flow}_kw"], pale, "area"))
        if flow == "import" or _in_use(lines):
            plots.append(Plot(Quantity(title, "kW"), lines))
    note = "The load is the sum of the homes' metered imports, which no export offsets."
    if len(plots) == 1:
        note += " Nothing is exported."
    return Chart("community_load", "Community load and export", note, sums["time"], plots)


def market_days(results: RunTables) -> Chart | None:
    """Return each day's storage price, profit and rented capacity."""
    market = results.market
    if market["storage_price"].isna().all() and not market["aggregator_profit"].any():
        return None
    price = "Mean price paid" if results.has_personal_prices else "Price"
    profits = [
        ChartLine("Profit", market["aggregator_profit"], GREEN, "area"),
        ChartLine("Expected at the best single price", market["best_profit"], INK, "dashed"),
    ]
    capacities = [
        ChartLine("Rented", market["rented_kwh"], SKY, "area"),
        ChartLine("Range of the physical level", market["physical_kwh"], PURPLE),
    ]
    plots = [
        Plot(PRICE, [ChartLine(price, market["storage_price"], BLUE)]),
        Plot(Quantity("Aggregator's profit", "¤ a day"), profits),
        Plot(Quantity("Capacity", "kWh"), capacities),
    ]
    note = _NO_OFFER if market["storage_price"].isna().any() else ""
    return Chart("market_days", "Storage price and profit by day", note, market["date"], plots)


def shared_battery(results: RunTables, sums: pd.DataFrame) -> Chart | None:
    """Return the power and level of the aggregator's battery. `sums` are rows of the table `community`."""
    if "renters_kw" not in sums or not (results.trades or sums["renters_kw"].any()):
        return None
    powers = [ChartLine("Renters", sums["renters_kw"], BLUE)]
    level_kwh = sums["battery_level_kwh"]
    if results.trades:
        powers.append(ChartLine("Bought (+) and sold", sums["traded_kw"], ORANGE))
        note = ""
    else:
        level_kwh = level_kwh - min(level_kwh.min(), 0.0)
        note = "The run's lowest level is taken as an empty battery."
    plots = [Plot(Quantity("Charging", "kW"), powers), Plot(_STORED, [ChartLine("Level", level_kwh, GREEN, "level")])]
    return Chart("shared_battery", "The shared battery", note, sums["time"], plots)


def pooled_battery(sums: pd.DataFrame) -> Chart:
    """Return the power and level of the members' battery, and the sharing price."""
    powers = [
        ChartLine("Members' surplus (+) or need", sums["pool_kw"] - sums["members_net_kw"], GREY, "area"),
        ChartLine("Battery (+ charge)", sums["pool_kw"], BLUE),
    ]
    plots = [
        Plot(_POWER, powers),
        Plot(_STORED, [ChartLine("Level", sums["pool_level_kwh"], GREEN, "level")]),
        Plot(_ENERGY_PRICE, [ChartLine("Sharing price", sums["sharing_price"], PURPLE)]),
    ]
    return Chart("pooled_battery", "The pooled battery", "", sums["time"], plots)


def adoption(results: RunTables) -> Chart | None:
    """Return the share of the homes with each strategy and tariff."""
    if results.adoption.empty:
        return None
    dates = results.market["date"]
    has_tariffs = results.adoption["tariff"].nunique() > 1
    shares = results.adoption.pivot_table("share", "date", ["strategy", "tariff"], fill_value=0).reindex(dates)
    lines = [
        ChartLine(", ".join(choice) if has_tariffs else choice[0], 100 * shares[choice], colour)
        for choice, colour in zip(shares.columns, cycle(PALETTE))
    ]
    return Chart("adoption", "Adoption", "", dates, [Plot(Quantity("Share of the homes", "%", ".1f"), lines)])


def scenario_prices(comparison: ComparisonTables) -> Chart | None:
    """Return the daily storage price of as many scenarios as there are colours to tell them apart."""
    notes = []
    prices: list[tuple[str, pd.Series[float]]] = []
    for name in comparison.replications["scenario"].unique():
        if len(prices) == len(PALETTE):
            notes.append(f"The first {len(prices)} scenarios that have a price. Choose a scenario to see its own.")
            break
        run = comparison.run(name)
        if run.market["storage_price"].count():
            label = f"{name} (mean paid)" if run.has_personal_prices else name
            prices.append((label, run.market.set_index("date")["storage_price"]))
    if not prices:
        return None
    known = sorted({date for _, price in prices for date in price.index})
    dates = pd.Series(pd.date_range(known[0], known[-1]).strftime("%Y-%m-%d"))
    lines = [
        ChartLine(label, price.reindex(dates), PALETTE[number], "dashed" if number % 2 else "line")
        for number, (label, price) in enumerate(prices)
    ]
    if comparison.manifest["replications"] > 1:
        notes.append("From the first replication.")
    note = " ".join([*notes, _NO_OFFER])
    return Chart("scenario_prices", "Each scenario's storage price", note, dates, [Plot(PRICE, lines)])


def home_day(results: RunTables, household: str, date: str) -> Chart | None:
    """Return one home's flows, storage, prices and devices on one day."""
    steps = _rows_of(results, "steps", household, date)
    if steps.empty:
        return None
    areas = [
        ChartLine("PV used", steps["pv_kw"] - steps["curtailed_kw"], ORANGE, "area"),
        ChartLine("PV curtailed", steps["curtailed_kw"], ORANGE, "dashed"),
        ChartLine("Storage (+ charge)", steps["charge_kw"] - steps["discharge_kw"], GREEN, "area"),
        ChartLine("Unserved", steps["unserved_kw"], RED, "area"),
    ]
    meter = ChartLine("Meter (+ import)", steps["import_kw"] - steps["export_kw"], BLUE)
    prices = [
        ChartLine("Import price", steps["import_price"], PURPLE),
        ChartLine("Export price", steps["export_price"], RED, "dashed"),
    ]
    if "sharing_price" in steps:
        prices.append(ChartLine("Sharing price", steps["sharing_price"], GREEN))
    plots = [
        Plot(_POWER, [*_in_use(areas), meter, ChartLine("Load", steps["load_kw"], INK, "dashed")]),
        Plot(_STORED, _in_use([ChartLine("Storage level", steps["stored_kwh"], GREEN, "level")])),
        Plot(_ENERGY_PRICE, prices),
        *_device_plots(results, household, date),
    ]
    return Chart("home_day", "Flows, storage and prices", "", steps["time"], plots)


def _device_plots(results: RunTables, household: str, date: str) -> list[Plot]:
    powers = []
    stored = []
    rooms = []
    colours = cycle((SKY, *PALETTE[6:]))
    for table, name_column in (("appliances", "appliance"), ("devices", "device")):
        used = _rows_of(results, table, household, date)
        if used.empty:
            continue
        for name, rows in used.groupby(name_column):
            colour = next(colours)
            powers.append(ChartLine(str(name), rows["power_kw"], colour, "area"))
            if table == "devices":
                stored.append(ChartLine(f"{name}: level", rows["stored_kwh"], colour, "level"))
                rooms.append(ChartLine(f"{name}: room", rows["room_c"], colour, "level"))
    return [
        Plot(Quantity("Appliances and devices", "kW"), powers),
        Plot(Quantity("Stored in cars and tanks", "kWh"), stored),
        Plot(Quantity("Room", "°C", ".1f"), rooms, from_zero=False),
    ]


def _rows_of(results: RunTables, table: str, household: str, date: str) -> pd.DataFrame:
    rows = results.read(table, date)
    return rows if rows.empty else rows[rows["household"] == household]


def _in_use(lines: Iterable[ChartLine]) -> list[ChartLine]:
    return [line for line in lines if line.values.abs().max() > 1e-9]
