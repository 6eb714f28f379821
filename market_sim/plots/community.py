"""Figures of the whole community."""

import matplotlib.dates as mdates
from matplotlib.axes import Axes

from market_sim.plots.style import NO_STORAGE, WITH_STORAGE, finish, new_axes
from market_sim.results.results import Results

MOST_DAYS = 7


def community_load(results: Results, ax: Axes | None = None) -> Axes:
    """The sum of the metered imports with and without storage. Of a longer run, the week around the highest peak."""
    ax = ax or new_axes()[1]
    sums, title = results.community, "Community load on the grid"
    dates = sums["time"].dt.date
    days = dates.unique().tolist()
    if len(days) > MOST_DAYS:
        peak = days.index(dates.iloc[sums[["import_kw", "no_storage_import_kw"]].max(axis=1).argmax()])
        first = min(max(peak - MOST_DAYS // 2, 0), len(days) - MOST_DAYS)
        sums, title = sums[dates.isin(days[first : first + MOST_DAYS])], f"{title} in the week of the highest peak"
    times = sums["time"].tolist()
    edges = mdates.date2num([*times, times[-1] + (times[1] - times[0])])  # type: ignore[no-untyped-call]
    ax.stairs(sums["no_storage_import_kw"], edges, fill=True, color=NO_STORAGE, alpha=0.6, label="No storage")
    ax.stairs(sums["import_kw"], edges, baseline=None, color=WITH_STORAGE, linewidth=1.5, label="As simulated")
    zone = times[0].tzinfo
    locator = mdates.AutoDateLocator(tz=zone)  # type: ignore[no-untyped-call]
    ax.xaxis.set_major_locator(locator)
    ax.xaxis.set_major_formatter(mdates.ConciseDateFormatter(locator, tz=zone, show_offset=False))  # type: ignore[no-untyped-call]
    ax.set_xlim(edges[0], edges[-1])
    return finish(ax, title, f"Time ({zone})", "Sum of metered imports (kW)")
