"""What a fit's figures share: one width, a colour for each group, and axes that suit a parameter."""

import textwrap
from collections.abc import Sequence
from math import ceil

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, NullLocator, StrMethodFormatter

from cpsych.inference.result import Fit, posterior_draws
from cpsych.modelling.parameter import Parameter
from cpsych.reporting.figures.style import panel_grid, series_style
from cpsych.workflows.predictive import groups_of

WIDTH = 9.0
"""Inches. With one width, all text is of one size on the page."""

_LONGEST_NAME = 26
_SMALLEST_ON_LOG_AXIS = 1e-3


def grid(n_panels: int, row_height: float = 2.0, columns: int = 4, sharey: bool = False) -> tuple[Figure, list[Axes]]:
    figure, panels = panel_grid(n_panels, columns, sharex=False, sharey=sharey)
    figure.set_size_inches(WIDTH, 0.8 + row_height * ceil(n_panels / columns))
    for panel in panels:
        panel.locator_params(nbins=4)
    return figure, panels


def groups(fit: Fit) -> pd.Categorical:
    return groups_of(fit.data, fit.run["options"]["by"], fit.run["options"]["reference"])


def group_colour(index: int) -> str:
    return series_style(index)["color"]


def add_group_legend(figure: Figure, names: Sequence[str]) -> None:
    if len(names) > 1:
        add_legend(figure, [Line2D([], [], **series_style(index)) for index in range(len(names))], names)


def add_legend(figure: Figure, keys: Sequence, labels: Sequence[str]) -> None:
    """Beside the panels, since the title is above them and the caption below."""
    wrapped = [textwrap.fill(shortened(label), 16, break_long_words=False) for label in labels]
    figure.legend(keys, wrapped, loc="outside right center", handlelength=1.4, ncols=1 + len(keys) // 13)


def shortened(name: str) -> str:
    """A user's name for something, cut in the middle, since ids often differ only at one end."""
    half = _LONGEST_NAME // 2
    return name if len(name) <= _LONGEST_NAME else f"{name[:half]}…{name[1 - half :]}"


def set_parameter_title(panel: Axes, parameter: Parameter) -> None:
    """The name, and under it the meaning."""
    lines = textwrap.wrap(parameter.meaning, 28, max_lines=2, placeholder="…")
    panel.set_title(parameter.name, fontweight="bold", pad=25 if lines else 6)
    panel.annotate("\n".join(lines), (0.5, 1), (0, 22), panel, "offset points", ha="center", va="top", fontsize=7.5)


def series(fit: Fit, statistic: str, parameter: str) -> np.ndarray:
    """The draws of a population's statistic, ``[chain, draw, group or term]``."""
    return np.atleast_3d(posterior_draws(fit)[statistic].sel(parameter=parameter).to_numpy())


def is_logarithmic(parameter: Parameter) -> bool:
    return parameter.link == "log" and parameter.lower >= 0


def set_scale(panel: Axes, axis: str, parameter: Parameter, values: np.ndarray) -> tuple[float, float]:
    """Make the ``x`` or ``y`` axis span a parameter's `values`, and return the range that there is room for."""
    low, high = (float(end) for end in np.sort(values[np.isfinite(values)])[[0, -1]])
    if not is_logarithmic(parameter):
        margin = 0.04 * (high - low) or 0.05
        panel.set(**{f"{axis}lim": (low - margin, high + margin)})
        return low, high
    low = max(low, _SMALLEST_ON_LOG_AXIS * min(high or 1, 1))
    high = max(high, 5 * low)  # a narrower axis could lack ticks
    margin = (high / low) ** 0.04
    panel.set(**{f"{axis}scale": "log", f"{axis}lim": (low / margin, high * margin)})
    ticks = getattr(panel, f"{axis}axis")
    ticks.set_major_locator(LogLocator(numticks=5) if high / low > 200 else LogLocator(subs=(1, 3)))
    ticks.set_major_formatter(StrMethodFormatter("{x:g}"))
    ticks.set_minor_locator(NullLocator())
    return low, high
