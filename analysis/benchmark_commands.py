"""How long a user waits: for ``--help``, and for a default fit of 30 people to its report, the first time and later."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import cpsych
from analysis.measuring import publish
from cpsych.inference.individual.axis import NaturalAxis
from cpsych.kernels.likelihood import Likelihood
from cpsych.tasks.find_model import get_model

N_ROUNDS = 2
MODELS_TO_COMPILE = ("split-ql", "split-ql-habit")


def seconds(command: list[str], **environment: str) -> float:
    start = time.perf_counter()
    subprocess.run(command, stdout=subprocess.DEVNULL, check=True, env=os.environ | environment)
    return time.perf_counter() - start


def seconds_to_compile(name: str, cohort: cpsych.Cohort) -> float:
    """All the kernels of a default fit. A user's own model takes the same path as a built-in one."""
    model, start = get_model(name), time.perf_counter()
    points = np.full((1, len(model.names)), 0.5)
    for_mle = [NaturalAxis(parameter).natural for parameter in model.parameters]
    Likelihood(model, cohort)(points)
    for likelihood in (Likelihood(model, cohort, for_mle), Likelihood.latent(model, cohort)):
        likelihood(points)
        likelihood.with_gradient(points)
    return time.perf_counter() - start


def main() -> None:
    program = str(Path(sys.executable).with_name("cpsych"))
    rows = [("--help", statistics.median(seconds([program, "--help"]) for _ in range(11)))]
    with tempfile.TemporaryDirectory() as folder:
        source = f"{folder}/trials.csv"
        cpsych.load("steingroever", study="Horstmann").take(list(range(30))).to_frame().to_csv(source, index=False)
        for number in range(N_ROUNDS):
            for model in ("split-ql", "orl"):
                command = [program, "fit", source, "--model", model, "--out", f"{folder}/fit", "--force", "--quiet"]
                for when in ("first", "later"):
                    cache = f"{folder}/{model}-{number}"
                    rows.append((f"fit --model {model}, {when}", seconds(command, CPSYCH_CACHE=cache)))
        os.environ["CPSYCH_CACHE"] = f"{folder}/kernels"
        rows += [(f"compile {model}", seconds_to_compile(model, cpsych.read(source))) for model in MODELS_TO_COMPILE]
    table = pd.DataFrame(rows, columns=["command", "seconds"])
    publish("commands", table.groupby("command", sort=False).median().reset_index())


if __name__ == "__main__":
    main()
