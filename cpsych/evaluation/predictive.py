"""Predictive checks: what people did, beside what the fitted model does in their place.

*One step ahead*, the model chooses on each trial after the person's own earlier choices and outcomes. *Free-running*,
it plays the whole task on the person's cards and learns from its own choices, which is the harder test.
"""

import warnings
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from cpsych.inference.convergence import INTERVAL
from cpsych.inference.formula import predictor
from cpsych.kernels.playback import play, trial_inputs
from cpsych.models.model import Model, Trial
from cpsych.parallel.crew import ALL_CORES, Crew
from cpsych.tasks.decks import deal_like
from cpsych.tasks.schemes import Cards
from cpsych.trials.cohort import DECKS, Cohort

BLOCK = 20
REPLICATES = 200
PREDICTIONS = ("one_step", "free_running")
BY_BLOCK = (*(f"share_{deck}" for deck in DECKS), "net_score")
HABITS = ("good_decks", "rare_losses", "stay_after_win", "stay_after_loss", "exploration")

_REPLICATES_A_DEAL = 20
_PEOPLE_AT_ONCE = 256
_Params = Mapping[str, np.ndarray]


def predictive_checks(
    model: Model,
    cohort: Cohort,
    params: _Params,
    groups: pd.Categorical,
    seed: int = 1,
    crew: Crew = ALL_CORES,
    from_prior: bool = False,
) -> pd.DataFrame:
    """The table ``checks.csv``, from replicates of the cohort that take the rows of ``params[name][draw, person]``.

    Parameters `from_prior` have seen nobody's trials, and so the model only runs free.
    """
    predictions = PREDICTIONS[from_prior:]
    n_blocks = -(-int(cohort.n_trials.max()) // BLOCK)
    membership = np.eye(len(groups.categories))[groups.codes]
    # People of like length go together, so that little is simulated past anybody's last trial.
    parts = np.split(np.argsort(cohort.n_trials, kind="stable"), range(_PEOPLE_AT_ONCE, len(cohort), _PEOPLE_AT_ONCE))

    def replicate(piece: tuple[np.ndarray, np.random.Generator]) -> np.ndarray:
        draws, rng = piece
        wins, losses = deal_like(cohort, rng)
        tallies = []
        for rows in parts:
            theirs = {name: values[draws % len(values)][:, rows] for name, values in params.items()}
            cards = wins[rows], losses[rows]
            tallies.append(_predict(model, theirs, cohort.take(rows), cards, predictions, n_blocks, rng))
        return _pool(np.concatenate(tallies, axis=-2), membership[np.concatenate(parts)])

    batches = np.arange(REPLICATES).reshape(-1, _REPLICATES_A_DEAL)
    pieces = list(zip(batches, np.random.default_rng(seed).spawn(len(batches)), strict=True))
    replicates = crew.map(replicate, pieces, "Prior predictive checks" if from_prior else "Predictive checks")
    choice, net = cohort.padded(cohort.choice), cohort.padded(cohort.win + cohort.loss)
    observed = _pool(_tally(choice, choice, net, cohort.n_trials, n_blocks), membership)

    labels = _labels(cohort.n_trials, groups, n_blocks).assign(observed=observed.ravel())
    tables = [
        labels.assign(prediction=name, **_summarise(values.reshape(REPLICATES, -1)))
        for name, values in zip(predictions, np.concatenate(replicates, axis=1), strict=True)
    ]
    table = pd.concat(tables)[["prediction", *labels, "mean", "low", "high"]]
    return table[table["n_people"] > 0].reset_index(drop=True)


def groups_of(cohort: Cohort, by: str | None, reference: str | None = None) -> pd.Categorical:
    """Each person's level of `by`, named and ordered as in ``population.csv``; without `by`, one empty name."""
    if by is None:
        return pd.Categorical([""] * len(cohort))
    column = predictor(cohort, by, True, None if reference is None else str(reference))
    return pd.Categorical.from_codes(column.values, column.levels)


def _predict(
    model: Model,
    params: _Params,
    cohort: Cohort,
    cards: Cards,
    predictions: tuple[str, ...],
    n_blocks: int,
    rng: np.random.Generator,
) -> np.ndarray:
    """The tallies of the predictions, ``[prediction, draw, *tally]``."""
    choice, net = cohort.padded(cohort.choice), cohort.padded(cohort.win + cohort.loss)
    n_draws, length = len(params[model.names[0]]), choice.shape[1]
    players = {name: values.ravel() for name, values in params.items()}
    wins, losses = (np.tile(amounts[..., :length], (n_draws, 1, 1)) for amounts in cards)

    def run(learner: Model) -> tuple[np.ndarray, np.ndarray]:
        chosen, win, loss = play(learner, players, wins, losses, length, rng, cohort.payoff_scale)
        return chosen.astype(np.int8).reshape(n_draws, *choice.shape), (win + loss).reshape(n_draws, *choice.shape)

    games = []
    if "one_step" in predictions:
        games.append((run(_learning_from(cohort, model, n_draws))[0], choice, net))
    own_choice, own_net = run(model)
    games.append((own_choice, own_choice, own_net))
    return np.stack([_tally(*game, cohort.n_trials, n_blocks) for game in games])


def _learning_from(cohort: Cohort, model: Model, n_copies: int) -> Model:
    """The model, good for one game, in which it learns from people's real trials whatever it draws itself."""
    inputs = [cohort.padded(values, fill=name == "draws").T for name, values in trial_inputs(cohort).items()]
    steps = zip(*(np.tile(values, n_copies) for values in inputs), strict=True)
    real = (Trial(choice == np.arange(len(DECKS))[:, None], *outcome) for choice, *outcome in steps)
    return replace(model, update=lambda params, state, _: model.update(params, state, next(real)))


def _tally(choice: np.ndarray, past: np.ndarray, net: np.ndarray, n_trials: np.ndarray, n_blocks: int) -> np.ndarray:
    """Each measure's score, and the trials that it is out of, as ``[..., 2, person, measure]``.

    Arrays are ``[..., person, trial]``. A `choice` is judged against the `past` choices and their `net` outcomes.
    """
    position = np.arange(choice.shape[-1])
    played = position < n_trials[:, None]
    in_block = (position[:, None] // BLOCK == np.arange(n_blocks)).astype(np.float32)
    a, b, c, d = (((choice == deck) & played) @ in_block for deck in range(len(DECKS)))
    cards = a + b + c + d
    measures = [(score, cards) for score in (a, b, c, d, BLOCK * (c + d - a - b))]

    stays, has_won, follows = choice[..., 1:] == past[..., :-1], net[..., :-1] >= 0, played[:, 1:]
    last_four = (1 << choice[..., 3:]) | (1 << past[..., 2:-1]) | (1 << past[..., 1:-2]) | (1 << past[..., :-3])
    habits = [(c + d, cards), (b + d, cards)]
    habits += [(stays & after, after) for after in (follows & has_won, follows & ~has_won)]
    habits += [((last_four == 0b1111) & played[:, 3:], played[:, 3:])]
    for habit in habits:
        score, trials = np.broadcast_arrays(*(each.sum(axis=-1, keepdims=True) for each in habit))
        measures.append((score, trials))
    return np.stack([np.concatenate(side, axis=-1) for side in zip(*measures, strict=True)], axis=-3)


def _pool(tallies: np.ndarray, membership: np.ndarray) -> np.ndarray:
    """Each measure over all of a group's trials, ``[..., group, measure]``; NaN if none of them counts."""
    score, trials = np.moveaxis(membership.T @ tallies, -3, 0)
    return score / np.where(trials > 0, trials, np.nan)


def _labels(n_trials: np.ndarray, groups: pd.Categorical, n_blocks: int) -> pd.DataFrame:
    spans = [(name, block * BLOCK + 1, (block + 1) * BLOCK) for name in BY_BLOCK for block in range(n_blocks)]
    spans += [(name, 1, n_blocks * BLOCK) for name in HABITS]
    lengths = {group: n_trials[groups == group] for group in groups.categories}
    rows = [
        (name, group, first, min(last, int(theirs.max())), int((theirs >= first).sum()))
        for group, theirs in lengths.items()
        for name, first, last in spans
    ]
    return pd.DataFrame(rows, columns=["measure", "group", "first_trial", "last_trial", "n_people"])


def _summarise(replicates: np.ndarray) -> dict[str, np.ndarray]:
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # a measure that no trial counts for
        # Weibull's positions are those that one more replicate falls between with exactly this probability.
        low, high = np.nanquantile(replicates, [(1 - INTERVAL) / 2, (1 + INTERVAL) / 2], axis=0, method="weibull")
        return {"mean": np.nanmean(replicates, axis=0), "low": low, "high": high}
