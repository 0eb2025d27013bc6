"""Small multiples: with a dozen agents, a panel each stays legible where a dozen colours would not."""

import textwrap
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cpsych.agents.presets import caveats
from cpsych.reporting.figures.charts import Chart
from cpsych.reporting.figures.style import styled

_MAX_POINTS = 100
_CHARACTERS_AN_INCH = 15
_TITLE_CHARACTERS_AN_INCH = 9.5
_TITLE_WIDTH = 22


def draw_band(panel: Axes, curve: pd.DataFrame, x: str, colour: str, linestyle: str = "-") -> None:
    """A curve's ``mean``, shaded by one ``se`` either way."""
    shown = thinned(curve)
    steps, mean, se = (shown[name].to_numpy(float) for name in (x, "mean", "se"))
    panel.fill_between(steps, mean - se, mean + se, color=colour, alpha=0.3, linewidth=0)
    panel.plot(steps, mean, color=colour, linestyle=linestyle, marker="o" if len(steps) == 1 else "")


def set_panel_title(panel: Axes, title: str) -> None:
    """A user's long name is wrapped, so that it stays clear of the next panel."""
    panel.set_title(textwrap.fill(title, _TITLE_WIDTH))


def thinned(curve: pd.DataFrame) -> pd.DataFrame:
    """No more points than a small panel can show, which keeps vector files small."""
    return curve.iloc[np.linspace(0, len(curve) - 1, min(len(curve), _MAX_POINTS)).round().astype(int)]


def captioned(name: str, title: str, caption: str, figure: Figure, agents: Iterable[str] = ()) -> Chart:
    """A chart that carries its title and caption, with any caveat about the `agents`, so that a copy needs no page."""
    caption = " ".join([caption, *caveats(agents)])
    width, height = figure.get_size_inches()
    lines = textwrap.wrap(caption, int(width * _CHARACTERS_AN_INCH))
    footer = 0.14 * len(lines) + 0.12
    figure.set_size_inches(width, height + footer)
    share = footer / (height + footer)
    figure.set_layout_engine("constrained", rect=(0, share, 1, 1 - share))
    figure.suptitle(title)
    figure.text(0.01, 0.05 / (height + footer), "\n".join(lines), fontsize=8, verticalalignment="bottom")
    return Chart(name, title, caption, figure)


@styled()
def marked(chart: Chart, marks: Sequence[str]) -> Chart:
    """The chart with marks such as ``simulated`` in its title, so that no copy of the figure is without them."""
    missing = [mark for mark in marks if mark not in chart.title.lower()]
    if not missing:
        return chart
    title = f"{chart.title} ({', '.join(missing)})"
    chart.figure.suptitle(textwrap.fill(title, int(chart.figure.get_figwidth() * _TITLE_CHARACTERS_AN_INCH)))
    return replace(chart, title=title)


def performance_label(run: Mapping[str, Any]) -> str:
    """What a simulation's or an embedding's good choices are. Results of the first release do not say."""
    return str(run["options"].get("performance", "Good decks"))
