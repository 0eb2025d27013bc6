"""Does the verdict pass a model that is right? Fit cohorts that the model itself produced, small and large."""

import functools

import numpy as np
import pandas as pd

import cpsych
from analysis.measuring import publish
from cpsych.inference.diagnostics.misfit import misses
from cpsych.modelling.split_ql import SPLIT_QL
from cpsych.support.executor import Executor
from cpsych.tasks.registry import get_task
from cpsych.workflows.recovery.generating_populations import default_population
from cpsych.workflows.recovery.scenario import Protocol, Scenario

SIZES, N_COHORTS = (30, 600), 20


def verdict(n_people: int, seed: int) -> dict[str, object]:
    population = default_population(SPLIT_QL, get_task("igt"))
    scenario = Scenario(SPLIT_QL, population.mu, population.sigma, Protocol(n_people, 100, "1"))
    cohort, _ = scenario.simulate(np.random.default_rng([n_people, seed]))
    fit = cpsych.fit(cohort, SPLIT_QL, "bayes", seed=seed, jobs=1)
    statuses = {name: part["status"] for name, part in fit.assessment.items()}
    widest = misses(pd.DataFrame(fit.checks), cohort)["gap"].max()
    return {"people": n_people, "seed": seed, **statuses, "widest_gap": widest, "rounds": len(fit.run["attempts"])}


def main() -> None:
    rows = []
    for size in SIZES:
        rows += Executor().map(functools.partial(verdict, size), range(1, N_COHORTS + 1))
        publish("verdicts", pd.DataFrame(rows))


if __name__ == "__main__":
    main()
