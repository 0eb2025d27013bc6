"""New people against the norms."""

import textwrap
from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator

from cpsych.reporting.figures.charts import Chart
from cpsych.reporting.figures.panels import captioned
from cpsych.reporting.figures.style import BLUE, FAINT, GREY, VERMILION, new_figure, styled
from cpsych.reporting.fit_figures import layout

_MOST_NAMED = 40
_NO_DIAGNOSIS = "This is no diagnosis."
_SPAN_FOR_LOGARITHMS = 20
_SPAN_FOR_DECADES = 200


@styled()
def person(number: int, label: str, scores: pd.DataFrame, parameters: Mapping[str, Mapping]) -> Chart:
    """One row a parameter: the estimate among the norms' people, its percentile, and the share of own data."""
    flags = scores["flags"].iloc[0].replace(";", ", ")
    colour, figure = VERMILION if flags else BLUE, new_figure(layout.WIDTH, 1.0 + 0.62 * len(scores))
    panels = figure.subplots(len(scores), 4, squeeze=False, width_ratios=[2.1, 3, 3, 1])
    for (name, estimate, percentile, share), row in zip(panels, scores.itertuples(), strict=True):
        about = parameters[row.parameter]
        estimate.axvspan(row.norm_low, row.norm_high, 0.15, 0.85, color=FAINT, linewidth=0)
        estimate.axvline(row.norm_median, 0.15, 0.85, color=GREY, linewidth=1)
        _interval(estimate, row.mean, row.hdi_low, row.hdi_high, colour)
        estimate.locator_params(axis="x", nbins=5)
        low, high = min(row.norm_low, row.hdi_low), max(row.norm_high, row.hdi_high)
        if about["link"] == "log" and 0 < low < high / _SPAN_FOR_LOGARITHMS:
            estimate.set_xscale("log")
            subs = (1,) if high / low > _SPAN_FOR_DECADES else (1, 3)
            estimate.xaxis.set(major_locator=LogLocator(subs=subs, numticks=5), minor_locator=NullLocator())
            estimate.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        meaning = textwrap.fill(about["meaning"], 31, max_lines=2, placeholder="…")
        name.text(1, 0.15, row.parameter, fontweight="bold", ha="right", in_layout=False)
        name.text(1, 0, meaning, ha="right", va="top", fontsize=7.5, in_layout=False)
        name.set_axis_off()

        percentile.axvspan(2.5, 97.5, 0.15, 0.85, color=FAINT, linewidth=0)
        percentile.axvline(50, 0.15, 0.85, color=GREY, linewidth=1)
        _interval(percentile, row.percentile, row.percentile_low, row.percentile_high, colour)
        percentile.set(xlim=(-2, 102), xticks=range(0, 101, 25))

        share.barh([0, 0], [1, row.own_data], 1.4, color=[FAINT, colour])
        share.set(xlim=(0, 1), xticks=[], xlabel=f"{row.own_data:.0%}")
        share.spines["bottom"].set_visible(False)
    for panel in panels.flat:
        panel.set(ylim=(-1, 1), yticks=[])
        panel.spines["left"].set_visible(False)
        panel.tick_params(labelsize=8)
    for panel, title in zip(panels[0, 1:], ("Estimate", "Percentile", "Own data"), strict=True):
        panel.set_title(title)
    against = f" with {scores['against'].iloc[0]}" if "against" in scores else ""
    caption = (
        f"Points and lines: the person, with 95% intervals. Grey: the middle 95% of the norms' people{against}, and "
        "their median. Own data is the share of the norms' variance that the person's trials remove. "
        f"{f'Flagged ({flags}): read the warnings. ' if flags else ''}{_NO_DIAGNOSIS}"
    )
    return captioned(f"person_{number}", f"{layout.shortened(label)} against the norms", caption, figure)


@styled()
def percentiles(scores: pd.DataFrame, labels: list[str]) -> Chart:
    """A few people get a named row each; many are sorted in each panel."""
    count, by_parameter = len(labels), scores.groupby("parameter", sort=False)
    is_named = count <= _MOST_NAMED
    figure, panels = layout.grid(len(by_parameter), 0.7 + 0.14 * count if is_named else 2.8, sharey=True)
    width, size = (1.2, 3.5) if is_named else (min(1.0, 170 / count), 1.5)
    for panel, (name, own) in zip(panels, by_parameter, strict=True):
        places = np.arange(count) if is_named else own["percentile"].rank(method="first").to_numpy() - 1
        panel.axvline(50, color=GREY, linewidth=0.8)
        for rows, colour, marker in ((own["flags"] == "", BLUE, "o"), (own["flags"] != "", VERMILION, "^")):
            shown, at = own[rows], places[rows.to_numpy()]
            panel.hlines(at, shown["percentile_low"], shown["percentile_high"], color=colour, lw=width, alpha=0.5)
            panel.plot(shown["percentile"], at, linestyle="", color=colour, marker=marker, markersize=size)
        panel.set(title=name, xlim=(-2, 102), xticks=range(0, 101, 25), xlabel="Percentile")
        panel.tick_params(axis="y", length=0, labelsize=8)
    names = list(map(layout.shortened, labels)) if is_named else []
    panels[0].set_yticks(range(len(names)), names)
    panels[0].set_ylim(1.01 * count - 0.4, -0.01 * count - 0.6)
    sorting = "" if is_named else f" The {count:,} rows are sorted afresh in each panel."
    caption = f"Percentiles with 95% intervals.{sorting} Red triangles: people with a flag. {_NO_DIAGNOSIS}"
    return captioned("percentiles", "Each person against the norms", caption, figure)


@styled()
def own_data(scores: pd.DataFrame) -> Chart:
    by_parameter = scores.groupby("parameter", sort=False)["own_data"]
    figure = new_figure(layout.WIDTH, 1.1 + 0.4 * len(by_parameter))
    panel = figure.subplots()
    for place, (_, shares) in enumerate(by_parameter):
        size = float(np.clip(1500 / len(shares), 5, 20))
        heights = place + np.linspace(-0.25, 0.25, len(shares))
        panel.scatter(100 * shares, heights, size, BLUE, alpha=0.5, linewidths=0)
        panel.vlines(100 * shares.median(), place - 0.38, place + 0.38, color="black")
    panel.set_yticks(range(len(by_parameter)), [name for name, _ in by_parameter])
    panel.set(xlim=(-2, 102), ylim=(len(by_parameter) - 0.5, -0.5), xlabel="Own data, %")
    caption = (
        "One point a person, and a line at the median: the share of the norms' variance that their trials remove. "
        f"Near 0, the score is only the norms. {_NO_DIAGNOSIS}"
    )
    return captioned("own_data", "How much of each estimate is the person's own data", caption, figure)


def _interval(panel: Axes, centre: float, low: float, high: float, colour: str) -> None:
    panel.plot([low, high], [0, 0], color=colour, linewidth=2.2, solid_capstyle="butt")
    panel.plot(centre, 0, "o", color=colour, markersize=7, markeredgecolor="white", clip_on=False)
