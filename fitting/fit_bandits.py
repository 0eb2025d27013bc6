"""The bandit's models on two public data sets, which must be under ``$CPSYCH_DATA/tasks``."""

import os
from pathlib import Path

import pandas as pd

import cpsych
from fitting.saved import TABLES, convergence, fitted

MODELS = ("banditNarm_delta", "ql", "split-ql", "split-ql-egreedy")
STUDIES = {
    "zorowitz": ("prl_zorowitz2023/data.csv.gz", {"block": "none", "best": "correct"}, None),
    "dezfouli": ("bandit2_dezfouli2019/choices_diagno.csv.zip", {"choice": "key", "block": "trial"}, "diag"),
}


def main() -> None:
    runs, medians = [], {}
    for model in MODELS:
        for study, (file, columns, by) in STUDIES.items():
            cohort = cpsych.read(Path(os.environ["CPSYCH_DATA"], "tasks", file), task="bandit", columns=columns)
            fit = fitted(f"{study}-{model}", cohort, model, by=by)
            alone, statuses = pd.DataFrame(fit.mle), {name: part["status"] for name, part in fit.assessment.items()}
            runs.append({"study": study, **convergence(fit), **statuses, "bic": alone["bic"].sum()})
            medians[study, model] = fit.summary()
            pd.DataFrame(runs).round(4).to_csv(TABLES / "bandit_fits.csv", index=False)
            table = pd.concat(medians, names=["study", "model"]).reset_index(level=[0, 1])
            table.round(4).to_csv(TABLES / "bandit_population.csv", index=False)
    print(pd.DataFrame(runs).to_string(index=False))


if __name__ == "__main__":
    main()
