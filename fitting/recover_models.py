"""Recover each model's parameters at 100 people × 100 trials, and see which models can be told apart.

Each result is saved as it finishes, and a second run takes up where the first stopped.
"""

import time
from typing import Any

import pandas as pd

import cpsych
from fitting.saved import FOLDERS, TABLES

N_REPEATS = 3


def recovered(name: str, **options: Any) -> dict[str, pd.DataFrame]:
    """The tables of `cpsych.recover`, from ``results/recover_models/<name>`` if they are there."""
    folder = FOLDERS / "recover_models" / name
    if not folder.exists():
        start = time.process_time()
        cpsych.recover(**options).save(folder)
        print(f"{name}: {time.process_time() - start:.0f} processor seconds", flush=True)
    return {path.stem: pd.read_csv(path) for path in folder.glob("*.csv")}


def write(name: str, tables: list[pd.DataFrame]) -> None:
    pd.concat(tables).round(4).to_csv(TABLES / f"recover_{name}.csv", index=False)


def main() -> None:
    names = list(cpsych.list_models()["model"].unique())
    each = [recovered(name, model=name, repeats=N_REPEATS, thin=2) for name in names]
    write("parameters", [tables["recovery"] for tables in each])
    write("tradeoffs", [tables["tradeoffs"] for tables in each])
    write("fits", [tables["fits"].query("method == 'bayes'") for tables in each])
    write("confusion", [recovered("all-by-mle", models=names, subjects=16, method="mle")["confusion"]])


if __name__ == "__main__":
    main()
