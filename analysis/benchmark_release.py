"""A default fit of 30 people, from the command to its report, beside another checkout of cpsych.

    python -m analysis.benchmark_release FOLDER

The two take turns on the same seeds, since the seed decides how many rounds are sampled.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd

import cpsych
from analysis.measuring import publish

MODELS, SEEDS = ("split-ql", "orl"), range(1, 6)


def seconds(checkout: Path, folder: str, model: str, seed: int) -> float:
    options = ["--model", model, "--seed", str(seed), "--out", "fit", "--force", "--quiet"]
    start = time.perf_counter()
    subprocess.run(
        [sys.executable, "-m", "cpsych", "fit", "trials.csv", *options],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": str(checkout.resolve())},
        capture_output=True,
        check=True,
    )
    return time.perf_counter() - start


def main() -> None:
    checkouts, rows = {"this": Path(cpsych.__file__).parents[1], "other": Path(sys.argv[1])}, []
    with tempfile.TemporaryDirectory() as folder:
        cohort = cpsych.load("steingroever", study="Horstmann").take(list(range(30)))
        cohort.to_frame().to_csv(f"{folder}/trials.csv", index=False)
        for model in MODELS:
            for seed in (0, *SEEDS):
                times = {name: seconds(checkout, folder, model, seed) for name, checkout in checkouts.items()}
                rows += [{"model": model, **times}] * (seed in SEEDS)  # the first run may compile
    means = pd.DataFrame(rows).groupby("model", sort=False).mean()
    publish("release_speed", means.assign(ratio=means["this"] / means["other"]).reset_index())


if __name__ == "__main__":
    main()
