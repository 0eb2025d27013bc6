import numpy as np
import pytest

from cpsych.tasks.find_model import get_model
from cpsych.workflows.recovery.scenario import Protocol, Scenario


@pytest.fixture(scope="session")
def simulated():
    """Make a cohort that follows a model, with every latent mu and sigma the same."""

    def simulate(model, n_people, n_trials=60, seed=0, mu=0.3, sigma=0.6):
        definition = get_model(model)
        ones = np.ones(len(definition.names))
        scenario = Scenario(definition, mu * ones, sigma * ones, Protocol(n_people, n_trials, "1"))
        return scenario.simulate(np.random.default_rng(seed))[0]

    return simulate
