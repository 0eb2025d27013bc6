"""Compare all eleven models on Steingroever's 617 people, and check the ranking on Ahn's 129.

Each model's result is saved as it finishes, and a second run takes up where the first stopped. Models named on the
command line are fitted again with longer chains, as in ``python -m fitting.compare_models vpp=8``.
"""

import sys
import time
from pathlib import Path

import pandas as pd

import cpsych
from fitting.saved import FOLDERS, TABLES

THIN = 2


def assess(name: str, thin: int, steingroever: cpsych.Cohort, ahn: cpsych.Cohort) -> Path:
    """The folder of one model's result, which is made and timed if it is not there yet."""
    folder = FOLDERS / "compare_models" / f"{name}-thin-{thin}"
    if not folder.exists():
        wall, processor = time.perf_counter(), time.process_time()
        result = cpsych.compare(steingroever, [name], folds=5, test=ahn, thin=thin)
        times = {"seconds": time.perf_counter() - wall, "processor_seconds": time.process_time() - processor}
        result.tables["times"] = pd.DataFrame([{"model": name, "thin": thin} | times]).round(1)
        result.save(folder)
        print(name, times, result.tables["fits"].iloc[0].to_dict(), flush=True)
    return folder


def main(longer: dict[str, int]) -> None:
    steingroever, ahn = cpsych.load("steingroever"), cpsych.load("ahn2014")
    names = cpsych.list_models()["model"].unique()
    folders = [
        assess(name, thin, steingroever, ahn) for name, thin in [*longer.items(), *((name, THIN) for name in names)]
    ]
    result = cpsych.compare(steingroever, folds=5, test=ahn, reuse=folders)
    individual, horstmann = result.tables["individual"], cpsych.read(steingroever, study="Horstmann").labels
    summed = individual[individual["subject"].isin(horstmann)].groupby("model")[["loglik", "aic", "bic"]].sum()
    tables = {
        "steingroever": result.tables["comparison_folds"],
        "steingroever_pairs": result.tables["pairs_folds"],
        "ahn": result.comparison,
        "ahn_pairs": result.tables["pairs"],
        "fits": result.tables["fits"],
        "population": result.tables["population"],
        "horstmann": summed.sort_values("bic").reset_index(),
        "times": pd.concat(pd.read_csv(folder / "times.csv") for folder in folders),
    }
    for name, table in tables.items():
        table.round(6).to_csv(TABLES / f"compare_{name}.csv", index=False)
    print(*result.notes, *result.warnings, result.run["verdict"], sep="\n")


if __name__ == "__main__":
    main({name: int(thin) for name, thin in (argument.split("=") for argument in sys.argv[1:])})
