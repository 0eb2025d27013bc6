"""The figures of `cpsych simulate`, drawn from its result folder."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from scipy import stats

from cpsych.reporting.figures.charts import Chart
from cpsych.reporting.figures.panels import captioned, draw_band, performance_label, set_panel_title, thinned
from cpsych.reporting.figures.style import (
    BLUE,
    FAINT,
    GREY,
    INK,
    ORANGE,
    new_figure,
    option_colours,
    panel_grid,
    styled,
)
from cpsych.support.spreadsheet import read_table
from cpsych.support.storage import PathLike, read_run
from cpsych.tasks.registry import get_task

_EARLY_TRIALS = 100
_SIDE_COLOURS = {"left": ORANGE, "right": BLUE}
_SECOND_TABLES = ("Q-", "QB")
_MEASURES = {
    "better_share": "Share of better choices so far",
    "total": "Cumulative reward",
}
_BAND = "Lines are means over runs, and bands one standard error."


def charts(folder: PathLike) -> Iterator[Chart]:
    """Every figure of a folder that `cpsych simulate` wrote."""
    run = read_run(folder, "simulate")
    draw = {"mdp": _mdp_charts, "pacman": _pacman_charts}.get(run["task"])
    yield from draw(Path(folder), run["options"]) if draw else _task_charts(Path(folder), run)


def _read(folder: Path, name: str) -> pd.DataFrame:
    return read_table(folder / f"{name}.csv", text=("agent", "opponent", "action"))


def _task_charts(folder: Path, run: Mapping[str, Any]) -> Iterator[Chart]:
    task, n_trials = f"Task {run['task']}, scheme {run['options']['scheme']}", run["options"]["trials"]
    labels = _MEASURES | {"good_share": f"{performance_label(run)}, share so far"}
    yield _ranking("ranking", f"{task}: total reward in {n_trials:,} trials", _read(folder, "summary"), "runs")
    curves = _read(folder, "curves")
    values = _read(folder, "values") if (folder / "values.csv").exists() else None  # twins have no tables
    spans = {"_early": _EARLY_TRIALS, "": n_trials} if n_trials > _EARLY_TRIALS else {"": n_trials}
    for suffix, last in spans.items():
        span = f"{task}, trials 1 to {last:,}"
        for measure, rows in curves[curves["trial"] <= last].groupby("measure"):
            yield _curves(f"{measure}{suffix}", span, rows, "trial", labels[measure])
        if values is not None:
            actions = values["action"].unique()
            colours = dict(zip(actions, option_colours(len(actions), get_task(run["task"]).colours), strict=True))
            yield _values(f"values{suffix}", span, values[values["trial"] <= last], "trial", colours)


def _mdp_charts(folder: Path, options: Mapping[str, Any]) -> Iterator[Chart]:
    summary, wins = _read(folder, "summary"), _read(folder, "wins")
    n_scenarios, shown = options["scenarios"], options["shown_scenario"]
    title = f"Bimodal MDP: total reward in {options['episodes']:,} episodes"
    yield _ranking("ranking", title, summary, "scenarios" if n_scenarios > 1 else "runs")
    if len(wins):
        yield _wins(wins, summary.sort_values("rank")["agent"].tolist(), n_scenarios)
    scenario, sides = f"Bimodal MDP, scenario {shown}", _read(folder, "scenarios")
    yield _densities(scenario, sides[sides["scenario"] == shown])
    for measure, rows in _read(folder, "curves").groupby("measure"):
        yield _curves(measure, scenario, rows, "episode", _MEASURES[measure])
    yield _values("values", scenario, _read(folder, "values"), "episode", _SIDE_COLOURS)


def _pacman_charts(folder: Path, options: Mapping[str, Any]) -> Iterator[Chart]:
    summaries = _read(folder, "summary").groupby(["regime", "batch"])
    for (regime, batch), curves in _read(folder, "curves").groupby(["regime", "batch"], sort=False):
        name, condition = f"{regime}_{batch}", f"Pac-Man, {regime} regime, batches of {batch:,}"
        if regime == "stationary":
            name, condition = regime, "Pac-Man, stationary rewards"
        summary = summaries.get_group((regime, batch))
        yield _ranking(f"ranking_{name}", f"{condition}: mean final score", summary, "runs")
        yield _curves(f"score_{name}", condition, curves, "episode", "Final score")


@styled()
def _ranking(name: str, title: str, summary: pd.DataFrame, sampled: str) -> Chart:
    ranked = summary.sort_values("total_mean", kind="stable")
    figure = new_figure(height=1.3 + 0.24 * len(ranked))
    panel = figure.subplots()
    panel.errorbar(ranked["total_mean"], ranked["agent"], xerr=ranked["total_se"], fmt="o", color=BLUE, markersize=4)
    panel.grid(color=FAINT, linewidth=0.5)
    panel.set_xlabel("Reward")
    return captioned(name, title, f"Means over {sampled}, with one standard error.", figure, ranked["agent"])


@styled()
def _curves(name: str, context: str, curves: pd.DataFrame, step: str, measure: str) -> Chart:
    by_agent = dict(list(curves.groupby("agent", sort=False)))
    everyone = np.column_stack([thinned(curve)["mean"] for curve in by_agent.values()])
    figure, panels = panel_grid(len(by_agent))
    for panel, (agent, curve) in zip(panels, by_agent.items(), strict=True):
        panel.plot(thinned(curve)[step], everyone, color=FAINT, linewidth=0.7, zorder=0)
        draw_band(panel, curve, step, BLUE)
        _label(panel, agent, step)
    figure.supylabel(measure)
    caption = f"{_BAND} The other agents are in grey." if len(by_agent) > 1 else _BAND
    return captioned(name, f"{context}: {measure.lower()}", caption, figure, by_agent)


@styled()
def _values(name: str, context: str, values: pd.DataFrame, step: str, colours: Mapping[str, str]) -> Chart:
    by_agent = dict(list(values.groupby("agent", sort=False)))
    figure, panels = panel_grid(len(by_agent), sharey=False)
    for panel, (agent, tables) in zip(panels, by_agent.items(), strict=True):
        panel.axhline(0, color=FAINT, linewidth=0.7)
        for (action, table), curve in tables.groupby(["action", "table"]):
            draw_band(panel, curve, step, colours[action], "--" if table in _SECOND_TABLES else "-")
        _label(panel, agent, step)
    keys = [Line2D([], [], color=colour, linewidth=4, label=action) for action, colour in colours.items()]
    keys += [Line2D([], [], color=GREY, label="Q+"), Line2D([], [], color=GREY, linestyle="--", label="Q−")]
    figure.legend(handles=keys, loc="outside right center")
    figure.supylabel("Value")
    caption = f"{_BAND} QL and SARSA have one table, and DQL's two both estimate the net reward. Scales differ."
    return captioned(name, f"{context}: Q tables", caption, figure, by_agent)


def _label(panel: Axes, agent: str, step: str) -> None:
    set_panel_title(panel, agent)
    if panel.xaxis.get_tick_params().get("labelbottom", True):
        panel.set_xlabel(step.capitalize())


@styled()
def _wins(wins: pd.DataFrame, ranked: list[str], n_scenarios: int) -> Chart:
    counts = wins.pivot(index="agent", columns="opponent", values="wins").loc[ranked, ranked].to_numpy(float)
    room_for_names = 0.1 * max(map(len, ranked))
    figure = new_figure(max(6.5, 1.0 + 0.4 * len(ranked)) + room_for_names, 1.3 + 0.32 * len(ranked) + room_for_names)
    panel = figure.subplots()
    panel.imshow(counts, cmap="PuOr", vmin=0, vmax=n_scenarios, aspect="auto")
    for row, column in np.argwhere(np.isfinite(counts)):
        count = counts[row, column]
        colour = "white" if abs(count / n_scenarios - 0.5) > 0.3 else INK
        panel.text(column, row, f"{count:.0f}", color=colour, fontsize=8, ha="center", va="center")
    panel.set_xticks(range(len(ranked)), ranked, rotation=45, ha="right")
    panel.set_yticks(range(len(ranked)), ranked)
    panel.set(xlabel="Opponent", ylabel="Agent")
    caption = f"In how many of {n_scenarios:,} scenarios the agent earned more on average than its opponent."
    return captioned("wins", "Bimodal MDP: pairwise wins", caption, figure, ranked)


@styled()
def _densities(context: str, sides: pd.DataFrame) -> Chart:
    figure = new_figure(height=3.2)
    panel = figure.subplots()
    # Probabilities of bins, since a standard deviation of 0 has no density.
    edges = np.arange(-170.5, 171)
    for side in sides.itertuples():
        normals = (side.weight, side.mean_1, side.sd_1), (1 - side.weight, side.mean_2, side.sd_2)
        below = sum(weight * stats.norm.cdf(edges, mean, max(sd, 1e-9)) for weight, mean, sd in normals)
        colour = _SIDE_COLOURS[side.side]
        label = f"{side.side}, mean {side.mean:.1f}"
        panel.stairs(np.diff(below), edges, fill=True, color=colour, alpha=0.55, label=label)
        panel.axvline(side.mean, color=colour, linestyle="--")
    panel.set(xlabel="Reward of one draw", ylabel="Density")
    panel.legend()
    return captioned("densities", f"{context}: rewards", "Dashed lines mark the means.", figure, [])
