from dataclasses import replace

import numpy as np
import pytest

import cpsych
from tests.cohorts import QUICK, simulated


@pytest.fixture(scope="package")
def fit():
    """Two groups with their own spreads and slopes of age. Short chains serve, since tests take the draws as given."""
    rng = np.random.default_rng(0)
    age, group = rng.uniform(20, 70, 32).round(3), np.tile(["patient", "control"], 16)
    latent = rng.normal(0, 0.4, (32, 2)) + np.column_stack([(age - 45) / 20, group == "patient"])
    cohort = simulated("wsls", latent, age=age, group=group)
    cohort = replace(cohort, people=cohort.people.assign(subject=[f"secret{number}" for number in range(32)]))
    options = {"by": "group", "formula": "~ group * age", "own_spread": True}
    found = cpsych.fit(cohort, "wsls", "bayes", jobs=1, **options, **QUICK)
    return replace(found, run=found.run | {"converged": True})


@pytest.fixture(scope="package")
def norms(fit):
    return cpsych.norms(fit)


@pytest.fixture(scope="package")
def new():
    return simulated("wsls", [[0.5, 0.2], [-0.6, 1.2]], seed=1, age=[60, 30], group=["control", "patient"])
