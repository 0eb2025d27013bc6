"""This checkout beside another: on 30 people a default fit, the kernel and a sweep; and reading 6,170 people.

    python -m analysis.benchmark_release FOLDER [MODEL ...]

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
from analysis.benchmark_reading import write_layouts
from analysis.measuring import publish

MODELS, SEEDS = ("split-ql", "orl"), range(1, 6)
_WORK = ("kernel", "kernel with gradient", "sweeps as tuned", "sweeps of equal moves", "reading")

# Run in either checkout. The sweeps that are timed follow a full warm-up, which is not thinned. Warm-up gives slow
# people more moves a sweep in some runs and not in others, so a sweep is also timed with one round of moves for all.
_INNER = """
import sys, time, timeit, numpy as np, cpsych
from cpsych.kernels.likelihood import Likelihood
from cpsych.inference.sampler.chains import Chains
run, sweeps = Chains.run, []
def timed(chains, proposals, temperatures, thin, *rest):
    for each in [proposals, proposals._replace(repeats=proposals.repeats * 0 + 1)] * (thin > 1):
        once = lambda: run(chains, each, np.ones(100), 1, 0.0)
        sweeps.append(min(timeit.repeat(once, timer=time.process_time, number=1, repeat=8)) / 100)
    return run(chains, proposals, temperatures, thin, *rest)
Chains.run = timed
fit = cpsych.fit("trials.csv", sys.argv[1], "bayes", draws=10, thin=2, seed=int(sys.argv[2]), jobs=1)
likelihood, points = Likelihood.latent(fit.model, fit.data), np.zeros((1, 200, len(fit.model.names)))
def fastest(work):
    return min(timeit.repeat(lambda: work(points), timer=time.process_time, number=1, repeat=30))
reading = min(timeit.repeat(lambda: cpsych.read("long.csv"), timer=time.process_time, number=1, repeat=2))
print(fastest(likelihood), fastest(likelihood.with_gradient), *sweeps, reading)
"""


def seconds(checkout: Path, folder: str, model: str, seed: int) -> dict[str, float]:
    def run(*arguments: str) -> str:
        environment = os.environ | {"PYTHONPATH": str(checkout.resolve())}
        return subprocess.check_output([sys.executable, *arguments], cwd=folder, env=environment, text=True)

    start = time.perf_counter()
    run("-m", "cpsych", "fit", "trials.csv", "--model", model, "--seed", str(seed), "--force", "--quiet")
    whole = time.perf_counter() - start
    return {"fit": whole} | dict(zip(_WORK, map(float, run("-c", _INNER, model, str(seed)).split()), strict=True))


def main() -> None:
    checkouts, rows = {"this": Path(cpsych.__file__).parents[1], "other": Path(sys.argv[1])}, []
    with tempfile.TemporaryDirectory() as folder:
        cohort = cpsych.load("steingroever", study="Horstmann").take(list(range(30)))
        cohort.to_frame().to_csv(f"{folder}/trials.csv", index=False)
        write_layouts(Path(folder), 6_170)
        for model in sys.argv[2:] or MODELS:
            for seed in (0, *SEEDS):
                times = pd.DataFrame({name: seconds(path, folder, model, seed) for name, path in checkouts.items()})
                rows += [times.rename_axis("work").assign(model=model)] * (seed in SEEDS)  # the first run may compile
    means = pd.concat(rows).groupby(["model", "work"], sort=False).mean()
    publish("release_speed", means.assign(ratio=means["this"] / means["other"]).reset_index())


if __name__ == "__main__":
    main()
