"""Measure how the time and memory of `cpsych.read` grow with the number of people.

python -m analysis.benchmark_reading
"""

import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd

import cpsych

COHORT_SIZES = (6_170, 61_700)
N_TRIALS = 100
OUTPUT = Path(__file__).parent / "output" / "benchmark_reading.csv"


def write_layouts(folder: Path, n_people: int) -> dict[str, Path]:
    """Random choices under the classic payoffs, as a long table, the same shuffled, wide tables and a log."""
    rng = np.random.default_rng(0)
    deck = rng.integers(4, size=(n_people, N_TRIALS))
    is_loss = rng.random(deck.shape) < np.array([0.5, 0.1, 0.5, 0.1])[deck]
    win, loss = np.array([100, 100, 50, 50])[deck], is_loss * np.array([-250, -1250, -50, -250])[deck]
    (folder / "wide").mkdir(parents=True)
    for part, values in (("choice", deck + 1), ("wi", win), ("lo", loss)):
        pd.DataFrame(values).add_prefix("trial_").to_csv(folder / "wide" / f"{part}_{N_TRIALS}.csv")
    subject, trial = np.indices(deck.shape)
    columns = {"subject": subject, "trial": trial + 1, "choice": deck + 1, "win": win, "loss": loss}
    table = pd.DataFrame({name: values.ravel() for name, values in columns.items()})
    table.to_csv(folder / "long.csv", index=False)
    table.sample(frac=1, random_state=0).to_csv(folder / "shuffled.csv", index=False)
    # Nearly every check has work to do here: blocks, running money, a site, and rows that are no trials.
    log = table.assign(block=trial.ravel() // 20, trial=trial.ravel() % 20, site="north", screen="card")
    log["cash"] = 2000 + (win + loss).cumsum(axis=1).ravel()
    breaks = log.loc[log["trial"] == 19, ["subject", "site"]].assign(screen="break")
    pd.concat([log, breaks]).sort_index(kind="stable").convert_dtypes().to_csv(folder / "log.csv", index=False)
    return {name: folder / f"{name}.csv" for name in ("long", "shuffled", "log")} | {"wide": folder / "wide"}


def peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def measure(path: Path) -> dict[str, float]:
    """Processor seconds and the rise in peak memory, imports aside."""
    read = cpsych.read
    memory_before, started = peak_megabytes(), time.process_time()
    n_people = len(read(path))
    megabytes = peak_megabytes() - memory_before
    # Every size does the same work in all, so that a short run cannot fall into a lucky quiet moment.
    n_reads = max(COHORT_SIZES) // n_people
    for _ in range(n_reads - 1):
        read(path)
    return {"people": n_people, "seconds": (time.process_time() - started) / n_reads, "megabytes": megabytes}


def main() -> None:
    rows = []
    # Peak memory never falls, so every step gets a new process.
    with tempfile.TemporaryDirectory() as folder, ProcessPoolExecutor(1, max_tasks_per_child=1) as fresh:
        cohorts = [fresh.submit(write_layouts, Path(folder, str(size)), size).result() for size in COHORT_SIZES]
        for layouts in cohorts:
            rows += [{"layout": name, **fresh.submit(measure, path).result()} for name, path in layouts.items()]
    table = pd.DataFrame(rows).sort_values(["layout", "people"])
    for column in ("people", "seconds", "megabytes"):
        table[f"{column}_ratio"] = table[column] / table.groupby("layout")[column].transform("first")
    OUTPUT.parent.mkdir(exist_ok=True)
    table.round(1).to_csv(OUTPUT, index=False)
    print(table.round(1).to_string(index=False))


if __name__ == "__main__":
    main()
