"""Choosing the population that each model's simulated people come from."""

from dataclasses import dataclass

import numpy as np

from cpsych.evaluation.comparison.population import diagnose, fit_population, population_of
from cpsych.evaluation.recovery.typical import TYPICAL
from cpsych.inference.draws import Sampling
from cpsych.inference.result import Fit
from cpsych.inference.stored_model import describe
from cpsych.models.model import Model
from cpsych.models.registry import MODELS
from cpsych.parallel.crew import Crew

_MEDIAN_OF_HALF_NORMAL = 0.674


@dataclass(frozen=True)
class Origin:
    """A population on the latent scale, with where it comes from and whether the fit behind it converged."""

    mu: np.ndarray
    sigma: np.ndarray
    description: str
    converged: bool = True


def default_origin(model: Model) -> Origin:
    is_known = model.name in TYPICAL and describe(model)["definition"]["built_in"]
    if is_known and _latent_scales(model) == _latent_scales(MODELS[model.name]):
        mu, sigma = np.transpose([TYPICAL[model.name][name] for name in model.names])
        return Origin(mu, sigma, "its fit to the 617 healthy people of Steingroever et al. (2015)")
    mu, spread = np.transpose([(parameter.prior.mean, parameter.prior.spread) for parameter in model.parameters])
    return Origin(mu, _MEDIAN_OF_HALF_NORMAL * spread, "the middle of its prior, which real people may be far from")


def origin_like(model: Model, like: Fit, sampling: Sampling, seed: int, crew: Crew) -> Origin:
    """The population of the fit if it has one for this model, and otherwise a new fit to its people."""
    if like.population is not None and like.model.name == model.name:
        groups = like.population["group"].fillna("").unique()
        first = like.population.pivot_table("mean", "parameter", "statistic", "first").loc[model.names]
        which = f', in group "{groups[0]}"' if len(groups) > 1 else ""
        return Origin(first["mu"].to_numpy(), first["sigma"].to_numpy(), f"the fit in --like{which}", like.converged)
    stage = f"Fitting {model.name} to the people of --like"
    crew.progress(stage, 0, 1)
    draws = fit_population(model, like.data, sampling, seed, crew)
    crew.progress(stage, 1, 1)
    return Origin(*population_of(draws).mean(), "a new fit to the people of --like", diagnose(draws)["converged"])


def _latent_scales(model: Model) -> list[tuple]:
    return [(each.name, each.lower, each.upper, each.link) for each in model.parameters]
