"""One household on one day, saved or live."""

import pandas as pd
import solara

from market_sim.dashboard.charts.time_series import community_load, home_day
from market_sim.dashboard.views.widgets import Charts, Panel
from market_sim.report.catalogue import FigureEntry, picture
from market_sim.report.overview import tile
from market_sim.report.page import part
from market_sim.results.quantities import HOUSEHOLD, METRICS, energy
from market_sim.results.run import RunTables

_OF_THE_HOME = ("total_cost", "saving", "grid_bill", "storage_bill", "peak_kw")
_OF_THE_MARKET = ("storage_price", "aggregator_profit", "community_peak_kw")
_MAPS = ("feeder_voltage", "feeder_loading")
_NOT_KEPT = "The steps of this household were not kept: see output.steps."


@solara.component
def DayView(results: RunTables, household: str, date: str, maps: tuple[str, ...] = _MAPS) -> None:
    currency, of_home, of_day = results.currency, [results, household, date], [results, date]
    with solara.Div(classes=["halves"]):
        with solara.Div():
            Panel("home", lambda: _home(results, household, date), of_home)
            Charts("home-chart", lambda: [home_day(results, household, date)], currency, of_home, _NOT_KEPT)
        with solara.Div():
            Panel("community", lambda: _community(results, date), of_day)
            Charts("load-chart", lambda: [community_load(results, results.read("community", date))], currency, of_day)
            Panel("maps", lambda: _maps(results, date, maps), of_day)


def _home(results: RunTables, household: str, date: str) -> str:
    days = results.household_days
    row = days[(days["date"] == date) & (days["household"] == household)].iloc[0]
    tiles = [tile(HOUSEHOLD[key], row[key], results.currency) for key in _OF_THE_HOME]
    tiles.append(tile(energy("Rented"), row["rented_kwh"], results.currency))
    note = f"Strategy {row['strategy']}, tariff {row['tariff']}"
    return part("heading", f"{household} on {date}", note) + part("tiles", tiles)


def _community(results: RunTables, date: str) -> str:
    row, days = results.market[results.market["date"] == date].iloc[0], results.household_days
    keys = [key for key in _OF_THE_MARKET if key != "storage_price" or pd.notna(row[key])]
    saving = days["saving"][days["date"] == date].sum(skipna=False)
    tiles = [tile(METRICS[key], row[key], results.currency) for key in keys]
    tiles += [
        tile(METRICS["household_saving"], saving, results.currency),
        tile(energy("Rented"), row["rented_kwh"], results.currency),
        tile(METRICS["physical_kwh"], row["physical_kwh"], results.currency),
    ]
    note = "The price is the mean that was paid" if results.has_personal_prices else "All households"
    note = "No storage price on this day" if pd.isna(row["storage_price"]) else note
    return part("heading", f"The community on {date}", note) + part("tiles", tiles)


def _maps(results: RunTables, date: str, names: tuple[str, ...]) -> str:
    return part("figures", list(filter(None, (picture(results, FigureEntry(name, ""), date=date) for name in names))))
