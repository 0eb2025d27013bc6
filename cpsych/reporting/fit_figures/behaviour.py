"""What people did, and what the model does in their place."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from cpsych.evaluation.predictive import BLOCK, BY_BLOCK, HABITS, REPLICATES
from cpsych.inference.result import Fit
from cpsych.reporting.charts import Chart
from cpsych.reporting.fit_figures.layout import WIDTH, add_group_legend, add_legend, grid, groups, shortened
from cpsych.reporting.panels import captioned, set_panel_title
from cpsych.reporting.style import BLUE, DECK_COLOURS, FAINT, INK, ORANGE, new_figure, series_style, styled
from cpsych.trials.cohort import DECKS, Cohort

MEASURES = {f"share_{deck}": f"Deck {deck}" for deck in DECKS} | {
    "net_score": "Net score",
    "good_decks": "Good decks (C, D)",
    "rare_losses": "Rare-loss decks (B, D)",
    "stay_after_win": "Staying after a win",
    "stay_after_loss": "Staying after a loss",
    "exploration": "Four decks in four trials",
}
PREDICTIONS = {"one_step": "One step ahead", "free_running": "Free-running"}

_COLOURS = {"one_step": BLUE, "free_running": ORANGE}
_MOST_GROUPS = 10
_MOST_NAMED = 20


def good_shares(cohort: Cohort) -> np.ndarray:
    """Each person's share of cards from decks C and D."""
    return np.bincount(cohort.owner, cohort.choice >= 2) / cohort.n_trials


@styled()
def choices(fit: Fit) -> Chart:
    figure = new_figure(WIDTH, 3.8)
    cards, learning = figure.subplots(1, 2, width_ratios=(3, 2))
    _draw_cards(cards, fit.data)
    membership = groups(fit)
    _draw_learning(learning, fit.data, membership)
    add_group_legend(figure, list(membership.categories))
    caption = (
        "Left: one row a person, sorted by their share of the good decks, C and D. Right: cards from C and D minus "
        f"cards from A and B in {BLOCK} trials, as the mean over people with one standard error."
    )
    return captioned("behaviour", "What people chose", caption + _dropout_note(fit.data), figure)


def _draw_cards(panel: Axes, cohort: Cohort) -> None:
    order = np.argsort(-good_shares(cohort), kind="stable")
    cards = np.ma.masked_less(cohort.padded(cohort.choice, fill=-1)[order], 0)
    colours, extent = ListedColormap(list(DECK_COLOURS.values())), (0.5, cards.shape[1] + 0.5, len(cards) + 0.5, 0.5)
    panel.imshow(cards, colours, vmin=0, vmax=3, aspect="auto", interpolation="nearest", extent=extent)
    panel.set_xlabel("Trial")
    if len(cohort) <= _MOST_NAMED:
        panel.set_yticks(range(1, len(cohort) + 1), [shortened(cohort.labels[row]) for row in order])
        panel.hlines(np.arange(1.5, len(cohort)), *extent[:2], color="white", linewidth=1.5)
    else:
        panel.set_ylabel("People")
    keys = [Patch(color=colour, label=f"Deck {deck}") for deck, colour in DECK_COLOURS.items()]
    panel.legend(handles=keys, ncols=4, loc="lower left", bbox_to_anchor=(0, 1), borderpad=0, handlelength=1)


