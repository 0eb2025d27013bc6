"""How like people an agent is, measured on the trajectories and not on the map."""

import numpy as np
import pandas as pd
from scipy.stats import binomtest
from sklearn.metrics import pairwise_distances
from sklearn.model_selection import GroupKFold, cross_val_predict
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from cpsych.agents.presets import caveats
from cpsych.workflows.embedding.trajectories import NOT_YOKED, Trajectories

MIN_PAIRS = 10
_FOLDS = 5
_PARTS = 5
_NEAREST_RUNS = 5
_NEAREST_AGENTS = 3


def tell_apart(people: Trajectories, runs: Trajectories, rng: np.random.Generator) -> dict[str, float]:
    """A support-vector classifier's cross-validated accuracy at telling `runs` from as many `people`.

    Each run is paired with the person whose schedule it played, or else with one at random, and a pair shares a fold.
    The classes are thus equal in every fold, and chance is 0.5. With fewer than `MIN_PAIRS` the accuracy is NaN.
    """
    n_pairs = min(len(people), len(runs))
    if n_pairs < MIN_PAIRS:
        return {"pairs": n_pairs, "accuracy": np.nan, "accuracy_low": np.nan, "accuracy_high": np.nan}
    partners = rng.permutation(len(people)) if runs.yoked_to[0] == NOT_YOKED else runs.yoked_to
    habits = np.vstack([_habits(people)[partners[:n_pairs]], _habits(runs)[:n_pairs]])
    is_agent, pair = np.divmod(np.arange(2 * n_pairs), n_pairs)
    guesses = cross_val_predict(
        make_pipeline(StandardScaler(), SVC()), habits, is_agent, groups=pair, cv=GroupKFold(_FOLDS)
    )
    test = binomtest(int((guesses == is_agent).sum()), len(guesses))
    low, high = test.proportion_ci(method="wilson")
    return {"pairs": n_pairs, "accuracy": test.statistic, "accuracy_low": low, "accuracy_high": high}


def nearest_agents(people: Trajectories, agents: dict[str, Trajectories], features: str) -> pd.DataFrame:
    """Each person's three nearest agents, by the mean distance to an agent's five nearest runs."""
    # More runs would give an agent nearer ones, so all compete with the same number.
    n_runs = min(map(len, agents.values()))
    distances = np.empty((len(people), len(agents)))
    for column, runs in enumerate(agents.values()):
        to_runs = pairwise_distances(people.vectors(features), runs.vectors(features)[:n_runs])
        distances[:, column] = np.sort(to_runs, axis=1)[:, :_NEAREST_RUNS].mean(axis=1)
    nearest = np.argsort(distances, axis=1, kind="stable")[:, :_NEAREST_AGENTS]
    person, place = np.indices(nearest.shape).reshape(2, -1)
    names = np.array(list(agents))[nearest.ravel()]
    return pd.DataFrame(
        {
            "id": people.id[person],
            "rank": place + 1,
            "agent": names,
            "distance": distances[person, nearest.ravel()],
            "note": ["not a diagnosis" if caveats([name]) else "" for name in names],
        }
    )


def _habits(trajectories: Trajectories) -> np.ndarray:
    """What the classifier sees: each option's share and the rate of switching in each fifth of the game, and the rates
    of switching after a loss and after none. On raw sequences it would miss such habits, and pass agents too easily.
    """
    choice = trajectories.choice
    switched, after_loss = choice[:, 1:] != choice[:, :-1], trajectories.loss[:, :-1] < 0
    per_trial = [*(choice == option for option in range(len(trajectories.setting.options))), switched]
    parts = [part for events in per_trial for part in np.array_split(events, _PARTS, axis=1)]
    rates = [part.mean(axis=1) for part in parts if part.size]
    rates += [(switched & when).sum(axis=1) / np.maximum(when.sum(axis=1), 1) for when in (after_loss, ~after_loss)]
    return np.column_stack(rates)
