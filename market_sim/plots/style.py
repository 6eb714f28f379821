"""What all figures share. The colours are from the colour-blind safe palettes of Okabe and Ito and of Paul Tol."""

import io
import threading
import warnings
import zlib
from collections.abc import Iterable, Sequence
from math import ceil
from typing import Any

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.cm import ScalarMappable
from matplotlib.colors import to_hex, to_rgb
from matplotlib.figure import Figure

from agents.core.errors import InputError

BLUE = "#0072B2"
SKY = "#56B4E9"
GREEN = "#009E73"
ORANGE = "#E69F00"
RED = "#D55E00"
PURPLE = "#CC79A7"
GREY = "#999999"
INK = "#222222"
PALETTE = (BLUE, ORANGE, GREEN, PURPLE, SKY, RED, "#332288", "#DDCC77", "#882255", "#999933", "#555555", "#8C564B")
WIDTH = 6.6
HEIGHT = 3.9
SMALL = 9

_BUILT_IN = (
    "virtual_storage",
    "scheduled",
    "self_consumption",
    "mpc",
    "night_myopic",
    "perfect_foresight",
    "night_cheapest",
    "dp_daily",
    "dp_receding",
    "dp_full_horizon",
)
_STRATEGY_COLOURS = dict(zip(_BUILT_IN, PALETTE, strict=False)) | {"passive": GREY}
_OWN_COLOURS = ("#44AA99", "#AA4499", "#117733", "#CC6677", "#661100", "#6699CC", "#000000")
_CONTROL_CODES = dict.fromkeys((*range(10), *range(11, 32), *range(127, 160)), " ")
_SAVE_OPTIONS: dict[str, dict[str, Any]] = {
    "png": {"dpi": 150, "pil_kwargs": {"compress_level": 3}},
    "svg": {"dpi": 300, "metadata": {"Date": None}},
    "pdf": {"dpi": 300, "metadata": {"CreationDate": None}},
}
_SAVING = threading.Lock()


class NothingToDraw(InputError):
    """The results do not hold what the figure shows."""


class _ShownAxes(Axes):
    def _repr_png_(self) -> bytes:
        """A notebook shows the figure, although pyplot knows nothing of it."""
        return rendered(self, "png")


def new_axes(ax: Axes | None, height: float = HEIGHT) -> Axes:
    """Unless `ax` is given, a figure outside pyplot, so that drawing needs no display and changes no global state."""
    if ax is not None:
        return ax
    canvas = FigureCanvasAgg(Figure(figsize=(WIDTH, height), dpi=150, layout="constrained"))
    return canvas.figure.add_subplot(axes_class=_ShownAxes)


def rendered(ax: Axes, file_format: str) -> bytes:
    """The whole figure as a file. Text stays text in a PDF, and equal figures give equal files."""
    figure = ax.figure
    assert isinstance(figure, Figure)
    file = io.BytesIO()
    with _SAVING, mpl.rc_context({"pdf.fonttype": 42, "svg.hashsalt": "market-sim"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        if layout := figure.get_layout_engine():  # left to savefig, this would draw everything twice
            layout.execute(figure)
            figure.set_layout_engine(None)
        figure.savefig(file, format=file_format, **_SAVE_OPTIONS[file_format])
        figure.set_layout_engine(layout)
    return file.getvalue()


def strategy_colour(name: str) -> str:
    """It depends on the name alone, so it is the same in every figure of every run."""
    return _STRATEGY_COLOURS.get(name) or _OWN_COLOURS[zlib.crc32(name.encode()) % len(_OWN_COLOURS)]


def shaded(colours: Sequence[str]) -> list[str]:
    """Tell apart the lines that share a colour, as the points of one scenario's sweep do, by shades of it."""
    shades = []
    for place, colour in enumerate(colours):
        count = colours.count(colour)
        if count == 1:
            shades.append(colour)
            continue
        towards_white = -0.45 + 1.05 * colours[:place].count(colour) / (count - 1)  # below 0, towards black
        end = 1.0 if towards_white > 0 else 0.0
        red, green, blue = (part + abs(towards_white) * (end - part) for part in to_rgb(colour))
        shades.append(to_hex((red, green, blue)))
    return shades


def literal(text: str) -> str:
    """A user's text, kept from being read as mathematics or as the mark of a hidden legend entry."""
    if text.startswith("_"):
        text = f"\N{ZERO WIDTH SPACE}{text}"
    return text.translate(_CONTROL_CODES).replace("$", r"\$")


def short(name: str, most: int = 28) -> str:
    """Long names tend to differ at their ends, so the middle goes."""
    name = name.replace("\n", " ")
    return name if len(name) <= most else f"{name[: most // 2 - 1]}…{name[-(most // 2) :]}"


def name_rows(ax: Axes, names: Iterable[str]) -> None:
    """Label the rows 0, 1, ... from the top."""
    labels = [literal(name) for name in names]
    ax.set_yticks(range(len(labels)), labels)
    ax.set_ylim(len(labels) - 0.4, -0.6)
    ax.tick_params(axis="y", length=0)


def rows_height(rows: int, each: float = 0.28) -> float:
    return max(2.4, 1.4 + each * rows)


def colour_bar(ax: Axes, colours: ScalarMappable, label: str) -> None:
    bar = ax.figure.colorbar(colours, ax=ax, pad=0.02)
    bar.set_label(literal(label), fontsize=SMALL)
    bar.ax.tick_params(labelsize=SMALL)


def finish(ax: Axes, title: str, xlabel: str, ylabel: str, caption: str, grid: str | None = "y") -> Axes:
    """The legend goes between the title and the data, in as many rows as it needs, so that it hides nothing.

    The caption says what to see in these data. It is not drawn: it becomes the label of the axes.
    """
    ax.set_label(caption)
    ax.set_xlabel(literal(xlabel), fontsize=SMALL)
    ax.set_ylabel(literal(ylabel), fontsize=SMALL)
    ax.tick_params(labelsize=SMALL)
    ax.spines[["top", "right"]].set_visible(False)
    ax.set_axisbelow(True)
    if grid:
        (ax.xaxis if grid == "x" else ax.yaxis).grid(alpha=0.3)
    labels = ax.get_legend_handles_labels()[1]
    rows = 0
    if labels:
        letters = 15 * ax.get_position().width * ax.figure.bbox.width / ax.figure.dpi
        widths = sorted((len(label) + 6 for label in labels), reverse=True)
        columns = max((n for n in range(1, len(labels) + 1) if sum(widths[:n]) <= letters), default=1)
        rows = ceil(len(labels) / columns)
        spacing = {"borderaxespad": 0.2, "borderpad": 0, "columnspacing": 1.2, "handlelength": 1.4}
        ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=columns, frameon=False, fontsize=SMALL, **spacing)
    # With `y` given, matplotlib does not measure the axes again to place the title.
    ax.set_title(literal(title), loc="left", y=1, pad=7 + 13.5 * rows, fontsize=11)
    return ax
