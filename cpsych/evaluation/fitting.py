"""Fitting a model: the estimates, the posterior and their checks, gathered into a `Fit`."""

import os
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from cpsych.errors import InputError, require_count, unknown
from cpsych.evaluation.predictive import groups_of, predictive_checks
from cpsych.inference import summaries, verdict
from cpsych.inference.design import build_design
from cpsych.inference.draws import Sampling
from cpsych.inference.individual.estimates import estimate_individuals
from cpsych.inference.posterior import check_feasible, sample_posterior
from cpsych.inference.result import Fit, describe_data
from cpsych.inference.stored_model import describe
from cpsych.kernels.conformance import check_model
from cpsych.kernels.likelihood import Likelihood
from cpsych.kernels.playback import replay
from cpsych.models.model import Model
from cpsych.models.parameter import Prior
from cpsych.models.registry import get_model
from cpsych.parallel import Progress, silent
from cpsych.storage import PathLike, provenance
from cpsych.trials.cohort import Cohort
from cpsych.trials.covariates import with_covariates
from cpsych.trials.reading import read

METHODS = ("both", "mle", "map", "bayes")

_DRAWS_FOR_TRIALS = 200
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
    sampler: str = "gibbs",
    chains: int = 4,
    draws: int = 1000,
    tune: int = 1000,
    thin: int | None = None,
    seed: int = 1,
    jobs: int | None = None,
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
    sampler, chains, draws, tune, thin
        Rarely needed. Without `thin`, chains are lengthened until they converge.

    Returns
    -------
    Fit
        Look at its ``converged`` before using it.
    """
    if method not in METHODS:
        raise unknown("method", method, METHODS)
    require_count("--seed", seed, 0)
    definition = get_model(model, priors).adjusted(fix, bounds, prior)
    sampling, is_bayes = Sampling(chains, draws, tune, thin, sampler), method in ("both", "bayes")
    if not is_bayes and (by or formula or reference or own_spread or covariates is not None):
        raise InputError("Groups and covariates belong to the hierarchical model. Use --method bayes or both.")
    if covariates is not None and not (by or formula):
        raise InputError('--covariates does not say what to estimate. Add --formula, as in "~ age", or --by.')
    cohort = read(data) if covariates is None else with_covariates(read(data), covariates)
    if is_bayes:
        design = build_design(cohort, by, reference, formula, own_spread)
        check_feasible(definition, cohort, sampling)
    progress("Compiling", 0, 1)
    check_model(definition)
    progress("Compiling", 1, 1)

    options = {"method": method, "priors": priors, "by": by, "reference": reference, "formula": formula}
    options |= {"covariates": os.fspath(covariates) if isinstance(covariates, str | os.PathLike) else None}
    run = provenance("fit") | {
        "converged": True,
        "verdict": "Each person was fitted alone, so there are no chains to check. Read the flags first.",
        "max_r_hat": None,
        "min_ess_bulk": None,
        **describe(definition),
        "options": options | {"own_spread": own_spread} | asdict(sampling),
        "seed": seed,
        "simulated": cohort.simulated,
        "data": describe_data(cohort),
    }
    results: dict[str, Any] = {}
    warnings = list(cohort.warnings)
    if method != "bayes":
        alone = estimate_individuals(definition, cohort, method=method, seed=seed, jobs=jobs, progress=progress)
        results["mle"], params = alone, {name: alone[name].to_numpy()[None] for name in definition.names}
        warnings += verdict.individual_cautions(alone)
    if is_bayes:
        posterior = sample_posterior(definition, cohort, design, sampling, seed, jobs, progress)
        progress("Summarising", 0, 1)
        natural = summaries.people_draws(definition, posterior)
        results["subjects"] = summaries.subjects_table(definition, cohort, posterior, natural)
        results["population"] = summaries.population_table(definition, design, posterior)
        results["effects"] = summaries.effects_table(definition, design, posterior) if design.terms else None
        results["_groups"] = summaries.posterior_groups(definition, cohort, design, posterior, natural)
        run |= verdict.judge(cohort, sampling, posterior, results["subjects"])
        run["sampling"] = asdict(sampling) | {"thin": posterior.thin, "tune": posterior.n_warm_up}
        run["design"] = {
            "terms": list(design.terms),
            "notes": list(design.notes),
            "n_spreads": posterior.hierarchy.n_spreads,
        }
        warnings += verdict.posterior_cautions(run, results["population"], results["subjects"])
        if Likelihood(definition, cohort.take([0])).stepwise.any():
            warnings.append(verdict.STEPWISE_CAUTION)
        spaced = posterior.spaced(_DRAWS_FOR_TRIALS)
        params = {name: values[spaced] for name, values in natural.items()}
    trials = _trials_table(definition, cohort, params)
    progress("Summarising", 1, 1)
    groups = groups_of(cohort, by, reference)
    results["checks"] = predictive_checks(definition, cohort, params, groups, seed, jobs, progress)
    return Fit(model=definition, data=cohort, run=run | {"warnings": warnings}, trials=trials, **results)


def _trials_table(model: Model, cohort: Cohort, params: dict[str, np.ndarray]) -> pd.DataFrame:
    """The trials with the model's quantities, averaged over ``params[name][draw, person]``."""
    parts = []
    for start in range(0, len(cohort), _PEOPLE_REPLAYED_AT_ONCE):
        rows = np.arange(len(cohort))[start : start + _PEOPLE_REPLAYED_AT_ONCE]
        parts.append(pd.DataFrame(replay(model, {name: params[name][:, rows] for name in params}, cohort.take(rows))))
    played = cohort.to_frame()[[*cohort.keys, "trial", "choice", "win", "loss"]]
    quantities = pd.concat(parts, ignore_index=True)
    return played.join(quantities.rename(columns={name: f"{name}_model" for name in played}))
