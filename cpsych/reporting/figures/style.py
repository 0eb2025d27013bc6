"""The look that every figure shares.

Figures are plain `Figure` objects, so no window opens and pyplot's state is left alone. Matplotlib reads its settings
as each artist is made, so draw inside `styled`: that is also what keeps a ``$`` in a user's text from being parsed.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from math import ceil
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

# Okabe and Ito's palette, which stays distinct under the common kinds of colour blindness.
BLUE, ORANGE, GREEN, VERMILION, PURPLE, SKY, YELLOW = PALETTE = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#D55E00",
    "#CC79A7",
    "#56B4E9",
    "#F0E442",
)
INK, GREY, FAINT = "#222222", "#777777", "#D4D4D4"
DPI = 150

_LINE_COLOURS = PALETTE[:-1]  # yellow is too pale for a thin line on white
_MARKERS = "os^DvPX"
_SETTINGS: dict[str, Any] = {
    "axes.axisbelow": True,
    "axes.edgecolor": GREY,
    "axes.formatter.useoffset": False,
    "axes.labelcolor": INK,
    "axes.prop_cycle": cycler(color=_LINE_COLOURS),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlesize": 10,
    "axes.titley": 1.0,  # or else every drawing measures the axes to place the title
    "figure.labelsize": 10,
    "figure.titlesize": 12,
    "figure.titleweight": "bold",
    "font.size": 9,
    "image.cmap": "cividis",
    "legend.frameon": False,
    "lines.linewidth": 1.4,
    "savefig.dpi": DPI,
    "svg.hashsalt": "cpsych",
    "text.color": INK,
    "text.hinting": "no_hinting",  # quicker, and a picture is seldom shown at its own size
    "text.parse_math": False,
    "xtick.color": GREY,
    "xtick.labelcolor": INK,
    "ytick.color": GREY,
    "ytick.labelcolor": INK,
}


@contextmanager
def styled() -> Iterator[None]:
    """Apply the style, as ``with styled():`` or as ``@styled()`` on a function that is not a generator.

    A logarithmic axis needs a plain formatter such as ``StrMethodFormatter("{x:g}")``: its default writes mathtext.
    """
    with matplotlib.style.context(["default", _SETTINGS]):
        yield


def new_figure(width: float = 7.0, height: float = 4.0) -> Figure:
    """An empty figure, sized in inches, that lays itself out."""
    figure = Figure(figsize=(width, height), dpi=DPI, layout="constrained")
    FigureCanvasAgg(figure)  # with one canvas and resolution, text is measured once for the layout and the PNG
    return figure


def panel_grid(
    n_panels: int, columns: int = 5, size: tuple[float, float] = (2.2, 1.8), sharex: bool = True, sharey: bool = True
) -> tuple[Figure, list[Axes]]:
    """A figure of small panels, each of about `size` inches, in rows of at most `columns`."""
    rows = ceil(n_panels / columns)
    columns = ceil(n_panels / rows)
    figure = new_figure(max(size[0] * columns + 0.6, 7.0), max(size[1] * rows + 0.9, 3.6))
    panels = list(figure.subplots(rows, columns, sharex=sharex, sharey=sharey, squeeze=False).flat)
    for unused in range(n_panels, len(panels)):
        panels[unused].remove()
        panels[unused - columns].tick_params(labelbottom=True)
    return figure, panels[:n_panels]


def series_style(index: int) -> dict[str, Any]:
    """A colour and a marker, in a pairing that differs for each of the first 42 series."""
    return {"color": _LINE_COLOURS[index % len(_LINE_COLOURS)], "marker": _MARKERS[index % len(_MARKERS)]}


def option_colours(n_options: int, own: Sequence[str] = ()) -> list[Any]:
    """The task's `own`, or else the palette, or for many options a longer one."""
    return list(
        own or (PALETTE if n_options <= len(PALETTE) else matplotlib.colormaps["turbo"](np.linspace(0, 1, n_options)))
    )[:n_options]
