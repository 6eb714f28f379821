"""Maps of the feeder, with each home on a stub from its node."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.colors import Normalize
from matplotlib.path import Path

from market_sim.plots.style import GREY, INK, RED, NothingToDraw, colour_bar, finish, literal, new_axes, short
from market_sim.plots.words import MONEY
from market_sim.results.run import RunTables

MOST_NAMED = 40
_HOUSE = Path([(-1, -1), (1, -1), (1, 0.3), (0, 1.2), (-1, 0.3), (-1, -1)], closed=True)


def feeder_voltage(results: RunTables, ax: Axes | None = None, *, date: object = None) -> Axes:
    """Draw the voltage at each node, in the step in which one is furthest from 1 p.u.

    In three phases each node shows its worst phase.

    Args:
        results: A run, from `market_sim.run` or `market_sim.load`.
        ax: The axes to draw on. By default, those of a new figure.
        date: A day of the run, such as `"2024-06-08"`. By default, that of the run's worst step.

    Returns:
        The axes, whose `get_label()` is a caption.

    Raises:
        NothingToDraw: The run has no `network`.
    """
    places = _places(results)
    market = results.market
    worst = (market[["min_voltage_pu", "max_voltage_pu"]] - 1).abs().max(axis=1).argmax()
    nodes = results.read("nodes", market["date"].iloc[worst] if date is None else date)
    of_all_phases = nodes.filter(like="voltage")
    time = nodes["time"].iloc[(of_all_phases - 1).abs().max(axis=1).argmax()]
    is_now = nodes["time"] == time
    voltage_pu = nodes[is_now].set_index("node")["voltage_pu"][places.index]
    ax = _axes(ax, places)
    homes = _homes(results, places)
    reach = max((voltage_pu - 1).abs().max(), 0.01)
    norm = Normalize(1 - reach, 1 + reach)
    _cables(ax, places)
    ax.scatter(places["x"], places["y"], np.clip(800 / len(places), 2, 16), voltage_pu, cmap="RdBu_r", norm=norm, lw=0)
    at_homes = voltage_pu[homes["node"]].set_axis(homes.index)
    colour_bar(ax, _houses(ax, places, homes, at_homes, "RdBu_r", norm), "Voltage (p.u.)")
    now_pu = of_all_phases[is_now].to_numpy()
    title = f"Voltage on {time:%Y-%m-%d at %H:%M}: {now_pu.min():.3f} to {now_pu.max():.3f} p.u."
    furthest = (at_homes - 1).abs().idxmax()
    way = "rises where exports" if at_homes[furthest] > voltage_pu.iloc[0] else "falls where imports"
    caption = (
        f"{_what_is_shown(places)} The voltage {way} pass through long cables. Of the homes, “{furthest}” is furthest "
        f"from 1 p.u., at {at_homes[furthest]:.3f}."
    )
    return _finish(results, ax, places, title, caption)


def feeder_gains(results: RunTables, ax: Axes | None = None) -> Axes:
    """Draw each home's saving over the run, at its place on the feeder.

    Args:
        results: A run, from `market_sim.run` or `market_sim.load`.
        ax: The axes to draw on. By default, those of a new figure.

    Returns:
        The axes, whose `get_label()` is a caption.

    Raises:
        NothingToDraw: The run has no `network`, or no home has a known gain or loss.
    """
    places = _places(results)
    homes = _homes(results, places)
    saving = results.households.set_index("household")["saving"][homes.index]
    reach = saving.abs().max()
    if pd.isna(reach) or reach == 0:
        raise NothingToDraw("No household has a known gain or loss.")
    ax = _axes(ax, places)
    _cables(ax, places)
    houses = _houses(ax, places, homes, saving, "PuOr", Normalize(-reach, reach))
    colour_bar(ax, houses, f"Saving over the run ({results.currency})")
    caption = (
        "A home's place does not change its prices, so a pattern here comes from what the homes have and use. "
        f"“{saving.idxmax()}” does best, with {MONEY.with_unit(saving.max(), results.currency)}."
    )
    return _finish(results, ax, places, "Who gains along the feeder", caption)


def feeder_loading(results: RunTables, ax: Axes | None = None, *, date: object = None) -> Axes:
    """Draw the loading of each line and the transformer, in the step in which one is highest.

    In three phases each line shows its worst phase.

    Args:
        results: A run, from `market_sim.run` or `market_sim.load`.
        ax: The axes to draw on. By default, those of a new figure.
        date: A day of the run, such as `"2024-06-08"`. By default, that of the run's worst step.

    Returns:
        The axes, whose `get_label()` is a caption.

    Raises:
        NothingToDraw: The run has no `network`.
    """
    places = _places(results)
    market = results.market
    worst = market[["max_transformer_loading", "max_line_loading"]].max(axis=1).argmax()
    branches = results.read("branches", market["date"].iloc[worst] if date is None else date)
    time = branches["time"].iloc[branches["loading"].argmax()]
    now = branches[branches["time"] == time].sort_values("loading")  # the fullest is drawn last
    lines = now[now["kind"] == "line"]
    transformer = 100 * now["loading"][now["kind"] == "transformer"].iloc[0]
    ax = _axes(ax, places)
    norm = Normalize(0, max(100, 100 * now["loading"].max()))
    wires = LineCollection(_wires(places, lines["from_node"], lines["to_node"]), cmap="viridis", norm=norm)
    wires.set(array=100 * lines["loading"].to_numpy(), linewidth=4 if len(places) < 300 else 2.5)
    ax.add_collection(wires)
    colour_bar(ax, wires, "Loading (% of rating)")
    colour = wires.to_rgba(np.array([transformer]))
    label = f"Transformer: {transformer:.0f}%"
    ax.scatter(places["x"][:1], places["y"][:1], 150, marker="s", fc=colour, ec=INK, label=label, zorder=3)
    title = f"Loading on {time:%Y-%m-%d at %H:%M}: lines up to {lines['loading'].max():.0%}"
    fullest = lines.iloc[-1]
    caption = (
        f"{_what_is_shown(places)} The fullest line, from {fullest['from_node']} to {fullest['to_node']}, carries "
        f"{fullest['loading']:.0%} of its rating, and the transformer {transformer:.0f}%."
    )
    return _finish(results, ax, places, title, caption)


def _what_is_shown(places: pd.DataFrame) -> str:
    if "phases" in places:
        return "This is the worst step, in the worst phase of each place."
    return "This is the worst step."


def _axes(ax: Axes | None, places: pd.DataFrame) -> Axes:
    rows = places["y"].nunique() if _is_schematic(places) else 12
    return new_axes(ax, float(np.clip(2.4 + 0.4 * rows, 3.2, 7)))


def _homes(results: RunTables, places: pd.DataFrame) -> pd.DataFrame:
    """Each home's node, and a place beside it: on alternate sides of the cable, and fanned out where they share one."""
    names = set(results.households["household"])
    rows: list[dict[str, object]] = []
    width, height = (np.ptp(places[axis]) or 1.0 for axis in "xy")
    drop = 0.3 if _is_schematic(places) else 0.035 * height
    for node, row in places[places["homes"] > 0].iterrows():
        on_node = listed_names(row["households"], names)
        for number, name in enumerate(on_node):
            side = 1 if len(rows) % 2 else -1
            shift = 0.025 * width * (number // 2 - (len(on_node) - 1) // 2 / 2)
            rows.append(
                {"household": name, "node": node, "x": row["x"] + shift, "y": row["y"] + side * drop, "side": side}
            )
    return pd.DataFrame(rows).set_index("household")


def listed_names(listed: str, names: set[str]) -> list[str]:
    """The names in a list that is joined by "; ", which a name may itself hold."""
    found = []
    parts = listed.split("; ")
    while parts:
        count = max((n for n in range(1, len(parts) + 1) if "; ".join(parts[:n]) in names), default=1)
        found.append("; ".join(parts[:count]))
        del parts[:count]
    return found


def _cables(ax: Axes, places: pd.DataFrame) -> None:
    wired = places["parent"].dropna()
    ax.add_collection(LineCollection(_wires(places, wired, wired.index), colors=GREY, linewidths=1.5, zorder=0.5))


def _houses(
    ax: Axes, places: pd.DataFrame, homes: pd.DataFrame, values: "pd.Series[float]", colours: str, norm: Normalize
) -> PathCollection:
    stubs = np.stack([places[["x", "y"]].loc[homes["node"]].to_numpy(), homes[["x", "y"]].to_numpy()], axis=1)
    ax.add_collection(LineCollection(list(stubs), colors=GREY, linewidths=0.6, zorder=0.5))
    ax.scatter(places["x"][:1], places["y"][:1], 110, marker="s", fc="white", ec=INK, label="Transformer", zorder=3)
    if len(homes) <= MOST_NAMED and _is_schematic(places) and places["y"].nunique() == 1:
        for name, home in homes.iterrows():
            place = (home["x"], home["y"])
            above = home["side"] > 0
            text: dict[str, Any] = {"rotation": 90, "size": 7, "ha": "center", "va": "bottom" if above else "top"}
            ax.annotate(literal(short(str(name), 12)), place, (0, 9 * home["side"]), textcoords="offset points", **text)
        ax.set_ylim(-1, 1)
    size = np.clip(14000 / len(homes), 10, 150)
    edge = 0.5 if len(homes) < 300 else 0.15
    return ax.scatter(
        homes["x"],
        homes["y"],
        size,
        values,
        marker=_HOUSE,
        cmap=colours,
        norm=norm,
        ec=INK,
        lw=edge,
        plotnonfinite=True,
    )


def _places(results: RunTables) -> pd.DataFrame:
    if results.feeder.empty:
        raise NothingToDraw("This run has no feeder. Add a network section to its config.")
    return results.feeder.set_index("node")


def _is_schematic(places: pd.DataFrame) -> bool:
    return bool(np.allclose(places["x"], places["distance_m"]))


def _wires(places: pd.DataFrame, starts: "pd.Series[str]", ends: "pd.Series[str] | pd.Index[str]") -> list[np.ndarray]:
    """In a schematic, a branch first drops to its own row."""
    start, end = (places[["x", "y"]].loc[list(nodes)].to_numpy() for nodes in (starts, ends))
    corner = np.column_stack([start[:, 0], end[:, 1]]) if _is_schematic(places) else start
    return list(np.stack([start, corner, end], axis=1))


def _finish(results: RunTables, ax: Axes, places: pd.DataFrame, title: str, caption: str) -> Axes:
    if results.market["rented_kwh"].any():
        store = places[places["is_storage_node"]]
        ax.scatter(store["x"], store["y"], 330, fc="none", ec=RED, lw=1.5, label="Shared battery", zorder=4)
    ax.margins(0.07)
    ax.autoscale_view()
    ax.set_yticks([])
    ax.spines["left"].set_visible(False)
    if not _is_schematic(places):
        ax.set_xticks([])
    label = "Distance from the transformer along the cables (m)" if _is_schematic(places) else "Map of the nodes"
    finish(ax, title, label, "", caption, grid=None)
    if legend := ax.get_legend():
        for handle in legend.legend_handles:
            handle.set(sizes=[60])  # type: ignore[union-attr]
    return ax
