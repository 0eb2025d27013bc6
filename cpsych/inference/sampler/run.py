"""Running the chains: warm-up in stages, then draws, made again further apart for as long as that is needed."""

import math
from dataclasses import replace

import numpy as np

from cpsych.inference import convergence
from cpsych.inference.draws import Draws, Sampling
from cpsych.inference.sampler.adapt import Tutor
from cpsych.inference.sampler.chains import Chains
from cpsych.inference.sampler.target import Hierarchy
from cpsych.models.model import Model
from cpsych.parallel.crew import ALL_CORES, Crew
from cpsych.trials.cohort import Cohort

MAX_THIN = 64

_WARM_UP_STAGES = (0.08, 0.08, 0.14, 0.25, 0.45)  # shares of `tune`; the first heats the likelihood up from nearly 0
_SCOUTS_AFTER_STAGE = (16, 128, 320, 256, 64)  # on real data, some people's weightiest mode is met from 1 start in 200


def sample_gibbs(
    model: Model,
    cohort: Cohort,
    hierarchy: Hierarchy,
    sampling: Sampling,
    seed: int,
    crew: Crew = ALL_CORES,
    check_people: bool = True,
) -> Draws:
    """Draw from the posterior. Draws that fail their checks become more warm-up, unless the thinning is set.

    Without `check_people`, only the population is checked, which suits a use that reports nobody's own estimates.
    """
    rng, *rngs = np.random.default_rng(seed).spawn(1 + sampling.chains)
    tutor = Tutor(model, cohort, hierarchy, crew)
    crew.progress("Warming up", 0, sampling.tune)
    proposals = tutor.first()
    chains = Chains(hierarchy, proposals, [_dispersed(hierarchy, each) for each in rngs], rngs, crew)

    def run(stage: str, heats: np.ndarray, thin: int, tuning: float, before: int = 0, total: int = 0) -> Draws:
        def report(_: str, done: int, length: int) -> None:
            crew.progress(stage, before + done, total or length)

        return chains.run(proposals, heats, thin, tuning, report)

    lengths = [max(4, round(share * sampling.tune)) for share in _WARM_UP_STAGES]
    scouting = min(sampling.tune / Sampling.tune, 4) * min(2 ** len(model.parameters) / 16, 1) ** 2
    for stage, length in enumerate(lengths):
        heats = np.ones(length) if stage else np.minimum(np.geomspace(0.05, 20, length), 1)
        draws = run("Warming up", heats, 1, 0.1, sum(lengths[:stage]), sum(lengths))
        n_starts = math.ceil(scouting * _SCOUTS_AFTER_STAGE[stage])
        proposals = tutor.learn(proposals, draws if stage else draws.second_half(), n_starts, rng)

    thin, n_warm_up = sampling.thin or 1, sum(lengths)
    while True:
        chains.run(proposals, np.ones(lengths[0]), 1, 0.1)  # new flows need their strides tuned
        n_warm_up += lengths[0]
        draws = run("Sampling" if thin == 1 else f"Sampling, {thin} sweeps a draw", np.ones(sampling.draws), thin, 0.0)
        if not sampling.may_lengthen or thin >= MAX_THIN or (growth := _growth_needed(draws, check_people)) == 1:
            return replace(draws, n_warm_up=n_warm_up)
        proposals = tutor.learn(proposals, draws, math.ceil(scouting * _SCOUTS_AFTER_STAGE[-1]), rng)
        del draws
        n_warm_up += thin * sampling.draws
        thin = min(thin * growth, MAX_THIN)


def sample_subset(
    model: Model, cohort: Cohort, full: Draws, rows: np.ndarray, n_draws: int, seed: int, crew: Crew = ALL_CORES
) -> Draws:
    """The posterior given only some rows of the cohort that gave `full`, at a fraction of a fresh fit's cost.

    The chains start where those of `full` ended and reuse its proposals, which cannot change what they converge to.
    They run for half of `n_draws` sweeps to forget that start, and then keep every sweep.
    """
    assert full.proposals is not None, "only the Gibbs sampler's draws can be continued"
    hierarchy, rngs = full.hierarchy.of_rows(rows), np.random.default_rng(seed).spawn(len(full.hyper))
    proposals = Tutor(model, cohort.take(rows), hierarchy, crew).inherit(full.proposals, rows)
    ends = zip(full.hyper[:, -1], full.latent[:, -1, rows], strict=True)
    chains = Chains(hierarchy, proposals, ends, rngs, crew)
    chains.run(proposals, np.ones(n_draws // 2), 1, 0.0)
    return replace(chains.run(proposals, np.ones(n_draws), 1, 0.0), n_warm_up=n_draws // 2)


def _dispersed(hierarchy: Hierarchy, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    hyper = hierarchy.dispersed(rng)
    return hyper, rng.normal(*hierarchy.expected(hyper[None]))[:, 0]


def _growth_needed(draws: Draws, check_people: bool) -> int:
    """By what factor to lengthen the chains, or 1 if they pass. R-hat settles only well above the least ESS."""
    population = convergence.summarise(draws.population_series())
    if not convergence.passes(population):
        ess = np.nan_to_num(population[["ess_bulk", "ess_tail"]].min(skipna=False).min(skipna=False), nan=1.0)
        return int(np.clip(math.ceil(2.5 * convergence.MIN_ESS / ess), 2, 4))
    if not check_people:
        return 1
    unsettled = (convergence.r_hat(draws.latent) > convergence.MAX_PERSON_R_HAT).any(axis=-1)
    return 2 if unsettled.mean() > convergence.MAX_FLAGGED_SHARE else 1
