"""Are group differences calibrated? Count false alarms in studies with no effect, and find planted effects."""

import time
from pathlib import Path
from typing import Any

import pandas as pd

import cpsych

OUTPUT = Path(__file__).parent / "output" / "effects.csv"
STUDIES: list[dict[str, Any]] = [
    {"model": "wsls", "effect": {"p_stay": 0}, "subjects": 32, "repeats": 100, "seed": 1},
    {"model": "wsls", "effect": {"p_stay": 1}, "subjects": 64, "repeats": 20, "seed": 2},
    {"model": "split-ql", "effect": {"w_neg": -1}, "subjects": 64, "repeats": 10, "seed": 3, "thin": 2},
]


def main() -> None:
    tables = []
    for options in STUDIES:
        start = time.process_time()
        result = cpsych.recover(**options).tables
        about = {
            "model": options["model"],
            "subjects": options["subjects"],
            "converged": result["fits"]["converged"].sum(),
            "max_r_hat": result["fits"]["max_r_hat"].max(),
            "processor_seconds": round(time.process_time() - start),
        }
        tables.append(result["power"].assign(**about))
        print(tables[-1].round(3).to_string(index=False), flush=True)
        pd.concat(tables).round(4).to_csv(OUTPUT, index=False)


if __name__ == "__main__":
    main()
