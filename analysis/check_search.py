"""Does the default search find the maximum? Compare it with one of 20 times the effort, on all 617 people.

Name models on the command line to check only those.
"""

import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd

import cpsych
from cpsych.inference.individual.estimates import estimate_individuals
from cpsych.tasks.find_model import get_model

OUTPUT = Path(__file__).parent / "output" / "search.csv"
TOLERANCES = {"split-ql": 0.01, "split-ql-egreedy": 1.0}  # nats


def main(names: list[str]) -> None:
    cohort, rows = cpsych.load("steingroever"), pd.read_csv(OUTPUT).query("model not in @names").to_dict("records")
    for name in names:
        model, tolerance = get_model(name), TOLERANCES[name]
        estimate_individuals(model, cohort.take([0]))  # compiles
        start = time.process_time()
        default = estimate_individuals(model, cohort, seed=1)["loglik"]
        seconds = time.process_time() - start
        thorough = estimate_individuals(model, cohort, seed=2, effort=20, intervals=False)["loglik"]
        shortfall = np.maximum(thorough - default, 0)
        rows.append(
            {
                "model": name,
                "tolerance": tolerance,
                "share_within": (shortfall <= tolerance).mean(),
                "total_shortfall": shortfall.sum(),
                "loglik": default.sum(),
                "processor_seconds": seconds,
            }
        )
        print(rows[-1], flush=True)
    pd.DataFrame(rows).round(4).to_csv(OUTPUT, index=False)


if __name__ == "__main__":
    main(sys.argv[1:] or list(TOLERANCES))
