"""What people did, and what the model does in their place."""

import textwrap
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from cpsych.cohort import BLOCK, MISSED, Cohort
from cpsych.inference.result import Fit
from cpsych.reporting.figures.charts import Chart
from cpsych.reporting.figures.panels import captioned, set_panel_title
from cpsych.reporting.figures.style import BLUE, FAINT, INK, ORANGE, new_figure, option_colours, series_style, styled
from cpsych.reporting.fit_figures.layout import WIDTH, add_group_legend, add_legend, grid, groups, shortened
from cpsych.support.wording import plural
from cpsych.tasks.measures import Choices, Measure, Measures, Panel
from cpsych.tasks.registry import get_task
from cpsych.workflows.predictive import REPLICATES

PREDICTIONS = {"one_step": "One step ahead", "free_running": "Free-running"}

_COLOURS = {"one_step": BLUE, "free_running": ORANGE}
_MOST_GROUPS = 10
_MOST_NAMED = 20
_MOST_PANELS = 6


def measures_of(cohort: Cohort) -> Measures:
    return get_task(cohort.task).measures(cohort)


def habit_labels(cohort: Cohort) -> dict[str, str]:
    """The measures that are taken over the whole task."""
    return {each.name: each.label for each in measures_of(cohort).checked if not each.by_bin}


def performance(cohort: Cohort) -> np.ndarray:
    """How well each person did."""
    scores = _scores(cohort, measures_of(cohort).performance)
    return pd.Series(scores).groupby(cohort.owner).mean().to_numpy()


def _scores(cohort: Cohort, measure: Measure) -> np.ndarray:
    """One a trial, and NaN where it does not count."""
    score, counts = measure.score(Choices.of(cohort))
    return np.where(cohort.answered, np.where(counts, score, np.nan)[cohort.owner, cohort.position], np.nan)


@styled()
def choices(fit: Fit) -> Chart:
    figure, measures = new_figure(WIDTH, 3.8), measures_of(fit.data)
    raster, learning = figure.subplots(1, 2, width_ratios=(3, 2))
    _draw_choices(raster, fit.data)
    membership = groups(fit)
    _draw_learning(learning, fit.data, measures, membership)
    add_group_legend(figure, list(membership.categories))
    caption = (
        f"One row a person, sorted by their share of {measures.performance.label.lower()}. The curve is the mean over "
        f"people, with one standard error. {measures.note}{_dropout_note(fit.data, measures)}"
    )
    return captioned("behaviour", "What people chose", caption, figure)


def _draw_choices(panel: Axes, cohort: Cohort) -> None:
    order = np.argsort(-performance(cohort), kind="stable")
    chosen = np.ma.masked_equal(cohort.padded(cohort.choice, MISSED)[order], MISSED)
    colours = option_colours(cohort.n_options, get_task(cohort.task).colours)
    extent = (0.5, chosen.shape[1] + 0.5, len(chosen) + 0.5, 0.5)
    palette, last = ListedColormap(colours), len(colours) - 1
    panel.imshow(chosen, palette, vmin=0, vmax=last, aspect="auto", interpolation="nearest", extent=extent)
    panel.set_xlabel("Trial")
    if len(cohort) <= _MOST_NAMED:
        panel.set_yticks(range(1, len(cohort) + 1), [shortened(cohort.labels[row]) for row in order])
        panel.hlines(np.arange(1.5, len(cohort)), *extent[:2], color="white", linewidth=1.5)
    else:
        panel.set_ylabel("People")
    names = [f"{cohort.setting.option.capitalize()} {label}" for label in cohort.setting.options]
    keys = [Patch(color=colour, label=name) for name, colour in zip(names, colours, strict=True)]
    panel.legend(handles=keys, ncols=4, loc="lower left", bbox_to_anchor=(0, 1), borderpad=0, handlelength=1)


