"""What all figures share. The colours are from the colour-blind safe palette of Okabe and Ito."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure

WITH_STORAGE = "#0072B2"
NO_STORAGE = "#999999"
ACCENT = "#D55E00"


def new_axes() -> tuple[Figure, Axes]:
    """A figure outside pyplot, so that drawing needs no display and changes no global state."""
    figure = Figure(figsize=(8, 4.5), layout="constrained")
    return figure, figure.subplots()


def literal(text: str) -> str:
    """A user's text, kept from being read as mathematics."""
    return text.replace("$", r"\$")


def finish(ax: Axes, title: str, xlabel: str, ylabel: str) -> Axes:
    ax.set(xlabel=literal(xlabel), ylabel=literal(ylabel), axisbelow=True)
    ax.set_title(title, loc="left", pad=24)
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(axis="y", alpha=0.3)
    ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3, frameon=False, borderaxespad=0, borderpad=0.2)
    return ax
