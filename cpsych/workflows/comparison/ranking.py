"""From each person's held-out log-likelihood under each model to the tables that rank the models."""

import itertools

import numpy as np
import pandas as pd

from cpsych.workflows.comparison.held_out import EVERYBODY, Plan, Tables
from cpsych.workflows.comparison.random_effects import select_model

CHANCE = "chance"


def per_trial(totals: pd.Series, n_trials: pd.Series) -> tuple[float, float]:
    """The mean a trial of people's `totals`, and its standard error with people as the units."""
    mean = totals.sum() / n_trials.sum()
    return mean, (totals - mean * n_trials).sem() / n_trials.mean()


def rank(tables: Tables, plan: Plan, on_test: bool) -> tuple[pd.DataFrame, pd.DataFrame]:
    """One row a model, best first, and one row a pair, from the test people or else from the folds."""
    people, fits = (tables[name][(tables[name]["fold"] == EVERYBODY) == on_test] for name in ("heldout", "fits"))
    by_person = people.pivot_table(["loglik", "n_trials"], "subject", "model", "sum")
    loglik, n_trials = by_person["loglik"], by_person["n_trials"].iloc[:, 0]
    scored = plan.test if on_test and plan.test else plan.cohort
    losses = (-loglik).assign(**{CHANCE: pd.Series(scored.chance_loss).groupby(scored.people["subject"]).sum()})
    losses = losses[losses.sum().sort_values(kind="stable").index]
    best = losses.columns[0]
    table = pd.DataFrame(
        [(*per_trial(losses[name], n_trials), *per_trial(losses[name] - losses[best], n_trials)) for name in losses],
        losses.columns,
        ["heldout_loss", "heldout_se", "diff", "diff_se"],
    )
    # A few chains measure their own disagreement roughly, so it never counts as less than the sampling error.
    errors = (fits.set_index("model")[["sampling_error", "chain_error"]] ** 2).groupby("model").sum()
    table["mcse"] = np.sqrt(errors.max(axis=1)) / n_trials.sum()
    table[["aic", "bic"]] = tables["individual"].groupby("model")[["aic", "bic"]].sum()
    table.loc[CHANCE, ["heldout_se", "mcse", "aic", "bic"]] = 0, 0, *[2 * plan.cohort.chance_loss.sum()] * 2
    selection = select_model(loglik.to_numpy())
    table["frequency"] = pd.Series(selection.frequency, loglik.columns)
    table["pxp"] = pd.Series(selection.pxp, loglik.columns)
    return table.rename_axis("model").reset_index(), _pairs(losses, n_trials)


def _pairs(losses: pd.DataFrame, n_trials: pd.Series) -> pd.DataFrame:
    rows = [
        (name, other, *per_trial(losses[name] - losses[other], n_trials), (losses[name] < losses[other]).mean())
        for name, other in itertools.permutations(losses, 2)
    ]
    return pd.DataFrame(rows, columns=["model", "other", "diff", "diff_se", "share_better"])
