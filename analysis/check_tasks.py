"""Each of hBayesDM's models with default options on its example file, and the recovery of each task's main model.

A model that is another's under a second name is fitted once. Recovery simulates people like those of the example.
"""

import functools
import os
from pathlib import Path

import pandas as pd

import cpsych
from analysis.measuring import publish
from cpsych.support.executor import Executor
from cpsych.tasks.find_model import get_model

MAIN_MODELS = ("bandit2arm_delta", "pst_gainloss_Q", "gng_m4", "ts_par7")
N_PEOPLE, N_STUDIES = 40, 8

_EXAMPLES = (
    pd.read_csv(Path(__file__).parents[1] / "tests/fixtures/reference/task_loglik.csv").groupby("model")["file"].first()
)


@functools.cache
def _fit(model: str) -> cpsych.Fit:
    return cpsych.fit(Path(os.environ["CPSYCH_DATA"], "tasks", _EXAMPLES[model]), model, "bayes", jobs=1)


def verdict(model: str) -> dict[str, object]:
    fit = _fit(model)
    figures = {name: fit.run[name] for name in ("converged", "max_r_hat", "min_ess_bulk")}
    statuses = {name: part["status"] for name, part in fit.assessment.items()}
    return {"model": model, **figures, "rounds": len(fit.run["attempts"]), **statuses}


def main() -> None:
    distinct: dict[object, str] = {}
    for name, file in _EXAMPLES.items():
        model = get_model(name)
        distinct.setdefault((file, model.update, model.parameters), name)
    publish("task_examples", pd.DataFrame(Executor().map(verdict, list(distinct.values()))))
    studies = [
        cpsych.recover(like=_fit(name), subjects=N_PEOPLE, repeats=N_STUDIES, method="bayes") for name in MAIN_MODELS
    ]
    publish("task_recovery", pd.concat(each.recovery.assign(converged=each.converged) for each in studies))


if __name__ == "__main__":
    main()