def _means(cohort: Cohort, measure: Measure, membership: pd.Categorical, bin_size: int) -> dict[str, pd.DataFrame]:
    """For each group, the ``mean`` over people and its ``sem``, by bin from 0."""
    trials = pd.DataFrame({"group": membership[cohort.owner], "bin": cohort.since_restart // bin_size * measure.by_bin})
    trials["subject"] = pd.factorize(cohort.people["subject"])[0][cohort.owner]  # visits are not independent people
    trials["score"] = _scores(cohort, measure)
    people = trials.groupby(["group", "bin", "subject"], observed=True)["score"].mean()
    return {name: people[name].groupby("bin").agg(["mean", "sem"]) for name in membership.categories}


def _draw_means(panel: Axes, means: pd.DataFrame, index: int, count: int, **style: Any) -> None:
    """One of `count` series, each a little aside from the others."""
    places = means.index + 1 + 0.25 * (index - (count - 1) / 2) / count
    panel.errorbar(places, means["mean"], means["sem"], markersize=4, elinewidth=0.8, **series_style(index) | style)


def _draw_learning(panel: Axes, cohort: Cohort, measures: Measures, membership: pd.Categorical) -> None:
    curves = _means(cohort, measures.curve, membership, measures.bin_size)
    for index, curve in enumerate(curves.values()):
        _draw_means(panel, curve, index, len(curves))
    if measures.curve.span[0] < 0:
        panel.axhline(0, color=FAINT, zorder=0)
    panel.set(xlabel=_bins(cohort, measures), ylabel=measures.curve.label)
    panel.xaxis.set_major_locator(MaxNLocator(8, integer=True, min_n_ticks=1))


@styled()
def first_look(fit: Fit) -> list[Chart]:
    """The task's own panels, if it has any. Curves get a panel each, so that a colour is always a group."""
    measures, membership = measures_of(fit.data), groups(fit)
    if not measures.panels:
        return []
    parts: list[Panel] = []
    for whole in measures.panels:
        by_bin = whole.measures[0].by_bin
        parts += [Panel(each.label, whole.axis, [each]) for each in whole.measures] if by_bin else [whole]
    figure = new_figure(WIDTH, 3.4)
    widths = [1 if part.measures[0].by_bin else len(part.measures) ** 0.5 / 1.5 for part in parts]
    panels = figure.subplots(1, len(parts), width_ratios=widths, sharey=True, squeeze=False)[0]
    for panel, part, before in zip(panels, parts, [None, *parts], strict=False):
        means, is_curve = (
            [_means(fit.data, each, membership, measures.bin_size) for each in part.measures],
            part.measures[0].by_bin,
        )
        for index, name in enumerate(membership.categories):
            series = pd.concat([each[name] for each in means], ignore_index=not is_curve)
            is_ordered = is_curve or len(series) > _MOST_PANELS
            _draw_means(panel, series, index, len(membership.categories), **({} if is_ordered else {"linestyle": ""}))
        if is_curve:
            panel.set_xlabel("Bin")
            panel.xaxis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1))
        else:
            panel.set_xticks(range(1, len(means) + 1), part.ticks or [each.label for each in part.measures])
            panel.set_xlim(0.5, len(means) + 0.5)
        panel.set_title(textwrap.fill(part.title, int(80 * widths[parts.index(part)] / sum(widths))))
        panel.set_ylabel("" if before and before.axis == part.axis else part.axis)
    add_group_legend(figure, list(membership.categories))
    caption = f"The mean over people, with one standard error. {measures.note}"
    if any(part.measures[0].by_bin for part in parts):
        caption += f" {_bins(fit.data, measures)}.{_dropout_note(fit.data, measures)}"
    return [captioned("task_measures", "How people learnt", caption, figure)]


@styled()
def over_time(fit: Fit) -> Chart:
    by_group, measures, option = _by_group(fit.checks), measures_of(fit.data), fit.data.setting.option
    followed = [each for each in measures.checked if each.by_bin]
    shares = [each for each in followed if each.name.startswith("share_")]
    others = followed[len(shares) :]
    shown = shares[: _MOST_PANELS - len(others)] + others
    figure, panels = grid(len(by_group) * len(shown), 2.0 if len(by_group) == 1 else 1.6, columns=len(shown))
    rows = np.reshape(np.array(panels), (len(by_group), -1))
    for row, (group, checks) in zip(rows, by_group.items(), strict=True):
        for panel, measure in zip(row, shown, strict=True):
            _draw_bins(panel, checks[checks["measure"] == measure.name], measures.bin_size)
        row[0].set_ylabel(f"{shortened(group)}\nShare of choices".strip())
    for column, measure in zip(rows.T, shown, strict=True):
        leader = rows[0, [each.span for each in shown].index(measure.span)]
        for panel in column:
            panel.sharey(leader)
            panel.tick_params(labelleft=column[0] is leader)
        column[0].set_title(textwrap.fill(measure.label, 80 // len(shown)))
        column[-1].set_xlabel("Bin")
    for panel in rows[0]:
        panel.autoscale(axis="y")
    rows[0, 0].set_ylim(bottom=0)
    _add_key(figure, PREDICTIONS)
    caption = f"{_bins(fit.data, measures)}. {_intervals_note(fit, 'Bands')}{_dropout_note(fit.data, measures)}"
    caption += f" The other {plural(option)} are in checks.csv." * (len(shown) < len(followed))
    title = f"{f'{option.capitalize()} choices' if shares else 'Learning'}, observed and predicted by {fit.model.name}"
    return captioned(f"{option}_shares", title, caption, figure)


def _draw_bins(panel: Axes, checks: pd.DataFrame, bin_size: int) -> None:
    for prediction, rows in checks.groupby("prediction", sort=False):
        bins, colour = rows["first_trial"] // bin_size + 1, _COLOURS[prediction]
        steps = bins if len(bins) > 1 else [0.8, 1.2]  # a band needs some width
        mean, low, high = (np.resize(rows[name], len(steps)) for name in ("mean", "low", "high"))
        panel.fill_between(steps, low, high, color=colour, alpha=0.25, linewidth=0)
        panel.plot(steps, mean, color=colour)
    panel.plot(bins, rows["observed"], "o", color=INK, markersize=3.5)
    panel.xaxis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1))


