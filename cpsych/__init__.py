"""Computational psychiatry for the Iowa Gambling Task.

The names in ``__all__`` are the public interface; the subpackages are internal. Each name is imported on first use,
so that ``import cpsych`` and ``cpsych --help`` answer at once.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from cpsych._version import __version__ as __version__

if TYPE_CHECKING:
    from cpsych.errors import InputError as InputError
    from cpsych.evaluation.embedding.embed import Embedding as Embedding
    from cpsych.evaluation.embedding.embed import embed as embed
    from cpsych.evaluation.simulation.simulate import Simulation as Simulation
    from cpsych.evaluation.simulation.simulate import simulate as simulate
    from cpsych.tasks.environments import environment as environment
    from cpsych.trials.cohort import Cohort as Cohort
    from cpsych.trials.conversion import convert as convert
    from cpsych.trials.datasets import load as load
    from cpsych.trials.reading import read as read

_HOMES = {
    "Cohort": "trials.cohort",
    "Embedding": "evaluation.embedding.embed",
    "InputError": "errors",
    "Simulation": "evaluation.simulation.simulate",
    "convert": "trials.conversion",
    "embed": "evaluation.embedding.embed",
    "environment": "tasks.environments",
    "load": "trials.datasets",
    "read": "trials.reading",
    "simulate": "evaluation.simulation.simulate",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'cpsych' has no attribute '{name}'")
    return getattr(import_module(f"cpsych.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
