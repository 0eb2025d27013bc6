"""All that a run's results depend on, which must be the same when it is resumed."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from cpsych.cohort import Cohort
from cpsych.inference.stored_model import describe
from cpsych.kernels.inputs import trial_inputs
from cpsych.kernels.step import trace
from cpsych.modelling.model import Model


def fingerprint(
    run: Mapping[str, Any], options: Mapping[str, Any], cohorts: Sequence[Cohort] = (), models: Iterable[Model] = ()
) -> dict[str, Any]:
    """The fingerprint of `Checkpoints`, from the start of a ``run.json``. File names and layouts are no part of it."""
    return {
        "command": run["command"],
        "package versions": run["versions"],
        "data": [
            (each.sha256, each.payoff_scale, repr(each.setting), each.people.to_csv(index=False)) for each in cohorts
        ],
        "model": [(describe(each), _arithmetic(each, cohorts[0])) for each in models],
        **{f"--{name.replace('_', '-')}": value for name, value in {"seed": run["seed"], **options}.items()},
    }


def _arithmetic(model: Model, cohort: Cohort) -> Any:
    """What the model's functions compute, so that an edit to a user's model file is noticed."""
    try:
        step = trace(model, trial_inputs(cohort), cohort.n_options)
    except Exception as error:  # a comparison goes on without a model that fails
        return type(error).__name__
    return [node[:3] for node in step.graph.nodes], step.initial, step.next_state, step.choices
