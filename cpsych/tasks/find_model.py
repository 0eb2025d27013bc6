"""Finding a model by name, in the package or in a user's file."""

import runpy
import traceback
from dataclasses import replace
from pathlib import Path

import pandas as pd

from cpsych.cohort import BLOCK, DEFAULT_SETTING, Cohort, Setting
from cpsych.modelling.model import ANY_TASK, Model
from cpsych.modelling.parameter import Parameter, Prior
from cpsych.modelling.split_ql import PRESET_MODELS
from cpsych.support.errors import InputError, unknown
from cpsych.support.filesystem import user_path
from cpsych.support.wording import plural, some
from cpsych.tasks.registry import all_tasks, get_task


def built_in() -> dict[str, Model]:
    """The models of every task, and the presets."""
    of_tasks = [model for task in all_tasks().values() for model in task.models]
    return {model.name: model for model in (*of_tasks, *PRESET_MODELS)}


def get_model(model: str | Model, priors: str = "default") -> Model:
    """A built-in model by its name, or a user's as ``file.py:name``, with the named set of priors."""
    if priors not in ("default", "hbayesdm"):
        raise unknown("priors", priors, ["default", "hbayesdm"])
    found = model if isinstance(model, Model) else _find(str(model))
    if priors == "default":
        return found
    in_hbayesdm = {name: own for task in all_tasks().values() for name, own in task.in_hbayesdm.items()}
    if found.name not in in_hbayesdm:
        others = in_hbayesdm if found.task == ANY_TASK else get_task(found.task).in_hbayesdm
        raise InputError(f"hBayesDM has no {found.name}. Drop --priors, or use one of {some(others, 8)}.")
    usual = replace(found, parameters=tuple(map(_as_in_hbayesdm, found.parameters)))
    return usual.adjusted(
        priors={name: prior for name, prior in in_hbayesdm[found.name].items() if name in found.names}
    )


def require_suits(model: Model, setting: Setting) -> None:
    task, n_options = get_task(setting.task), len(setting.options)
    if model.task not in (ANY_TASK, task.name):
        raise task.refusal_of(model)
    if (needed := task.option_counts.get(model.name, n_options)) != n_options:
        others = [each.name for each in task.models if each.name not in task.option_counts]
        raise InputError(
            f"{model.name} is for {needed} {plural(setting.option)}, and the data have {n_options}. "
            f"Take one of {some(others, 8)}."
        )


def cautions_for(model: Model, cohort: Cohort) -> list[str]:
    """What must be said of fitting this model to these trials."""
    task = get_task(cohort.task)
    cautions = task.cautions(model, cohort)
    if BLOCK in cohort.columns and model.name in task.in_hbayesdm and not model.name.endswith("multipleB"):
        cautions.append(
            f"Learning restarts in each block, but hBayesDM's {model.name} knows no blocks. For its likelihood, give "
            "--column block=none."
        )
    return cautions


def list_tasks() -> pd.DataFrame:
    """The tasks that data can be read as, with their columns beside ``subject`` and ``trial``.

    Examples
    --------
    >>> "two-step" in cpsych.list_tasks()["task"].tolist()
    True
    """
    rows = [
        (name, task.title, task.reader.columns_in_words, ", ".join(task.reader.roles), ", ".join(task.schemes))
        for name, task in all_tasks().items()
    ]
    return pd.DataFrame(rows, columns=["task", "description", "columns", "roles", "schemes"])


def list_models(task: str = DEFAULT_SETTING.task) -> pd.DataFrame:
    """A task's built-in models, one row a parameter.

    Examples
    --------
    >>> cpsych.list_models("igt").query("model == 'split-ql'")["parameter"].tolist()
    ['lambda_pos', 'w_pos', 'lambda_neg', 'w_neg']
    """
    rows = [
        (model.name, model.description, each.name, each.lower, each.upper, each.span, str(each.prior), each.meaning)
        for model in get_task(task).models
        for each in model.parameters
    ]
    columns = ["model", "description", "parameter", "lower", "upper", "range", "prior", "meaning"]
    return pd.DataFrame(rows, columns=columns)


def _as_in_hbayesdm(parameter: Parameter) -> Parameter:
    if parameter.link == "identity":
        return replace(parameter, prior=Prior(sd=1, spread=1, heavy_tailed=True))
    return replace(
        parameter, prior=Prior(sd=1, spread=0.2), link="log" if parameter.link == "log" else "approximate-probit"
    )


def _find(name: str) -> Model:
    name = next((task.aliases[name] for task in all_tasks().values() if name in task.aliases), name)
    if name in (known := built_in()):
        return known[name]
    if name.endswith(".py"):
        return _from_file(user_path(name), None)
    path, _, wanted = name.rpartition(":")
    if path.endswith(".py"):
        return _from_file(user_path(path), wanted)
    if name.startswith("preset"):
        raise unknown("preset", name, [model.name for model in PRESET_MODELS])
    raise unknown(
        "model", name, [*(each for each in known if not each.startswith("preset")), "your own as file.py:name"]
    )


def _from_file(path: Path, wanted: str | None) -> Model:
    if not path.is_file():
        raise InputError(f"There is no model file {path}. Check the path.")
    try:
        defined = runpy.run_path(str(path))
    except Exception as error:
        lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(path)]
        place = f"{path}, line {lines[-1]}" if lines else str(path)
        raise InputError(f"{place}: {type(error).__name__}: {error}. Correct the model file.") from error
    models = {key: value for key, value in defined.items() if isinstance(value, Model)}
    if not models:
        raise InputError(f"{path} defines no model. Add a line such as: my_model = cpsych.Model(...).")
    if wanted is None and len(models) == 1:
        return next(iter(models.values()))
    by_name = {model.name: model for model in models.values()} | models
    if wanted not in by_name:
        raise unknown(f"model in {path}:", wanted or "", models)
    return by_name[wanted]
