"""Does the verdict pass a model that is right? Fit cohorts that the model itself produced, small and large."""

import functools

import numpy as np
import pandas as pd

import cpsych
from analysis.measuring import publish
from cpsych.evaluation.recovery.origins import default_origin
from cpsych.evaluation.recovery.scenario import Protocol, Scenario
from cpsych.inference.misfit import misses
from cpsych.models.split_ql import SPLIT_QL
from cpsych.parallel.crew import Crew

SIZES, N_COHORTS = (30, 600), 20


def verdict(n_people: int, seed: int) -> dict[str, object]:
    origin = default_origin(SPLIT_QL)
    scenario = Scenario(SPLIT_QL, origin.mu, origin.sigma, Protocol(n_people, 100, "1"))
    cohort, _ = scenario.simulate(np.random.default_rng([n_people, seed]))
    fit = cpsych.fit(cohort, SPLIT_QL, "bayes", seed=seed, jobs=1)
    statuses = {name: part["status"] for name, part in fit.assessment.items()}
    widest = misses(pd.DataFrame(fit.checks))["gap"].max()
    return {"people": n_people, "seed": seed, **statuses, "widest_gap": widest, "rounds": len(fit.run["attempts"])}


def main() -> None:
    rows = []
    for size in SIZES:
        rows += Crew().map(functools.partial(verdict, size), range(1, N_COHORTS + 1))
        publish("verdicts", pd.DataFrame(rows))


if __name__ == "__main__":
    main()
