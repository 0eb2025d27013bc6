"""Fitting a model: the estimates, the posterior and their checks, gathered into a `Fit`."""

import math
import os
from collections.abc import Mapping
from dataclasses import asdict
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from cpsych.errors import InputError, require_count, unknown
from cpsych.evaluation.predictive import groups_of, predictive_checks
from cpsych.evaluation.terms import terms_of
from cpsych.inference import cautions, summaries
from cpsych.inference.assessment import assess, headline
from cpsych.inference.design import Design, build_design
from cpsych.inference.diagnostics import diagnostics
from cpsych.inference.draws import Sampling
from cpsych.inference.identification import confounded
from cpsych.inference.individual.estimates import estimate_individuals
from cpsych.inference.inference_data import arviz_groups
from cpsych.inference.posterior import bytes_of_draws, check_feasible, sample_posterior
from cpsych.inference.prior import draw_prior
from cpsych.inference.result import TABLES, Fit, describe_data
from cpsych.inference.sensitivity import sensitivity_table
from cpsych.inference.stored_model import describe
from cpsych.kernels.conformance import check_model
from cpsych.kernels.likelihood import Likelihood
from cpsych.kernels.playback import replay
from cpsych.models.model import Model
from cpsych.models.parameter import Prior
from cpsych.models.products import identified_products
from cpsych.models.registry import get_model
from cpsych.parallel.crew import Crew, assemble
from cpsych.progress import Progress, silent
from cpsych.storage import PathLike, provenance
from cpsych.trials.cohort import Cohort
from cpsych.trials.covariates import with_covariates
from cpsych.trials.reading import read

METHODS = ("both", "mle", "map", "bayes")

_BYTES_A_TRIAL = 500
_DRAWS_FOR_TRIALS = 200
_PRIOR_STREAM = 1  # keeps the prior's random numbers apart from the sampler's
_PEOPLE_REPLAYED_AT_ONCE = 32


def fit(
    data: Any,
    model: str | Model = "split-ql",
    method: str = "both",
    *,
    priors: str = "default",
    prior: Mapping[str, Prior] | None = None,
    bounds: Mapping[str, tuple[float, float]] | None = None,
    fix: Mapping[str, float] | None = None,
    by: str | None = None,
    reference: str | None = None,
    covariates: PathLike | pd.DataFrame | None = None,
    formula: str | None = None,
    own_spread: bool = False,
    rope: float = 0.1,
    sampler: str = "gibbs",
    chains: int = 4,
    draws: int = 1000,
    tune: int = 1000,
    thin: int | None = None,
    seed: int = 1,
    jobs: int | None = None,
    scheduler: str | None = None,
    resume: PathLike | None = None,
    progress: Progress = silent,
) -> Fit:
    """Fit a model to each person alone, and to the cohort by hierarchical Bayes.

    Parameters
    ----------
    data
        A `Cohort`, or anything that `cpsych.read` takes.
    model
        A built-in model's name, ``"file.py:name"``, or a `Model`.
    method
        ``"mle"`` or ``"map"`` for each person alone, ``"bayes"`` for the hierarchy, or ``"both"``: MLE and Bayes.
    priors, prior, bounds, fix
        The set of priors, ``"default"`` or ``"hbayesdm"``; then, by parameter, another prior, other bounds, or a
        value to hold it at.
    by, reference, own_spread
        A per-person column of groups to compare, the level to compare with, and whether each has its own sigma.
    covariates, formula
        A table of one row a person, and the terms to estimate, as in ``"~ group + age"``.
    rope
        An effect within this many of the population's sigmas of 0 counts as negligible, for ``p_negligible``.
    sampler, chains, draws, tune, thin
        Rarely needed. Without `thin`, chains are lengthened until they converge.
    seed, jobs, scheduler
        The same seed gives the same results on any number of cores, or on the Dask cluster at this address.
    resume
        A folder in which finished pieces of work are kept. The same call goes on from them.
    progress
        Called as ``progress(stage, done, total)``.

    Returns
    -------
    Fit
        Look at its ``assessment`` before using it.
    """
    if method not in METHODS:
        raise unknown("method", method, METHODS)
    require_count("--seed", seed, 0)
    if not (isinstance(rope, Real) and 0 < rope < math.inf):
        raise InputError(
            f"--rope is {rope}. Give a number above 0: the share of sigma that is negligible, such as 0.1."
        )
    definition = get_model(model, priors).adjusted(fix, bounds, prior)
    sampling, is_bayes = Sampling(chains, draws, tune, thin, sampler), method in ("both", "bayes")
    if not is_bayes and (by or formula or reference or own_spread or covariates is not None):
        raise InputError("Groups and covariates belong to the hierarchical model. Use --method bayes or both.")
    if covariates is not None and not (by or formula):
        raise InputError('--covariates does not say what to estimate. Add --formula, as in "~ age", or --by.')
    cohort = read(data) if covariates is None else with_covariates(read(data), covariates)
    design = build_design(cohort, by, reference, formula, own_spread) if is_bayes else None
    if is_bayes:
        check_feasible(definition, cohort, sampling)
    progress("Compiling", 0, 1)
    check_model(definition)
    progress("Compiling", 1, 1)

    options = {"method": method, "priors": priors, "by": by, "reference": reference, "formula": formula}
    options |= {"covariates": os.fspath(covariates) if isinstance(covariates, str | os.PathLike) else None}
    run: dict[str, Any] = provenance("fit") | {
        "converged": True,
        "verdict": "",
        "assessment": {},
        "attempts": [],
        "max_r_hat": None,
        "min_ess_bulk": None,
        **describe(definition),
        "options": options | {"own_spread": own_spread, "rope": float(rope)} | asdict(sampling),
        "seed": seed,
        "simulated": cohort.simulated,
        "data": describe_data(cohort),
    }
    terms = terms_of(run, run["options"] | {"covariates": None}, [cohort], [definition])
    n_bytes = _BYTES_A_TRIAL * len(cohort.choice) + 3 * is_bayes * bytes_of_draws(definition, cohort, sampling)
    with assemble(jobs, scheduler, resume, progress, terms, n_bytes) as crew:
        results: dict[str, Any] = dict.fromkeys(TABLES)
        run["warnings"] = [*cautions.of_ridges(definition, confounded(definition)), *cohort.warnings]
        groups = groups_of(cohort, by, reference)
        if method != "bayes":
            alone = estimate_individuals(definition, cohort, method=method, seed=seed, crew=crew)
            results["mle"] = alone.assign(
                **{each.name: each(definition.bind(alone)) for each in identified_products(definition)}
            )
            params = {name: alone[name].to_numpy()[None] for name in definition.names}
            run["warnings"] += cautions.of_individuals(alone)
        if design is not None:
            together, params = _fit_together(definition, cohort, design, groups, sampling, run, crew)
            results |= together
        results["trials"] = _trials_table(definition, cohort, params, crew)
        results["checks"] = predictive_checks(definition, cohort, params, groups, seed, crew)
    run["assessment"] = assessment = assess(run, cohort, results)
    run["verdict"] = headline(assessment, cohort)
    doubts = [assessment[part] for part in ("behaviour", "prior") if assessment[part]["status"] in ("caution", "fail")]
    run["warnings"] = list(dict.fromkeys([*run["warnings"], *(part["reason"] for part in doubts)]))
    return Fit(model=definition, data=cohort, run=run, **results)


