"""Value-Plus-Perseverance: the expectancy E of `pvl_delta`, and a fading pull S to repeat.

::

    every deck:  S ← K S          drawn deck:  S += epP for x ≥ 0, else epN
    V = (3^cons − 1) (w E + (1 − w) S)
"""

from typing import Any

import numpy as np

from cpsych.models import pvl_delta
from cpsych.models.model import Model, Params, Quantities, State, Trial, per_deck
from cpsych.models.parameter import Parameter, Prior


def init(params: Params) -> Quantities:
    return {"expectancy": per_deck(), "perseverance": per_deck()}


def values(params: Params, state: State) -> Any:
    theta = pvl_delta.sensitivity(params)
    return theta * params.w * state.expectancy + theta * (1 - params.w) * state.perseverance


def update(params: Params, state: State, trial: Trial) -> Quantities:
    pull = np.where(trial.net >= 0, params.epP, params.epN)
    return pvl_delta.update(params, state, trial) | {
        "perseverance": params.K * state.perseverance + trial.chosen * pull
    }


VPP = Model(
    "vpp",
    (
        *pvl_delta.PVL_DELTA.parameters,
        Parameter("epP", meaning="pull to repeat after a net win", prior=Prior(sd=3, spread=2)),
        Parameter("epN", meaning="pull to repeat after a net loss", prior=Prior(sd=3, spread=2)),
        Parameter("K", 0, 1, "memory of that pull, each trial"),
        Parameter("w", 0, 1, "weight of expectancy against perseverance"),
    ),
    init,
    values,
    update,
    description="Value-Plus-Perseverance",
    citation="Worthy et al. (2013)",
)
