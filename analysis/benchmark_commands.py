"""How long a user waits: for ``--help``, and for a default fit of 30 people to its report, the first time and later."""

import itertools
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd

import cpsych
from analysis.measuring import publish

N_ROUNDS = 3


def seconds(command: list[str], **environment: str) -> float:
    start = time.perf_counter()
    subprocess.run(command, stdout=subprocess.DEVNULL, check=True, env=os.environ | environment)
    return time.perf_counter() - start


def main() -> None:
    program = str(Path(sys.executable).with_name("cpsych"))
    rows = [("--help", statistics.median(seconds([program, "--help"]) for _ in range(11)))]
    with tempfile.TemporaryDirectory() as folder:
        source = f"{folder}/trials.csv"
        cpsych.load("steingroever", study="Horstmann").take(list(range(30))).to_frame().to_csv(source, index=False)
        for number in range(N_ROUNDS):
            for model, when in itertools.product(("split-ql", "orl"), ("first", "later")):
                command = [program, "fit", source, "--model", model, "--out", f"{folder}/fit", "--force", "--quiet"]
                rows.append((f"fit --model {model}, {when}", seconds(command, CPSYCH_CACHE=f"{folder}/{number}")))
    table = pd.DataFrame(rows, columns=["command", "seconds"])
    publish("commands", table.groupby("command", sort=False).median().reset_index())


if __name__ == "__main__":
    main()
