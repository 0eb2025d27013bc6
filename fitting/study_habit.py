"""``split-ql-habit`` on Steingroever's people, and then on those who had no part in its design."""

import pandas as pd

import cpsych
from fitting.saved import TABLES, compared, convergence, fitted

MODEL = "split-ql-habit"


def main() -> None:
    steingroever = cpsych.load("steingroever")
    fit = fitted(f"steingroever-{MODEL}", steingroever, MODEL, "bayes", seed=1)
    print(fit, flush=True)
    heldout = compared("habit", steingroever, [MODEL], folds=5, test="ahn2014").assign(dataset="steingroever")
    heldout.loc[heldout["fold"] == 0, "dataset"] = "ahn2014"
    sums = heldout.groupby("dataset")[["loglik", "n_trials"]].sum()
    print(losses := (-sums["loglik"] / sums["n_trials"]).rename("loss").reset_index(), flush=True)
    fits = {"steingroever": fit}
    for name in ("ahn2014", "igt_fridberg2010"):
        fits[name] = fitted(f"{name}-{MODEL}", name, MODEL, "bayes", by="group")
    verdicts = {
        name: pd.DataFrame([convergence(each) | {part: its["status"] for part, its in each.assessment.items()}])
        for name, each in fits.items()
    }
    tables = {
        "fits": pd.concat(verdicts, names=["dataset"]).reset_index(level=0),
        "heldout": losses,
        "population": pd.DataFrame(fit.population).drop(columns="group"),
        "effects": pd.concat({name: each.effects for name, each in fits.items()}, names=["dataset"]).reset_index(
            level=0
        ),
        "recovery": cpsych.recover(like=fit, subjects=200, method="bayes").recovery,
    }
    for name, table in tables.items():
        table.round(4).to_csv(TABLES / f"habit_{name}.csv", index=False)


if __name__ == "__main__":
    main()
