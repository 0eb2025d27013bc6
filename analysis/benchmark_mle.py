"""Maximum likelihood on one core, beside the usual route: SciPy from random starts, on a NumPy likelihood.

SciPy is given the exact gradient.
"""

import time
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize

import cpsych
from analysis.measuring import publish
from cpsych.inference.individual.estimates import estimate_individuals
from cpsych.kernels.likelihood import Likelihood
from cpsych.support.executor import Cores, Executor
from cpsych.tasks.find_model import get_model

N_PEOPLE = 16
STARTS = (20, 100)  # The baseline's time and its optima both depend on how long it looks.
SAME = 0.01  # nats
_STEP = 1e-30

Trials = list[tuple[int, float, float]]
Loss = Callable[[np.ndarray, Trials], Any]


def surprise(values: np.ndarray, deck: int) -> np.ndarray:
    shifted = values - values.real.max()
    return np.log(np.exp(shifted).sum(axis=0)) - shifted[deck]


def split_ql(points: np.ndarray, trials: Trials) -> Any:
    lambda_pos, w_pos, lambda_neg, w_neg = points
    (q_pos, q_neg), draws, total = np.zeros((2, 4, len(points)), complex), [0] * 4, np.zeros(len(points), complex)
    for deck, win, loss in trials:
        total += surprise(q_pos + q_neg, deck)
        draws[deck] += 1
        rate = draws[deck] ** -0.8
        q_pos[deck] = (lambda_pos - rate) * q_pos[deck] + rate * win * w_pos
        q_neg[deck] = (lambda_neg - rate) * q_neg[deck] + rate * loss * w_neg
    return total


def orl(points: np.ndarray, trials: Trials) -> Any:
    a_rew, a_pun, k, beta_f, beta_p = points
    value, frequency, perseverance = np.zeros((3, 4, len(points)), complex)
    decay, total = 3**-k, np.zeros(len(points), complex)
    for deck, win, loss in trials:
        total += surprise(value + beta_f * frequency + beta_p * perseverance, deck)
        net = win + loss
        (own, other), sign = (a_rew, a_pun) if net >= 0 else (a_pun, a_rew), (net > 0) - (net < 0)
        value[deck] += own * (net - value[deck])
        drawn = frequency[deck] + own * (sign - frequency[deck])
        frequency += other * (-sign / 3 - frequency)
        frequency[deck], perseverance[deck] = drawn, 1
        perseverance *= decay
    return total


def with_gradient(point: np.ndarray, loss: Loss, trials: Trials) -> tuple[float, np.ndarray]:
    """By the complex step: one pass over the trials gives every derivative, exact to rounding."""
    found = loss(point[:, None] + 1j * _STEP * np.eye(len(point)), trials)
    return found[0].real, found.imag / _STEP


def measure(name: str, loss: Loss, cohort: cpsych.Cohort) -> pd.DataFrame:
    model, rng, executor = get_model(name), np.random.default_rng(1), Executor(Cores(1))
    estimate_individuals(model, cohort.take([0]), intervals=False, executor=executor)  # compiles
    start = time.process_time()
    ours = estimate_individuals(model, cohort, intervals=False, executor=executor)
    seconds = time.process_time() - start

    bounds = [(each.lower, each.upper) for each in model.parameters]
    heights, times = np.empty((2, len(cohort), max(STARTS)))
    for row in range(len(cohort)):
        person = cohort.take([row])
        trials = list(
            zip(person.choice.tolist(), (person.win / 100).tolist(), (person.loss / 100).tolist(), strict=True)
        )
        middle = model.natural(np.zeros(len(bounds)))
        (height, slope), kernel = with_gradient(middle, loss, trials), Likelihood(model, person)
        np.testing.assert_allclose(-np.append(height, slope), np.append(*kernel.with_gradient(middle[None])), 1e-6)
        for number, point in enumerate(model.natural(rng.standard_normal((max(STARTS), len(bounds))))):
            start = time.process_time()
            heights[row, number] = -optimize.minimize(
                with_gradient, point, (loss, trials), "L-BFGS-B", True, bounds=bounds
            ).fun
            times[row, number] = time.process_time() - start

    rows = []
    for n_starts in STARTS:
        baseline, gain = times[:, :n_starts].sum(), ours["loglik"] - heights[:, :n_starts].max(axis=1)
        rows.append(
            {
                "model": name,
                "scipy_starts": n_starts,
                "scipy_seconds_a_person": baseline / len(cohort),
                "seconds_a_person": seconds / len(cohort),
                "ratio": baseline / seconds,
                "people_better": (gain > SAME).sum(),
                "people_worse": (gain < -SAME).sum(),
                "nats_gained": gain.sum(),
            }
        )
    return pd.DataFrame(rows)


def main() -> None:
    cohort = cpsych.load("steingroever", study="Horstmann").take(list(range(N_PEOPLE)))
    publish("mle_speed", pd.concat([measure("split-ql", split_ql, cohort), measure("orl", orl, cohort)]))


if __name__ == "__main__":
    main()
