"""The hierarchical posterior, from whichever sampler was asked for."""

import functools

from cpsych.errors import InputError
from cpsych.inference.design import Design
from cpsych.inference.draws import Draws, Sampling
from cpsych.inference.sampler.run import sample_gibbs
from cpsych.kernels.likelihood import Likelihood
from cpsych.models.model import Model
from cpsych.parallel.crew import ALL_CORES, Crew
from cpsych.trials.cohort import Cohort

MAX_STORED_VALUES = 10**9
"""Draws of people's parameters. That many take 4 GB, and as much again on the natural scale.

Chains that are lengthened hold up to twice as many."""


def bytes_of_draws(model: Model, cohort: Cohort, sampling: Sampling) -> int:
    """With each person's log-likelihood, and if the chains are lengthened."""
    n_draws = sampling.chains * sampling.draws * (1 + sampling.may_lengthen)
    return 4 * n_draws * len(cohort) * (len(model.parameters) + 1)


def check_feasible(model: Model, cohort: Cohort, sampling: Sampling) -> None:
    """Refuse at once what `sample_posterior` could not do."""
    if cohort.people["subject"].nunique() < 2:
        raise InputError("A population needs at least two people. Fit one person with --method mle or --method map.")
    per_draw = sampling.chains * len(cohort) * len(model.parameters)
    if per_draw * max(sampling.draws, sampling.tune // 2) > MAX_STORED_VALUES:
        most = MAX_STORED_VALUES // per_draw
        raise InputError(f"That many draws would not fit in memory. Keep --draws and --tune to {most:,}; add --thin.")
    if sampling.sampler == "nuts" and Likelihood(model, cohort.take([0])).stepwise.any():
        raise InputError(f"NUTS needs a gradient, and the likelihood of {model.name} has steps. Drop --sampler.")


def sample_posterior(
    model: Model,
    cohort: Cohort,
    design: Design,
    sampling: Sampling,
    seed: int,
    crew: Crew = ALL_CORES,
) -> Draws:
    check_feasible(model, cohort, sampling)
    if sampling.sampler == "gibbs":
        return sample_gibbs(model, cohort, design.hierarchy(model), sampling, seed, crew)
    from cpsych.inference.pymc_model import sample_nuts

    sample = functools.partial(sample_nuts, model, cohort, design, sampling)
    return crew.map(sample, [seed], "Sampling with NUTS")[0]