def _draw_learning(panel: Axes, cohort: Cohort, membership: pd.Categorical) -> None:
    trials = pd.DataFrame({"group": membership[cohort.owner], "block": cohort.position // BLOCK})
    trials["subject"] = pd.factorize(cohort.people["subject"])[0][cohort.owner]  # visits are not independent people
    trials["score"] = np.where(cohort.choice >= 2, BLOCK, -BLOCK)
    people = trials.groupby(["group", "block", "subject"], observed=True)["score"].mean()
    names = membership.categories
    for index, name in enumerate(names):
        curve = people[name].groupby("block").agg(["mean", "sem"])
        blocks = curve.index + 1 + 0.25 * (index - (len(names) - 1) / 2) / len(names)
        panel.errorbar(blocks, curve["mean"], curve["sem"], markersize=4, elinewidth=0.8, **series_style(index))
    panel.axhline(0, color=FAINT, zorder=0)
    panel.set(xlabel=f"Block of {BLOCK} trials", ylabel="Net score")
    panel.xaxis.set_major_locator(MaxNLocator(8, integer=True, min_n_ticks=1))


@styled()
def deck_shares(fit: Fit) -> Chart:
    by_group = _by_group(fit.checks)
    figure, panels = grid(len(by_group) * len(BY_BLOCK), 2.0 if len(by_group) == 1 else 1.6, columns=len(BY_BLOCK))
    rows = np.reshape(np.array(panels), (len(by_group), -1))
    for row, (group, checks) in zip(rows, by_group.items(), strict=True):
        for panel, measure in zip(row, BY_BLOCK, strict=True):
            _draw_blocks(panel, checks[checks["measure"] == measure])
        row[0].set_ylabel(f"{shortened(group)}\nShare of cards".strip())
    for panel in rows[:, :-1].flat:
        panel.sharey(rows[0, 0])
        panel.tick_params(labelleft=panel in rows[:, 0])
    for panel in rows[1:, -1]:
        panel.sharey(rows[0, -1])
    for panel in rows[0]:
        panel.autoscale(axis="y")
    rows[0, 0].set_ylim(bottom=0)
    for top, bottom, measure in zip(rows[0], rows[-1], BY_BLOCK, strict=True):
        top.set_title(MEASURES[measure])
        bottom.set_xlabel("Block")
    _add_key(figure, PREDICTIONS)
    caption = f"Blocks of {BLOCK} trials. {_intervals_note(fit, 'Bands')}{_dropout_note(fit.data)}"
    return captioned("deck_shares", f"Deck choices, observed and predicted by {fit.model.name}", caption, figure)


def _draw_blocks(panel: Axes, checks: pd.DataFrame) -> None:
    for prediction, rows in checks.groupby("prediction", sort=False):
        blocks, colour = rows["first_trial"] // BLOCK + 1, _COLOURS[prediction]
        steps = blocks if len(blocks) > 1 else [0.8, 1.2]  # a band needs some width
        mean, low, high = (np.resize(rows[name], len(steps)) for name in ("mean", "low", "high"))
        panel.fill_between(steps, low, high, color=colour, alpha=0.25, linewidth=0)
        panel.plot(steps, mean, color=colour)
    panel.plot(blocks, rows["observed"], "o", color=INK, markersize=3.5)
    panel.xaxis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1))


@styled()
def habits(fit: Fit) -> Chart:
    figure = _draw_habits(fit.checks, {"one_step": -0.2, "free_running": 0.2})
    _add_key(figure, PREDICTIONS)
    caption = f"Over the whole task. Breaking even counts as a win. {_intervals_note(fit, 'Bars')}"
    return captioned("habits", f"Habits of choice, observed and predicted by {fit.model.name}", caption, figure)


@styled()
def prior_habits(fit: Fit) -> Chart:
    figure = _draw_habits(fit.prior_checks, {"free_running": 0})
    _add_key(figure, {"free_running": "From the priors"})
    caption = (
        f"Bars hold 95% of {REPLICATES} cohorts whose population was drawn from the priors, before any fit, playing "
        f"alone. Good priors give wide bars that hold what people did.{_omitted_note(fit)}"
    )
    return captioned("prior_habits", f"What the priors of {fit.model.name} expect", caption, figure)


def _draw_habits(table: pd.DataFrame | None, shifts: dict[str, float]) -> Figure:
    """Each prediction is drawn its shift away from the observation's line."""
    by_group = _by_group(table)
    figure, panels = grid(len(by_group), row_height=2.1, sharey=True)
    places = np.arange(len(HABITS))
    for panel, (group, checks) in zip(panels, by_group.items(), strict=True):
        for prediction, shift in shifts.items():
            colour = _COLOURS[prediction]
            rows = checks[checks["prediction"] == prediction].set_index("measure").loc[list(HABITS)]
            panel.hlines(places + shift, rows["low"], rows["high"], color=colour, linewidth=6, alpha=0.45)
            panel.plot(rows["mean"], places + shift, "|", color=colour, markersize=6, markeredgewidth=1.5)
        panel.plot(rows["observed"], places, "o", color=INK, markersize=4.5, clip_on=False)
        panel.set_yticks(places, [MEASURES[name] for name in HABITS])
        panel.set(xlabel="Share of trials", ylim=(len(HABITS) - 0.5, -0.5))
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


def _dropout_note(cohort: Cohort) -> str:
    """A curve can bend only because other people are left in it."""
    n_blocks = -(-cohort.n_trials // BLOCK)
    if n_blocks.min() == n_blocks.max():
        return ""
    last = np.sum(n_blocks == n_blocks.max())
    return f" Not everybody played past block {n_blocks.min()}: the last block has {last:,} of {len(cohort):,}."
