"""How a sweep's time and a fit's memory grow from 617 to 6,170 simulated people, under Split-QL."""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import cpsych
from analysis.measuring import publish, watch
from cpsych.inference.draws import Draws, Sampling
from cpsych.inference.population.design import build_design
from cpsych.inference.posterior import sample_posterior
from cpsych.inference.sampler.chains import Chains, Start
from cpsych.modelling.split_ql import SPLIT_QL
from cpsych.support.executor import ALL_CORES
from cpsych.tasks.registry import get_task
from cpsych.workflows.recovery.generating_populations import default_population
from cpsych.workflows.recovery.scenario import Protocol, Scenario

SIZES = (617, 6_170)
TUNE, N_ROUNDS = 250, 7


def simulated(n_people: int) -> cpsych.Cohort:
    population = default_population(SPLIT_QL, get_task("igt"))
    scenario = Scenario(SPLIT_QL, population.mu, population.sigma, Protocol(n_people, 100, "1"))
    return scenario.simulate(np.random.default_rng(1))[0]


def fit(n_people: int, folder: Path) -> None:
    """Fit, save and report, as the command does. Every size makes the same number of sweeps."""
    result = cpsych.fit(simulated(n_people), SPLIT_QL, "bayes", tune=TUNE, thin=1, resume=folder / "unfinished")
    cpsych.report(result.save(folder / "fit"))


def ms_a_sweep(warm: Draws) -> float:
    """The time by the clock in which all the chains make one sweep."""
    assert warm.proposals is not None
    ends, rngs = map(Start, warm.hyper[:, -1], warm.latent[:, -1]), np.random.default_rng(1).spawn(4)
    chains = Chains(warm.hierarchy, warm.proposals, ends, rngs, ALL_CORES)
    n_sweeps, start = 30 * max(SIZES) // warm.latent.shape[2], time.perf_counter()
    chains.run(warm.proposals, np.ones(n_sweeps), 1, 0.0)
    return 1e3 * (time.perf_counter() - start) / n_sweeps


def main() -> None:
    cohorts = [simulated(size) for size in SIZES]
    warm = [sample_posterior(SPLIT_QL, each, build_design(each), Sampling(4, 10, TUNE, 1), 1) for each in cohorts]
    # The sizes take turns, because a shared machine's speed drifts from one minute to the next.
    sweeps = np.median([[ms_a_sweep(each) for each in warm] for _ in range(N_ROUNDS)], axis=0)
    rows = []
    for size, sweep in zip(SIZES, sweeps, strict=True):
        with tempfile.TemporaryDirectory() as folder:
            usage = watch([sys.executable, "-m", "analysis.benchmark_scaling", str(size), folder])
        rows.append({"people": size, "ms_a_sweep": sweep, **usage._asdict()})
    table = pd.DataFrame(rows)
    publish("scaling", table.join((table / table.iloc[0]).add_suffix("_ratio")))


if __name__ == "__main__":
    fit(int(sys.argv[1]), Path(sys.argv[2])) if sys.argv[1:] else main()
