"""An energy community: who gives and who takes, at what price, and who gains by being a member."""

import numpy as np
from matplotlib.axes import Axes

from agents.community.allotment import BALANCED_KW
from market_sim.plots.marks import fit_names, home_axis, home_bars
from market_sim.plots.shown_days import community_week
from market_sim.plots.style import BLUE, GREY, INK, ORANGE, RED, SMALL, NothingToDraw, finish, literal, new_axes
from market_sim.plots.time_axes import clock_axis, clock_label
from market_sim.results.membership import gains_by_membership
from market_sim.results.quantities import NOTICED
from market_sim.results.run import RunTables


def shared_energy(results: RunTables, ax: Axes | None = None) -> Axes:
    """Draw the energy that each household gave to its neighbours, and below 0 what it took from them.

    Args:
        results: A run, from `market_sim.run` or `market_sim.load`.
        ax: The axes to draw on. By default, those of a new figure.

    Returns:
        The axes, whose `get_label()` is a caption.

    Raises:
        NothingToDraw: No energy was shared.
    """
    homes = results.households
    if "shared_in_kwh" not in homes or not homes["shared_in_kwh"].any():
        raise NothingToDraw("No energy was shared in this run.")
    homes = homes.iloc[np.argsort((homes["shared_in_kwh"] - homes["shared_out_kwh"]).to_numpy(), kind="stable")]
    ax = new_axes(ax)
    everyone = np.ones(len(homes))
    home_bars(ax, homes["shared_out_kwh"].to_numpy(), everyone, ORANGE, "Gave")
    home_bars(ax, -homes["shared_in_kwh"].to_numpy(), everyone, BLUE, "Took")
    ax.axhline(0, color=INK, linewidth=0.8)
    xlabel = home_axis(ax, homes["household"].tolist(), "net energy given")
    net_kwh = (homes["shared_out_kwh"] - homes["shared_in_kwh"]).set_axis(homes["household"])
    caption = (
        "Sharing needs a surplus and a need at the same time, so it works between unlike homes. On balance "
        f"“{net_kwh.idxmax()}” gave most, {net_kwh.max():,.1f} kWh, and “{net_kwh.idxmin()}” took most, "
        f"{-net_kwh.min():z,.1f}."
    )
    finish(ax, "Who gives and who takes", xlabel, "Shared energy over the run (kWh)", caption)
    return fit_names(ax, len(homes))


def sharing_price(results: RunTables, ax: Axes | None = None, *, date: object = None) -> Axes:
    """Draw what sellers got for a shared kWh, beside the members' net load.

    Args:
        results: A run, from `market_sim.run` or `market_sim.load`.
        ax: The axes to draw on. By default, those of a new figure.
        date: A day of the run, such as `"2024-06-08"`. By default the run, or the week around its middle.

    Returns:
        The axes, whose `get_label()` is a caption.

    Raises:
        NothingToDraw: Nothing could be shared on these days.
    """
    steps, when = community_week(results, date, len(results.market) // 2)
    if "sharing_price" not in steps or steps["sharing_price"].isna().all():
        raise NothingToDraw("Nothing could be shared on these days, or the run is of a version that kept no price.")
    ax = new_axes(ax)
    edges = clock_axis(ax, steps["time"])
    net_kw = steps["members_net_kw"]
    price = steps["sharing_price"]
    ax.stairs(net_kw, edges, fill=True, color=GREY, alpha=0.5, label="Members' net load")
    ax.axhline(0, color=INK, linewidth=0.6)
    ax.plot([], [], color=BLUE, label="Sharing price (right axis)")

    price_ax = ax.twinx()
    price_ax.stairs(price, edges, baseline=None, color=BLUE, linewidth=1.3)
    price_ax.set_ylabel(literal(f"Price ({results.currency} per kWh)"), fontsize=SMALL, color=BLUE)
    price_ax.tick_params(labelsize=SMALL)
    price_ax.spines["top"].set_visible(False)

    states = {
        "import": net_kw > BALANCED_KW,
        "export": net_kw < -BALANCED_KW,
        "do neither": net_kw.abs() <= BALANCED_KW,
    }
    means = [f"{price[at].mean():z.3f} while they {what}" for what, at in states.items() if price[at].notna().any()]
    caption = f"On average a kWh costs the members, in {results.currency} and before the fee: {', '.join(means)}."
    return finish(ax, f"Price of shared energy{when}", clock_label(steps["time"]), "Net import (kW)", caption)


def membership_gains(results: RunTables, ax: Axes | None = None) -> Axes:
    """Draw each member's cost outside the community less its cost inside.

    Args:
        results: A run, from `market_sim.run` or `market_sim.load`.
        ax: The axes to draw on. By default, those of a new figure.

    Returns:
        The axes, whose `get_label()` is a caption.

    Raises:
        NothingToDraw: No member's cost differs from that outside.
    """
    gains = gains_by_membership(results).sort_values(ascending=False, kind="stable")
    if not (gains.abs() >= NOTICED).any():
        raise NothingToDraw("Nobody's cost in this run differs from that outside a community.")
    ax = new_axes(ax)
    loses = (gains <= -NOTICED).to_numpy()
    for members, colour, label in ((~loses, BLUE, "Better off inside"), (loses, RED, "Better off outside")):
        if members.any():
            home_bars(ax, np.asarray(gains, dtype=np.float64), members.astype(np.float64), colour, label)
    ax.axhline(0, color=INK, linewidth=0.8)
    xlabel = home_axis(ax, gains.index.tolist(), "gain")
    caption = "No member would pay less outside the community."
    if loses.any():
        caption = (
            f"{loses.sum():,} of the {len(gains):,} members would pay less outside, most of all “{gains.idxmin()}”."
        )
    finish(ax, "What membership is worth", xlabel, f"Cost outside less cost inside ({results.currency})", caption)
    return fit_names(ax, len(gains))
