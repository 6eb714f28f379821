"""Draw the recipes' pictures from the configs in their pages: `python docs/recipes/draw.py [NAME ...]`."""

import contextlib
import re
import runpy
import sys
import tempfile
from pathlib import Path

import pandas as pd
from PIL import Image

import market_sim
from market_sim import plots
from market_sim.plots.style import BLUE, GREY, INK, ORANGE, PALETTE, finish, new_axes
from market_sim.studies.from_folder import write_config

RECIPES = Path(__file__).resolve().parent


def home_battery(done):
    table, ax = done.comparison, new_axes(None)
    ax.bar([f"{size:g} kWh" for size in table["battery_kwh"]], table["household_saving"], 0.5, color=BLUE)
    ax.axhline(0, color=INK, linewidth=0.8)
    return finish(ax, "What is left of the saving after paying for the battery, with interest", "", "EUR a year", "")


def how_sure(done):
    return plots.tornado(done)


def controller(done):
    return plots.scenario_bars(done, metric="household_saving")


def new_tariff(done):
    before, after = (done.run(name).households for name in ("per-kwh", "demand-charge"))
    change, has_pv, ax = after["total_cost"] - before["total_cost"], before["pv_kwh"] > 0, new_axes(None)
    for homes, colour, label in ((has_pv, ORANGE, "With PV"), (~has_pv, BLUE, "Without PV")):
        ax.bar(before["household"][homes].str.removeprefix("home-"), change[homes], color=colour, label=label)
    ax.axhline(0, color=INK, linewidth=0.8)
    return finish(ax, "Change in each home's bill under the demand charge", "Home", "EUR a month", "")


def street_battery(done):
    table, ax = done.comparison, new_axes(None)
    prices = table["aggregator.battery.investment.per_kwh"].map("{:g}".format)
    sizes = [f"{size:.0f} kWh" if size else "none bought" for size in table["shared_battery_kwh"]]
    ax.bar_label(ax.bar(prices, table["npv"], 0.5, color=BLUE), sizes, padding=2, fontsize=9)
    ax.margins(y=0.12)
    return finish(ax, "The best battery and its net present value", "Purchase price (EUR per kWh)", "EUR", "")


def cars_on_a_feeder(done):
    ax = new_axes(None)
    for name, colour in zip(done.comparison["scenario"], (GREY, *PALETTE), strict=False):
        noon_to_noon = done.run(name).read("community")["import_kw"].to_numpy()[36:60]
        style = {"fill": True} if name == "no-cars" else {"baseline": None, "linewidth": 1.8}
        ax.stairs(noon_to_noon, range(25), color=colour, label=name, **style)
    ax.axhline(50 * 0.95, color=INK, linewidth=0.8, linestyle="--")  # at the default power factor
    ax.text(24, 49, "transformer's rating", ha="right", fontsize=9)
    ax.set_xticks(range(0, 25, 3), pd.date_range("12:00", periods=9, freq="3h").strftime("%H:%M"))
    return finish(ax, "The street's load through the second night", "", "kW", "")


def flexible_exports(done):
    return plots.export_limit(done.run("flexible"))


def pricing_policy(done):
    return plots.gain_shares(done)


def plan_together(done):
    return plots.sharing_price(done.run("both-within-20-kw"))


def share_surplus(done):
    return plots.shared_energy(done.run("sharing"))


def community_meters(done):
    table, ax = done.comparison.dropna(subset="npv"), new_axes(None)
    ax.bar([f"{size:g} kWh" for size in table["shared_battery_kwh"]], table["npv"], 0.5, color=BLUE)
    ax.axhline(0, color=INK, linewidth=0.8)
    return finish(ax, "Net present value of the pooled battery", "", "EUR", "")


def written_config(page, folder):
    """The page's config, or the one that `init` makes from the sample meter files."""
    stated = re.search(r"```yaml.*?\n(.*?)```", page.read_text("utf-8"), re.DOTALL)
    if stated is None:
        with contextlib.chdir(folder):
            runpy.run_path(str(RECIPES / "sample_meters.py"))
        return write_config(str(folder / "meters"), folder, None, {}).path
    config = folder / f"{page.stem}.yaml"
    config.write_text(stated[1], "utf-8")
    return config


def draw(page):
    with tempfile.TemporaryDirectory() as scratch:
        config = written_config(page, Path(scratch))
        done = market_sim.compare(config, out=Path(scratch, "out"), figures=False, report=False, workers=1)
        figure = globals()[page.stem.replace("-", "_")](done).figure
    path = RECIPES.parent / "images" / f"{page.stem}.png"
    figure.set_size_inches(6.6, min(3, figure.get_figheight()))
    figure.savefig(path, dpi=110)
    Image.open(path).convert("RGB").quantize(48, Image.Quantize.MAXCOVERAGE).save(path, optimize=True)


for page in [RECIPES / f"{name}.md" for name in sys.argv[1:]] or sorted(RECIPES.glob("*.md")):
    draw(page)
