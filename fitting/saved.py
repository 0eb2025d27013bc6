"""What the fitting scripts share: a fit is saved whole outside version control, and is not made twice."""

import time
from pathlib import Path
from typing import Any

import pandas as pd

import cpsych

TABLES = Path(__file__).parent / "results"
FOLDERS = Path(__file__).parents[1] / "results"


def fitted(name: str, *arguments: Any, **options: Any) -> cpsych.Fit:
    """`cpsych.fit`, or its result from ``results/<name>``. Delete that folder to fit again."""
    if not (FOLDERS / name).exists():
        start = time.process_time()
        cpsych.fit(*arguments, **options).save(FOLDERS / name)
        print(f"{name}: {time.process_time() - start:.0f} processor seconds", flush=True)
    return cpsych.Fit.load(FOLDERS / name)


def convergence(fit: cpsych.Fit) -> dict[str, Any]:
    run = fit.run
    return {
        "model": run["model"],
        "seed": run["seed"],
        **{key: run[key] for key in ("converged", "max_r_hat", "min_ess_bulk", "min_ess_tail")},
        "people_flagged": len(run["flagged_subjects"]),
        "sweeps_a_draw": run["sampling"]["thin"],
    }


def compared(name: str, *arguments: Any, **options: Any) -> pd.DataFrame:
    """The table ``heldout`` of `cpsych.compare`, kept in the same way."""
    if not (folder := FOLDERS / f"{name}-compare").exists():
        start = time.process_time()
        cpsych.compare(*arguments, **options).save(folder)
        print(f"{folder.name}: {time.process_time() - start:.0f} processor seconds", flush=True)
    return pd.read_csv(folder / "heldout.csv", dtype={"subject": str})
