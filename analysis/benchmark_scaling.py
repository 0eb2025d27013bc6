"""How a fit's time and memory grow from 617 to 6,170 simulated people, under Split-QL."""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import cpsych
from analysis.measuring import publish, watch
from cpsych.modelling.split_ql import SPLIT_QL
from cpsych.tasks.registry import get_task
from cpsych.workflows.recovery.generating_populations import default_population
from cpsych.workflows.recovery.scenario import Protocol, Scenario

SIZES = (617, 6_170)
TUNE = 250


def simulated(n_people: int) -> cpsych.Cohort:
    population = default_population(SPLIT_QL, get_task("igt"))
    scenario = Scenario(SPLIT_QL, population.mu, population.sigma, Protocol(n_people, 100, "1"))
    return scenario.simulate(np.random.default_rng(1))[0]


def fit(n_people: int, correlated: bool, folder: Path) -> None:
    """Fit, save and report, as the command does. Every size makes the same number of sweeps."""
    options = {"correlated": correlated, "tune": TUNE, "thin": 1, "resume": folder / "unfinished"}
    cpsych.report(cpsych.fit(simulated(n_people), SPLIT_QL, "bayes", **options).save(folder / "fit"))


def main() -> None:
    cpsych.fit(simulated(8), SPLIT_QL, "bayes", thin=1)  # compiles
    tables = []
    for population in ("independent", "correlated"):
        command = [sys.executable, "-m", "analysis.benchmark_scaling", population]
        with tempfile.TemporaryDirectory() as folder:
            usage = pd.DataFrame([watch([*command, str(size), f"{folder}/{size}"]) for size in SIZES])
        sizes = pd.DataFrame({"population": population, "people": SIZES})
        tables.append(sizes.join([usage, (usage / usage.iloc[0]).add_suffix("_ratio")]))
    publish("scaling", pd.concat(tables))


if __name__ == "__main__":
    fit(int(sys.argv[2]), sys.argv[1] == "correlated", Path(sys.argv[3])) if sys.argv[1:] else main()