@styled()
def habits(fit: Fit) -> Chart:
    figure = _draw_habits(fit.checks, habit_labels(fit.data), {"one_step": -0.2, "free_running": 0.2})
    _add_key(figure, PREDICTIONS)
    caption = f"Over the whole task. {measures_of(fit.data).note} {_intervals_note(fit, 'Bars')}"
    return captioned("habits", f"Habits of choice, observed and predicted by {fit.model.name}", caption, figure)


@styled()
def prior_habits(fit: Fit) -> Chart:
    figure = _draw_habits(fit.prior_checks, habit_labels(fit.data), {"free_running": 0})
    _add_key(figure, {"free_running": "From the priors"})
    caption = (
        f"Bars hold 95% of {REPLICATES} cohorts whose population was drawn from the priors, before any fit, playing "
        f"alone. Good priors give wide bars that hold what people did.{_omitted_note(fit)}"
    )
    return captioned("prior_habits", f"What the priors of {fit.model.name} expect", caption, figure)


def _draw_habits(table: pd.DataFrame | None, labels: dict[str, str], shifts: dict[str, float]) -> Figure:
    """Each prediction is drawn its shift away from the observation's line."""
    by_group = _by_group(table)
    figure, panels = grid(len(by_group), row_height=2.1, sharey=True)
    places = np.arange(len(labels))
    for panel, (group, checks) in zip(panels, by_group.items(), strict=True):
        for prediction, shift in shifts.items():
            colour = _COLOURS[prediction]
            rows = checks[checks["prediction"] == prediction].set_index("measure").loc[list(labels)]
            panel.hlines(places + shift, rows["low"], rows["high"], color=colour, linewidth=6, alpha=0.45)
            panel.plot(rows["mean"], places + shift, "|", color=colour, markersize=6, markeredgewidth=1.5)
        panel.plot(rows["observed"], places, "o", color=INK, markersize=4.5, clip_on=False)
        panel.set_yticks(places, list(labels.values()))
        panel.set(xlabel="Share of trials", ylim=(len(labels) - 0.5, -0.5))
        panel.grid(axis="y", color=FAINT, linewidth=0.5)
        set_panel_title(panel, shortened(group))
    widest = max(panel.get_xlim()[1] for panel in panels)
    for panel in panels:
        panel.set_xlim(0, min(widest, 1))
    return figure


def _by_group(checks: pd.DataFrame | None) -> dict[str, pd.DataFrame]:
    assert checks is not None
    return dict(list(checks.groupby("group", sort=False))[:_MOST_GROUPS])


def _add_key(figure: Figure, labels: dict[str, str]) -> None:
    keys = [Line2D([], [], color=INK, marker="o", markersize=4, linestyle="")]
    keys += [Line2D([], [], color=_COLOURS[prediction], linewidth=3) for prediction in labels]
    add_legend(figure, keys, ["Observed", *labels.values()])


def _omitted_note(fit: Fit) -> str:
    return f" The first {_MOST_GROUPS} groups are shown." if len(groups(fit).categories) > _MOST_GROUPS else ""


def _intervals_note(fit: Fit, marks: str) -> str:
    source = "at each person's estimates" if fit.population is None else "from the posterior"
    return (
        f"{marks} hold 95% of {REPLICATES} replicates of the cohort, drawn {source}. One step ahead, the model learns "
        f"from the person's own trials; free-running, it plays the task alone.{_omitted_note(fit)}"
    )


def _bins(cohort: Cohort, measures: Measures) -> str:
    return f"Bins of {measures.bin_size} trials{' in a block' * (BLOCK in cohort.columns)}"


def _dropout_note(cohort: Cohort, measures: Measures) -> str:
    """A curve can bend only because other people are left in it."""
    n_bins = np.maximum.reduceat(cohort.since_restart, cohort.starts) // measures.bin_size + 1
    if n_bins.min() == n_bins.max():
        return ""
    last = np.sum(n_bins == n_bins.max())
    return f" Not everybody played past bin {n_bins.min()}: the last bin has {last:,} of {len(cohort):,}."
