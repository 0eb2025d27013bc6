"""The figures of `cpsych embed`, drawn from its result folder."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cpsych.reporting.figures.charts import Chart
from cpsych.reporting.figures.panels import captioned, draw_band, performance_label, set_panel_title
from cpsych.reporting.figures.style import BLUE, FAINT, GREY, INK, new_figure, panel_grid, series_style, styled
from cpsych.support.spreadsheet import read_table
from cpsych.support.storage import PathLike, read_run

_HUMAN = "human"
_WIDTH = 8.0  # inches; paper shrinks a wider figure until its lettering is hard to read
_MAP_CAVEAT = "Only closeness on a t-SNE map means something; the sizes of groups and the gaps between them do not."


def charts(folder: PathLike) -> Iterator[Chart]:
    """Every figure of a folder that `cpsych embed` wrote."""
    run = read_run(folder, "embed")
    options, performance = run["options"], performance_label(run)
    maps, quality, curves, classifier = (
        read_table(Path(folder) / f"{name}.csv", text=("id", "source", "agent"))
        for name in ("maps", "quality", "curves", "classifier")
    )
    scheme = "" if options["scheme"] is None else f", scheme {options['scheme']}"
    for measures in quality.itertuples():
        context = f"{measures.features.capitalize()} in the first {options['trials']} trials{scheme}"
        points = maps[maps["features"] == measures.features]
        yield _map(context, points, measures)
        yield _map_by_source(context, points, measures)
        yield _clusters(context, points, curves[curves["features"] == measures.features], measures, performance)
    if classifier["accuracy"].notna().any():
        yield _classifier(classifier.dropna())


@styled()
def _map(context: str, points: pd.DataFrame, measures: Any) -> Chart:
    figure = new_figure(_WIDTH, 6.5)
    panel = figure.subplots()
    by_source, marks = dict(list(points.groupby("source", sort=False))), []
    for index, (source, rows) in enumerate(by_source.items(), start=-1):  # people come first
        style = {"facecolors": "none", "edgecolors": INK, "zorder": 2} if source == _HUMAN else series_style(index)
        marks.append(panel.scatter(rows["x"], rows["y"], s=20, linewidths=0.7 * (source == _HUMAN), **style))
    _as_map(panel)
    figure.legend(marks, list(by_source), loc="outside right center", markerscale=1.6, ncols=1 + len(marks) // 25)
    caption = f"Trustworthiness {measures.trustworthiness:.3f}, stability {measures.stability:.2f}. {_MAP_CAVEAT}"
    return _captioned(f"map_{measures.features}", context, caption, figure, by_source)


@styled()
def _map_by_source(context: str, points: pd.DataFrame, measures: Any) -> Chart:
    by_source = dict(list(points.groupby("source", sort=False)))
    figure, panels = panel_grid(len(by_source), size=(2.1, 2.1))
    for panel, (source, rows) in zip(panels, by_source.items(), strict=True):
        panel.scatter(points["x"], points["y"], s=4, color=FAINT, linewidths=0, rasterized=True)
        panel.scatter(rows["x"], rows["y"], s=7, color=INK if source == _HUMAN else BLUE, linewidths=0)
        set_panel_title(panel, f"{source} ({len(rows):,})")
        _as_map(panel)
    caption = f"One map, with each source picked out in turn. {_MAP_CAVEAT}"
    return _captioned(f"sources_{measures.features}", f"{context}, by source", caption, figure, by_source)


@styled()
def _clusters(context: str, points: pd.DataFrame, curves: pd.DataFrame, measures: Any, performance: str) -> Chart:
    sources = points["source"].unique()
    heights = [2.8, 0.2 + 0.2 * len(sources)]
    figure = new_figure(_WIDTH, 1.7 + sum(heights))
    mosaic = figure.subplot_mosaic([["map", "learning"], ["make_up", "make_up"]], height_ratios=heights)
    on_map, learning, make_up = mosaic["map"], mosaic["learning"], mosaic["make_up"]
    for label, rows in points.groupby("cluster"):
        style, curve = series_style(label - 1), curves[curves["cluster"] == label]
        on_map.scatter(rows["x"], rows["y"], s=10, linewidths=0, **style)
        draw_band(learning, curve, "trial", style["color"])
        learning.scatter(curve["trial"], curve["mean"], s=22, label=f"{label} ({len(rows):,})", **style)
    _as_map(on_map)
    on_map.set_title("On the map")
    _draw_make_up(make_up, pd.crosstab(points["source"], points["cluster"]).loc[sources])
    learning.set(title="Learning curves", xlabel="Trial", ylabel=f"{performance}, share of trials", ylim=(-0.02, 1.02))
    figure.legend(title="Cluster", loc="outside right center")
    caption = (
        f"k-means on the trajectories themselves; {measures.clusters} clusters have the highest mean silhouette, "
        f"{measures.silhouette:.2f}. Curves are means over blocks of ten trials, with one standard error."
    )
    return _captioned(f"clusters_{measures.features}", f"{context}: clusters", caption, figure, sources)


def _draw_make_up(panel: Axes, counts: pd.DataFrame) -> None:
    shares = counts.div(counts.sum(axis=1), axis=0).to_numpy()
    panel.imshow(shares, cmap="Blues", vmin=0, vmax=1, aspect="auto")
    for (row, column), count in np.ndenumerate(counts.to_numpy()):
        colour = "white" if shares[row, column] > 0.55 else INK
        panel.text(column, row, f"{count or ''}", color=colour, fontsize=8, ha="center", va="center")
    panel.set_xticks(range(counts.shape[1]), counts.columns)
    panel.set_yticks(range(len(counts)), counts.index)
    panel.set(title="Make-up", xlabel="Cluster")


@styled()
def _classifier(classifier: pd.DataFrame) -> Chart:
    ranked = classifier.sort_values("accuracy", ascending=False, kind="stable")
    figure = new_figure(height=1.5 + 0.24 * len(ranked))
    panel = figure.subplots()
    panel.hlines(ranked["agent"], ranked["accuracy_low"], ranked["accuracy_high"], color=BLUE)
    panel.plot(ranked["accuracy"], ranked["agent"], "o", color=BLUE, markersize=4)
    panel.axvline(0.5, color=GREY, linestyle="--")
    panel.grid(color=FAINT, linewidth=0.5)
    panel.set(xlabel="Accuracy", xlim=(min(0.45, ranked["accuracy_low"].min() - 0.02), 1.01))
    caption = "Cross-validated, with 95% intervals. An agent at 0.5 passes for human with this classifier."
    return captioned("classifier", "Telling each simulated agent from people", caption, figure, ranked["agent"])


def _captioned(name: str, title: str, caption: str, figure: Figure, sources: Iterable[str]) -> Chart:
    return captioned(name, title, f"{caption} Every source but {_HUMAN} is simulated.", figure, sources)


def _as_map(panel: Axes) -> None:
    panel.set(xticks=[], yticks=[])
    panel.spines[:].set(visible=True, color=FAINT)
