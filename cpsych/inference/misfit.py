"""Which predictive checks a model misses, judged by the size of a miss as well as by its significance."""

import numpy as np
import pandas as pd
from scipy import special

from cpsych.inference.convergence import INTERVAL
from cpsych.trials.cohort import DECKS
from cpsych.trials.findings import quoted

NOTABLE, LARGE = 0.05, 0.10
"""Gaps between the model and people, as shares of trials."""

_NET_SCORE_RANGE = 40
_ACTS = {f"share_{deck}": f"draws from deck {deck}" for deck in DECKS} | {
    "net_score": "draws from the good decks",
    "good_decks": "draws from the good decks",
    "rare_losses": "draws from the decks that seldom lose",
    "stay_after_win": "repeats a deck after a win",
    "stay_after_loss": "repeats a deck after a loss",
    "exploration": "completes a round of all four decks",
}
_SETTINGS = {"free_running": "playing alone", "one_step": "predicting each next choice"}


def misses(checks: pd.DataFrame) -> pd.DataFrame:
    """The checks as shares of trials, widest ``gap`` first. A miss ``is_clear`` if beyond chance among so many."""
    table = checks.dropna(subset=["observed", "low"]).copy()
    is_score = table["measure"] == "net_score"
    for name in ("observed", "mean", "low", "high"):
        table[name] = table[name].mask(is_score, table[name] / _NET_SCORE_RANGE + 0.5)
    table["gap"] = (table["observed"] - table["mean"]).abs()
    # Replicates can be skewed, so each side has its own spread. It is never less than that of one trial.
    side = np.where(table["observed"] > table["mean"], table["high"] - table["mean"], table["mean"] - table["low"])
    one_trial = 1 / (table["n_people"] * (table["last_trial"] - table["first_trial"] + 1))
    sd = np.maximum(side / special.ndtri((1 + INTERVAL) / 2), one_trial)
    table["is_clear"] = table["gap"] > sd * -special.ndtri((1 - INTERVAL) / 2 / max(len(table), 1))
    return table.sort_values("gap", ascending=False, kind="stable")


def notable_misses(checks: pd.DataFrame) -> pd.DataFrame:
    return misses(checks).query(f"is_clear and gap >= {NOTABLE}")


def misses_of_the_prior(prior_checks: pd.DataFrame, checks: pd.DataFrame) -> pd.DataFrame:
    """Those that the fitted model does not share. The others are the model's own, whatever its prior."""
    mended = misses(checks).query(f"gap < {NOTABLE}")[["prediction", "measure", "group", "first_trial"]]
    return notable_misses(prior_checks).merge(mended)


def describe_miss(miss: pd.Series) -> str:
    """A row of `misses` in words."""
    trials = f"trials {miss['first_trial']} to {miss['last_trial']}" if _is_by_block(miss["measure"]) else "trials"
    who = f"the people of {quoted(miss['group'])}" if miss["group"] else "people"
    return (
        f"{_SETTINGS[miss['prediction']]}, it {_ACTS[miss['measure']]} on {miss['mean']:.0%} of {trials}, "
        f"where {who} do on {miss['observed']:.0%}"
    )


def _is_by_block(measure: str) -> bool:
    return measure == "net_score" or measure.startswith("share_")
