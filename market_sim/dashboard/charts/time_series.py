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

_POWER, _STORED = Quantity("Power", "kW"), Quantity("Stored energy", "kWh")


def over_time(saved: Saved) -> list[Chart]:
    if isinstance(saved, RunTables):
        sums = saved.community
        charts = [community_load(saved, sums), market_days(saved), shared_battery(saved, sums), adoption(saved)]
        return list(filter(None, charts))
    return list(filter(None, [scenario_prices(saved)])) if isinstance(saved, ComparisonTables) else []


def community_load(results: RunTables, sums: pd.DataFrame) -> Chart:
    """`sums` are rows of the table `community`."""
    plots = []
    for flow, title, colour, pale in (("import", "Load", BLUE, GREY), ("export", "Export", RED, ORANGE)):
        lines = [ChartLine(title, sums[f"{flow}_kw"], colour)]
        if results.has_storage:
            lines.insert(0, ChartLine(f"{title} with no storage", sums[f"no_storage_{flow}_kw"], pale, "area"))
        if flow == "import" or _in_use(lines):
            plots.append(Plot(Quantity(title, "kW"), lines))
    note = "The load is the sum of the homes' metered imports, which no export offsets."
    note += " Nothing is exported." * (len(plots) == 1)
    return Chart("community_load", "Community load and export", note, sums["time"], plots)


def market_days(results: RunTables) -> Chart | None:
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
    note = "A day with no offer has no price." * bool(market["storage_price"].isna().any())
    return Chart("market_days", "Storage price and profit by day", note, market["date"], plots)


def shared_battery(results: RunTables, sums: pd.DataFrame) -> Chart | None:
    if "renters_kw" not in sums or not (results.trades or sums["renters_kw"].any()):
        return None
    powers, level_kwh = [ChartLine("Renters", sums["renters_kw"], BLUE)], sums["battery_level_kwh"]
    if results.trades:
        powers.append(ChartLine("Bought (+) and sold", sums["traded_kw"], ORANGE))
        note = ""
    else:
        level_kwh = level_kwh - min(level_kwh.min(), 0.0)
        note = "The run's lowest level is taken as an empty battery."
    plots = [Plot(Quantity("Charging", "kW"), powers), Plot(_STORED, [ChartLine("Level", level_kwh, GREEN, "level")])]
    return Chart("shared_battery", "The shared battery", note, sums["time"], plots)


def adoption(results: RunTables) -> Chart | None:
    if results.adoption.empty:
        return None
    dates, has_tariffs = results.market["date"], results.adoption["tariff"].nunique() > 1
    shares = results.adoption.pivot_table("share", "date", ["strategy", "tariff"], fill_value=0).reindex(dates)
    lines = [
        ChartLine(", ".join(choice[: 1 + has_tariffs]), 100 * shares[choice], colour)
        for choice, colour in zip(shares.columns, cycle(PALETTE))
    ]
    return Chart("adoption", "Adoption", "", dates, [Plot(Quantity("Share of the homes", "%", ".1f"), lines)])


def scenario_prices(comparison: ComparisonTables) -> Chart | None:
    """As many scenarios as there are colours to tell them apart."""
    failed, note = comparison.failures, ""
    prices: dict[tuple[str, bool], pd.Series[float]] = {}
    for name in (name for name in comparison.comparison["scenario"] if name not in failed):
        if len(prices) == len(PALETTE):
            note = f"The first {len(prices)} scenarios that have a price. Choose a scenario to see its own. "
            break
        run = comparison.run(name)
        if run.market["storage_price"].count():
            prices[name, run.has_personal_prices] = run.market.set_index("date")["storage_price"]
    if not prices:
        return None
    known = sorted({date for price in prices.values() for date in price.index})
    dates = pd.Series(pd.date_range(known[0], known[-1]).strftime("%Y-%m-%d"))
    lines = [
        ChartLine(name + " (mean paid)" * is_mean, price.reindex(dates), colour, "dashed" if number % 2 else "line")
        for number, (((name, is_mean), price), colour) in enumerate(zip(prices.items(), PALETTE, strict=False))
    ]
    note += "From the first replication. " * (comparison.manifest["replications"] > 1)
    note += "A day with no offer has no price."
    return Chart("scenario_prices", "Each scenario's storage price", note, dates, [Plot(PRICE, lines)])


def home_day(results: RunTables, household: str, date: str) -> Chart | None:
    def own(table: str) -> pd.DataFrame:
        rows = results.read(table, date)
        return rows[rows["household"] == household] if len(rows) else rows

    if (steps := own("steps")).empty:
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
    powers, stored, rooms = [], [], []
    colours = cycle((SKY, *PALETTE[6:]))
    for table, key in (("appliances", "appliance"), ("devices", "device")):
        used = own(table)
        for (name, rows), colour in zip(used.groupby(key) if len(used) else (), colours, strict=False):
            powers.append(ChartLine(str(name), rows["power_kw"], colour, "area"))
            if table == "devices":
                stored.append(ChartLine(f"{name}: level", rows["stored_kwh"], colour, "level"))
                rooms.append(ChartLine(f"{name}: room", rows["room_c"], colour, "level"))
    plots = [
        Plot(_POWER, [*_in_use(areas), meter, ChartLine("Load", steps["load_kw"], INK, "dashed")]),
        Plot(_STORED, _in_use([ChartLine("Storage level", steps["stored_kwh"], GREEN, "level")])),
        Plot(Quantity("Price", "¤ per kWh", ".4f"), prices),
        Plot(Quantity("Appliances and devices", "kW"), powers),
        Plot(Quantity("Stored in cars and tanks", "kWh"), stored),
        Plot(Quantity("Room", "°C", ".1f"), rooms, from_zero=False),
    ]
    return Chart("home_day", "Flows, storage and prices", "", steps["time"], plots)


def _in_use(lines: Iterable[ChartLine]) -> list[ChartLine]:
    return [line for line in lines if line.values.abs().max() > 1e-9]
