"""One household beside its community on one day, saved or live."""

import pandas as pd
import solara

from market_sim.dashboard.charts.gains import GAIN, gains
from market_sim.dashboard.charts.time_series import community_load, home_day
from market_sim.dashboard.views.widgets import Charts, Panel
from market_sim.report.catalogue import FigureEntry, picture
from market_sim.report.overview import Tile, tile
from market_sim.report.page import part
from market_sim.results.quantities import HOUSEHOLD, METRICS, Quantity, energy
from market_sim.results.run import RunTables

_MONEY_IF_ANY = {
    "storage_bill": HOUSEHOLD["storage_bill"],
    "sharing_gain": HOUSEHOLD["sharing_gain"],
    "sharing_bill": Quantity("Sharing bill"),
    "pool_bill": Quantity("Pooled battery's bill"),
    "capital_cost": HOUSEHOLD["capital_cost"],
    "wear_cost": HOUSEHOLD["wear_cost"],
    "switching_cost": HOUSEHOLD["switching_cost"],
}
_FEEDER_FIGURES = ("min_voltage_pu", "max_voltage_pu", "max_transformer_loading")
_FEEDER_MAPS = ("feeder_voltage", "feeder_loading")
_NOT_KEPT = "The steps of this household were not kept: see output.steps."


@solara.component
def DayView(results: RunTables, household: str, date: str, with_maps: bool = True) -> None:
    """The home's bill and flows, beside the market, the load and any feeder."""
    currency = results.currency
    of_home = [results, household, date]
    of_day = [results, date]
    with solara.Div(classes=["halves"], attributes={"id": "day"}):
        with solara.Div():
            Panel("home", lambda: _home_html(results, household, date), of_home)
            Charts("home-chart", lambda: [home_day(results, household, date)], currency, of_home, _NOT_KEPT)
        with solara.Div():
            Panel("community", lambda: community_html(results, date), of_day)
            Charts("load-chart", lambda: [community_load(results, results.read("community", date))], currency, of_day)
            if with_maps:
                Panel("maps", lambda: _maps_html(results, date), of_day)


def bill_tiles(one_row: pd.DataFrame, currency: str) -> list[Tile]:
    """Return the cost and saving in a row of a table of households, and those of the cost's items that are not 0."""
    row = one_row.iloc[0]
    tiles = [tile(HOUSEHOLD[key], row[key], currency) for key in ("total_cost", "saving")]
    gain = gains(one_row).iloc[0]
    if GAIN.text(gain) != GAIN.text(row["saving"]):
        tiles.append(tile(GAIN, gain, currency, "the saving, with sharing and less switching"))
    tiles.append(tile(HOUSEHOLD["grid_bill"], row["grid_bill"], currency))
    for key, quantity in _MONEY_IF_ANY.items():
        if key in row and quantity.shows_any([row[key]]):
            tiles.append(tile(quantity, row[key], currency))
    if "outside_cost" in row and (row["sharing_bill"] or row["pool_bill"]):
        tiles.append(tile(Quantity("Cost outside the community"), row["outside_cost"], currency))
    return [*tiles, tile(HOUSEHOLD["peak_kw"], row["peak_kw"], currency)]


def _home_html(results: RunTables, household: str, date: str) -> str:
    days = results.household_days
    one_row = days[(days["date"] == date) & (days["household"] == household)]
    row = one_row.iloc[0]
    tiles = bill_tiles(one_row, results.currency)
    if row["rented_kwh"] > 0:
        tiles.append(tile(energy("Rented"), row["rented_kwh"], results.currency))
    note = f"Strategy {row['strategy']}, tariff {row['tariff']}"
    return part("heading", f"{household} on {date}", note) + part("tiles", tiles)


def community_html(results: RunTables, date: str) -> str:
    """Return the figures of the whole street on one day."""
    market = results.market
    row = market[market["date"] == date].iloc[0]
    homes = results.household_days[results.household_days["date"] == date]
    figures = [
        (METRICS["household_cost"], homes["total_cost"].sum()),
        (METRICS["household_saving"], homes["saving"].sum(skipna=False)),
    ]
    if "sharing_gain" in homes and homes["sharing_gain"].any():
        figures.append((METRICS["sharing_gain"], homes["sharing_gain"].sum(skipna=False)))
    note = "All households"
    if results.config.get("aggregator"):
        if pd.isna(row["storage_price"]):
            note = "No storage price on this day"
        else:
            figures.append((METRICS["storage_price"], row["storage_price"]))
            note = "The price is the mean that was paid" if results.has_personal_prices else note
        figures += [(METRICS["aggregator_profit"], row["aggregator_profit"]), (energy("Rented"), row["rented_kwh"])]
    figures += [(METRICS[key], row[key]) for key in ("community_peak_kw", *_FEEDER_FIGURES) if key in row]
    tiles = [tile(quantity, value, results.currency) for quantity, value in figures]
    return part("heading", f"The community on {date}", note) + part("tiles", tiles)


def _maps_html(results: RunTables, date: str) -> str:
    pictures = (picture(results, FigureEntry(name, ""), date=date) for name in _FEEDER_MAPS)
    return part("figures", [one for one in pictures if one])
