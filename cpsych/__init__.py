"""Computational psychiatry for the Iowa Gambling Task.

The names in ``__all__`` are the public interface; the subpackages are internal. Each name is imported on first use,
so that ``import cpsych`` and ``cpsych --help`` answer at once.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from cpsych._version import __version__ as __version__

if TYPE_CHECKING:
    from cpsych.errors import InputError as InputError
    from cpsych.evaluation.comparison.compare import Comparison as Comparison
    from cpsych.evaluation.comparison.compare import compare as compare
    from cpsych.evaluation.demo import demo as demo
    from cpsych.evaluation.embedding.embed import Embedding as Embedding
    from cpsych.evaluation.embedding.embed import embed as embed
    from cpsych.evaluation.fitting import fit as fit
    from cpsych.evaluation.recovery.recover import Recovery as Recovery
    from cpsych.evaluation.recovery.recover import recover as recover
    from cpsych.evaluation.simulation.simulate import Simulation as Simulation
    from cpsych.evaluation.simulation.simulate import simulate as simulate
    from cpsych.inference.pymc_model import pymc_model as pymc_model
    from cpsych.inference.result import Fit as Fit
    from cpsych.inference.scoring import loglik as loglik
    from cpsych.models.choice import epsilon_greedy as epsilon_greedy
    from cpsych.models.choice import proportional as proportional
    from cpsych.models.choice import softmax as softmax
    from cpsych.models.model import Model as Model
    from cpsych.models.model import per_deck as per_deck
    from cpsych.models.model import power as power
    from cpsych.models.parameter import Parameter as Parameter
    from cpsych.models.parameter import Prior as Prior
    from cpsych.models.registry import list_models as list_models
    from cpsych.reporting.report import report as report
    from cpsych.tasks.environments import environment as environment
    from cpsych.trials.cohort import Cohort as Cohort
    from cpsych.trials.conversion import convert as convert
    from cpsych.trials.datasets import load as load
    from cpsych.trials.reading import read as read

_HOMES = {
    "Cohort": "trials.cohort",
    "Comparison": "evaluation.comparison.compare",
    "Embedding": "evaluation.embedding.embed",
    "Fit": "inference.result",
    "InputError": "errors",
    "Model": "models.model",
    "Parameter": "models.parameter",
    "Prior": "models.parameter",
    "Recovery": "evaluation.recovery.recover",
    "Simulation": "evaluation.simulation.simulate",
    "compare": "evaluation.comparison.compare",
    "convert": "trials.conversion",
    "demo": "evaluation.demo",
    "embed": "evaluation.embedding.embed",
    "environment": "tasks.environments",
    "epsilon_greedy": "models.choice",
    "fit": "evaluation.fitting",
    "list_models": "models.registry",
    "load": "trials.datasets",
    "loglik": "inference.scoring",
    "per_deck": "models.model",
    "power": "models.model",
    "proportional": "models.choice",
    "pymc_model": "inference.pymc_model",
    "read": "trials.reading",
    "recover": "evaluation.recovery.recover",
    "report": "reporting.report",
    "simulate": "evaluation.simulation.simulate",
    "softmax": "models.choice",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'cpsych' has no attribute '{name}'")
    return getattr(import_module(f"cpsych.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
