"""Finding a model by name, in the package or in a user's file."""

import runpy
import traceback
from dataclasses import replace
from pathlib import Path

import pandas as pd

from cpsych.errors import InputError, unknown
from cpsych.models.ev import EV
from cpsych.models.model import Model
from cpsych.models.orl import ORL
from cpsych.models.parameter import Parameter, Prior
from cpsych.models.presets import PRESET_TRAITS
from cpsych.models.pvl_decay import PVL_DECAY
from cpsych.models.pvl_delta import PVL_DELTA
from cpsych.models.split_ql import QL, SPLIT_QL, SPLIT_QL_EGREEDY, with_one_weight
from cpsych.models.split_ql_plus import SPLIT_QL_PLUS
from cpsych.models.vpp import VPP
from cpsych.models.vse import VSE
from cpsych.models.wsls import WSLS

MODELS = {
    model.name: model
    for model in (SPLIT_QL, SPLIT_QL_EGREEDY, QL, SPLIT_QL_PLUS, PVL_DELTA, PVL_DECAY, VPP, ORL, VSE, EV, WSLS)
}
_PRESET_MODELS = {
    f"preset-{name}": with_one_weight(f"preset-{name}", f"The paper's {name} preset, which diagnoses nobody", *traits)
    for name, traits in PRESET_TRAITS.items()
}
BUILT_IN = MODELS | _PRESET_MODELS
_IN_HBAYESDM = ("pvl-delta", "pvl-decay", "vpp", "orl")


def get_model(model: str | Model, priors: str = "default") -> Model:
    """A built-in model by its name, or a user's as ``file.py:name``, with the named set of priors."""
    if priors not in ("default", "hbayesdm"):
        raise unknown("priors", priors, ["default", "hbayesdm"])
    found = model if isinstance(model, Model) else _find(str(model))
    if priors == "default":
        return found
    if found.name not in _IN_HBAYESDM:
        raise InputError(f"hBayesDM has no {found.name}. Drop --priors, or use one of {', '.join(_IN_HBAYESDM)}.")
    return replace(found, parameters=tuple(map(_as_in_hbayesdm, found.parameters)))


def list_models() -> pd.DataFrame:
    """The built-in models, one row a parameter."""
    rows = [
        (model.name, model.description, each.name, each.lower, each.upper, each.span, str(each.prior), each.meaning)
        for model in MODELS.values()
        for each in model.parameters
    ]
    columns = ["model", "description", "parameter", "lower", "upper", "range", "prior", "meaning"]
    return pd.DataFrame(rows, columns=columns)


def _as_in_hbayesdm(parameter: Parameter) -> Parameter:
    if parameter.link == "identity":
        return replace(parameter, prior=Prior(sd=1, spread=1, heavy_tailed=True))
    return replace(parameter, prior=Prior(sd=1, spread=0.2), link="approximate-probit")


def _find(name: str) -> Model:
    if name in BUILT_IN:
        return BUILT_IN[name]
    if name.endswith(".py"):
        return _from_file(Path(name), None)
    path, _, wanted = name.rpartition(":")
    if path.endswith(".py"):
        return _from_file(Path(path), wanted)
    if name.startswith("preset"):
        raise unknown("preset", name, _PRESET_MODELS)
    raise unknown("model", name, [*MODELS, "your own as file.py:name"])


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
