"""Compare all eleven models on Steingroever's 617 people, and check the ranking on Ahn's 129.

If it is stopped, a second run goes on from ``results/compare_models.unfinished``, and its time then says nothing.
"""

import shutil
import time

import pandas as pd

import cpsych
from fitting.saved import FOLDERS, TABLES


def main() -> None:
    steingroever, unfinished = cpsych.load("steingroever"), FOLDERS / "compare_models.unfinished"
    wall, processor = time.perf_counter(), time.process_time()
    result = cpsych.compare(steingroever, folds=5, test="ahn2014", resume=unfinished)
    times = {"seconds": time.perf_counter() - wall, "processor_seconds": time.process_time() - processor}
    result.save(FOLDERS / "compare_models", force=True)
    shutil.rmtree(unfinished)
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
        "times": pd.DataFrame([times]).round(),
    }
    for name, table in tables.items():
        table.round(6).to_csv(TABLES / f"compare_{name}.csv", index=False)
    print(*result.notes, *result.warnings, result.run["verdict"], sep="\n")


if __name__ == "__main__":
    main()
