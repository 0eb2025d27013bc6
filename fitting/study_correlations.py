"""What ``--correlated`` adds to the prediction of new people and to recovery, on Steingroever and on a retest.

python -m fitting.study_correlations [DATASET ...]
"""

import sys

import pandas as pd

import cpsych
from cpsych.workflows.comparison.ranking import per_trial
from fitting.saved import TABLES, compared, convergence, fitted

STUDIES = {"steingroever": "split-ql", "igt_playpass_haynes2024": "playpass_orl"}
N_SIMULATED = 200


def study(name: str, model: str) -> dict[str, pd.DataFrame]:
    cohort = cpsych.load(name)
    fit = fitted(f"{name}-{model}-correlated", cohort, model, "bayes", correlated=True)
    plain, correlated = (
        compared(f"{name}-{model}{'-correlated' * flag}", cohort, [model], correlated=flag)
        .groupby("subject")[["loglik", "n_trials"]]
        .sum()
        for flag in (False, True)
    )
    n_trials = plain["n_trials"]
    gain, error = per_trial(correlated["loglik"] - plain["loglik"], n_trials)
    losses = {"independent": -plain["loglik"].sum(), "correlated": -correlated["loglik"].sum()}
    summary = {key: loss / n_trials.sum() for key, loss in losses.items()} | {"gain": gain, "gain_se": error}
    recovered = [
        cpsych.recover(like=fit, subjects=N_SIMULATED, method="bayes", correlated=flag) for flag in (False, True)
    ]
    return {
        "heldout": pd.DataFrame([convergence(fit) | summary]),
        "pairs": pd.DataFrame(fit.correlations),
        "recovery": pd.concat(
            [
                each.recovery.assign(correlated=each.run["options"]["correlated"], converged=each.converged)
                for each in recovered
            ]
        ),
        "planted": recovered[1].tables["population"].query("statistic.str.startswith('correlation')"),
    }


def main() -> None:
    for name in sys.argv[1:] or STUDIES:
        for part, table in study(name, STUDIES[name]).items():
            path = TABLES / f"correlated_{part}.csv"
            others = pd.read_csv(path).query("dataset != @name") if path.exists() else None
            pd.concat([others, table.assign(dataset=name)[["dataset", *table]]]).round(4).to_csv(path, index=False)


if __name__ == "__main__":
    main()