def _fit_together(
    model: Model,
    cohort: Cohort,
    design: Design,
    groups: pd.Categorical,
    sampling: Sampling,
    run: dict[str, Any],
    crew: Crew,
) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    """The hierarchical results, and some draws of people's parameters. The diagnostics are entered in `run`."""
    posterior = sample_posterior(model, cohort, design, sampling, run["seed"], crew)
    crew.progress("Summarising", 0, 1)
    natural = summaries.people_draws(model, posterior)
    prior = draw_prior(posterior.hierarchy, np.random.default_rng([run["seed"], _PRIOR_STREAM]))
    results = {
        "subjects": summaries.subjects_table(model, cohort, posterior, natural),
        "population": summaries.population_table(model, design, posterior),
        "effects": summaries.effects_table(model, design, posterior, run["options"]["rope"]) if design.terms else None,
        "identified": summaries.identified_table(model, cohort, design, posterior, natural),
        "sensitivity": sensitivity_table(model, design, posterior),
        "_groups": arviz_groups(model, cohort, design, posterior, natural, prior),
    }
    run |= diagnostics(cohort, sampling, posterior, results["subjects"])
    run["design"] = {
        "terms": list(design.terms),
        "notes": list(design.notes),
        "n_spreads": posterior.hierarchy.n_spreads,
    }
    run["warnings"] += cautions.of_flagged_people(run, cohort)
    run["warnings"] += cautions.of_vague_quantities(results["population"], results["effects"])
    run["warnings"] += cautions.of_shrinkage(results["subjects"])
    if Likelihood(model, cohort.take([0])).stepwise.any():
        run["warnings"].append(cautions.STEPWISE)
    crew.progress("Summarising", 1, 1)
    from_prior = {name: values[0] for name, values in summaries.people_draws(model, prior).items()}
    results["prior_checks"] = predictive_checks(model, cohort, from_prior, groups, run["seed"], crew, from_prior=True)
    spaced = posterior.spaced(_DRAWS_FOR_TRIALS)
    return results, {name: values[spaced] for name, values in natural.items()}


def _trials_table(model: Model, cohort: Cohort, params: dict[str, np.ndarray], crew: Crew) -> pd.DataFrame:
    """The trials with the model's quantities, averaged over ``params[name][draw, person]``."""
    blocks = np.split(np.arange(len(cohort)), range(_PEOPLE_REPLAYED_AT_ONCE, len(cohort), _PEOPLE_REPLAYED_AT_ONCE))
    pieces = [({name: params[name].take(rows, axis=1) for name in params}, cohort.take(rows)) for rows in blocks]
    parts = crew.map(lambda piece: pd.DataFrame(replay(model, *piece)), pieces, "Trial-by-trial values")
    played = cohort.to_frame()[[*cohort.keys, "trial", "choice", "win", "loss"]]
    quantities = pd.concat(parts, ignore_index=True)
    return played.join(quantities.rename(columns={name: f"{name}_model" for name in played}))
