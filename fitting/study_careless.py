"""``--careless`` beside the attention checks of Zorowitz et al. (2023), and what it does to effects of symptoms."""

import pandas as pd

import cpsych
from analysis.check_careless import auc
from fitting.saved import TABLES, convergence, fitted

NAME, MODEL, FORMULA = "prl_zorowitz2023", "two-rates", "~ gad7 + seven_up"


def main() -> None:
    everybody = cpsych.load(NAME)
    cohort = everybody.take(everybody.people.query("group.notna()").index)
    is_inattentive = (cohort.people["group"] == "inattentive").to_numpy()
    fits = {
        "everybody": fitted(f"{NAME}-symptoms", cohort, MODEL, "bayes", formula=FORMULA),
        "careless": fitted(f"{NAME}-symptoms-careless", cohort, MODEL, "bayes", formula=FORMULA, careless=True),
        # The symptom scores of the inattentive give them away, so the AUC is from a fit that knows only the choices.
        "choices alone": fitted(f"{NAME}-careless", cohort, MODEL, "bayes", careless=True),
    }
    runs = []
    for name, fit in fits.items():
        run = {"fit": name, **convergence(fit)}
        if fit.careless is not None:
            run |= {"auc": auc(fit.data.people["p_careless"], is_inattentive), "share": fit.careless["mean"][0]}
        runs.append(run)
    effects = pd.concat({name: fit.effects for name, fit in fits.items()}, names=["fit"]).reset_index(level=0)
    pd.DataFrame(runs).round(4).to_csv(TABLES / "careless_fits.csv", index=False)
    effects.round(4).to_csv(TABLES / "careless_effects.csv", index=False)
    print(*runs, effects, fits["careless"].careless, sep="\n")


if __name__ == "__main__":
    main()
