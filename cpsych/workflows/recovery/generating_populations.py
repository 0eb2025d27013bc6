"""Choosing the population that each model's simulated people come from."""

from dataclasses import dataclass

import numpy as np

from cpsych.inference.draws import Sampling
from cpsych.inference.result import Fit
from cpsych.inference.stored_model import describe
from cpsych.modelling.model import Model
from cpsych.support.executor import Executor
from cpsych.tasks.find_model import built_in
from cpsych.tasks.task import Task
from cpsych.workflows.comparison.one_population import diagnose, fit_population, population_of

_MEDIAN_OF_HALF_NORMAL = 0.674


@dataclass(frozen=True)
class GeneratingPopulation:
    """A population on the latent scale, with where it comes from and whether the fit behind it converged."""

    mu: np.ndarray
    sigma: np.ndarray
    description: str
    converged: bool = True


def default_population(model: Model, task: Task) -> GeneratingPopulation:
    is_known = model.name in task.typical and describe(model)["definition"]["built_in"]
    if is_known and _latent_scales(model) == _latent_scales(built_in()[model.name]):
        mu, sigma = np.transpose([task.typical[model.name][name] for name in model.names])
        return GeneratingPopulation(mu, sigma, f"its fit to {task.typical_source}")
    mu, spread = np.transpose([(parameter.prior.mean, parameter.prior.spread) for parameter in model.parameters])
    return GeneratingPopulation(
        mu, _MEDIAN_OF_HALF_NORMAL * spread, "the middle of its prior, which real people may be far from"
    )


def population_like(model: Model, like: Fit, sampling: Sampling, seed: int, executor: Executor) -> GeneratingPopulation:
    """The population of the fit if it has one for this model, and otherwise a new fit to its people."""
    if like.population is not None and like.model.name == model.name:
        groups = like.population["group"].fillna("").unique()
        first = like.population.pivot_table("mean", "parameter", "statistic", "first").loc[model.names]
        which = f', in group "{groups[0]}"' if len(groups) > 1 else ""
        return GeneratingPopulation(
            first["mu"].to_numpy(), first["sigma"].to_numpy(), f"the fit in --like{which}", like.converged
        )
    stage = f"Fitting {model.name} to the people of --like"
    executor.progress(stage, 0, 1)
    draws = fit_population(model, like.data, sampling, seed, executor)
    executor.progress(stage, 1, 1)
    return GeneratingPopulation(
        *population_of(draws).mean(), "a new fit to the people of --like", diagnose(draws)["converged"]
    )


def _latent_scales(model: Model) -> list[tuple]:
    return [(each.name, each.lower, each.upper, each.link) for each in model.parameters]
