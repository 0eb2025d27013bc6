"""How a sweep's time and a fit's memory grow from 617 to 6,170 simulated people, under Split-QL."""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import cpsych
from analysis.measuring import publish, watch
from cpsych.evaluation.recovery.origins import default_origin
from cpsych.evaluation.recovery.scenario import Protocol, Scenario
from cpsych.models.split_ql import SPLIT_QL

SIZES = (617, 6_170)


def fit(n_people: int, folder: Path) -> None:
    """Fit, save and report, as the command does. Every size makes the same number of sweeps."""
    origin, ticks = default_origin(SPLIT_QL), []
    cohort, _ = Scenario(SPLIT_QL, origin.mu, origin.sigma, Protocol(n_people, 100, "1")).simulate(
        np.random.default_rng(1)
    )

    def note(stage: str, done: int, total: int) -> None:
        if stage == "Sampling":
            ticks.append((done, time.perf_counter()))

    result = cpsych.fit(cohort, SPLIT_QL, "bayes", tune=250, thin=1, resume=folder / "unfinished", progress=note)
    cpsych.report(result.save(folder / "fit"))
    sweeps, seconds = np.subtract(ticks[-1], ticks[0])
    (folder / "sweep").write_text(str(1e3 * seconds / sweeps))


def main() -> None:
    rows = []
    for size in SIZES:
        with tempfile.TemporaryDirectory() as folder:
            usage = watch([sys.executable, "-m", "analysis.benchmark_scaling", str(size), folder])
            rows.append({"people": size, "ms_a_sweep": float(Path(folder, "sweep").read_text()), **usage._asdict()})
    table = pd.DataFrame(rows)
    publish("scaling", table.join((table / table.iloc[0]).add_suffix("_ratio")))


if __name__ == "__main__":
    fit(int(sys.argv[1]), Path(sys.argv[2])) if sys.argv[1:] else main()
