"""How long a user waits: for ``--help``, and for a default fit of 30 people from the command to its report."""

import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd

import cpsych
from analysis.measuring import publish


def seconds(command: list[str], repeats: int) -> float:
    """The median, which leaves out a first run that compiles."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        subprocess.run(command, stdout=subprocess.DEVNULL, check=True)
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def main() -> None:
    program = str(Path(sys.executable).with_name("cpsych"))
    rows = [
        ("python -c pass", seconds([sys.executable, "-c", "pass"], 11)),
        ("--help", seconds([program, "--help"], 11)),
    ]
    with tempfile.TemporaryDirectory() as folder:
        source = f"{folder}/trials.csv"
        cpsych.load("steingroever", study="Horstmann").take(list(range(30))).to_frame().to_csv(source, index=False)
        for model in ("split-ql", "orl"):
            command = [program, "fit", source, "--model", model, "--out", f"{folder}/fit", "--force", "--quiet"]
            rows.append((f"fit --model {model}", seconds(command, 3)))
    publish("commands", pd.DataFrame(rows, columns=["command", "seconds"]))


if __name__ == "__main__":
    main()
