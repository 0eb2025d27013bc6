"""Comparing models by how well they predict new people."""

import functools
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from cpsych.errors import InputError, require_count
from cpsych.evaluation.comparison.assessment import ASSESSMENT_TABLES, EVERYBODY, Plan, Tables, assess
from cpsych.evaluation.comparison.ranking import CHANCE, rank
from cpsych.evaluation.comparison.reuse import earlier_assessments
from cpsych.evaluation.comparison.roster import find_models, reason_for
from cpsych.evaluation.comparison.verdict import judge
from cpsych.evaluation.tables import TableResult, stack
from cpsych.evaluation.terms import terms_of
from cpsych.inference.draws import Sampling
from cpsych.inference.posterior import bytes_of_draws, check_feasible
from cpsych.inference.result import describe_data
from cpsych.inference.stored_model import describe
from cpsych.models.model import Model
from cpsych.models.registry import MODELS
from cpsych.parallel.crew import Crew, assemble
from cpsych.progress import Progress, silent
from cpsych.storage import PathLike, provenance
from cpsych.trials.cohort import Cohort
from cpsych.trials.findings import n_people
from cpsych.trials.reading import read

MAX_FOLDS = 100

_DEFAULT_FOLDS = 5
_FEWEST_TO_FIT = 2


class Comparison(TableResult):
    """What `compare` returns. Every table is in `tables`, under the name of its file."""

    @property
    def comparison(self) -> pd.DataFrame:
        """One row a model, best first: the held-out loss, its distance from the best, AIC, BIC and frequency."""
        return self.tables["comparison"]

    @property
    def converged(self) -> bool:
        """False if a model failed, a fit did not converge or Monte Carlo error matters; `warnings` says which."""
        return bool(self.run["converged"])


def compare(
    data: Any,
    models: str | Sequence[str | Model] | None = None,
    *,
    folds: int | None = None,
    test: Any = None,
    reuse: PathLike | Sequence[PathLike] | None = None,
    chains: int = 4,
    draws: int = 1000,
    tune: int = 1000,
    thin: int | None = None,
    seed: int = 1,
    jobs: int | None = None,
    scheduler: str | None = None,
    resume: PathLike | None = None,
    progress: Progress = silent,
) -> Comparison:
    """Rank models by the probability that they give to the choices of people who were held out of the fit.

    Parameters
    ----------
    data, test
        A `Cohort`, or anything that `cpsych.read` takes. With `test`, the ranking is on those people.
    models
        Built-in names, ``"file.py:name"``, or `Model` objects. By default, all the built-in ones.
    folds
        How many folds of people to hold out in turn. By default 5, or none with `test`.
    reuse
        Folders of earlier comparisons with the same data, folds and seed. Their models are not fitted again.
    chains, draws, tune, thin, seed, jobs, scheduler, resume, progress
        As for `fit`.

    Returns
    -------
    Comparison
        Look at its ``converged`` before using it. A model that fails is listed as failed, and the others are kept.
    """
    require_count("--seed", seed, 0)
    roster, cohort = find_models(list(MODELS) if models is None else models), read(data)
    n_folds = _count_folds(cohort, folds, has_test=test is not None)
    plan = Plan(cohort, n_folds, None if test is None else read(test), Sampling(chains, draws, tune, thin), seed)
    for model in roster:
        check_feasible(model, cohort, plan.sampling)
    run: dict[str, Any] = provenance("compare") | {
        "models": {model.name: describe(model) for model in roster},
        "options": {"folds": n_folds} | asdict(plan.sampling),
        "seed": seed,
        "simulated": cohort.simulated or (plan.test is not None and plan.test.simulated),
        "data": describe_data(cohort),
        "test": None if plan.test is None else describe_data(plan.test),
    }

    earlier = earlier_assessments(reuse or [], run)
    # The slowest go first, so that no core waits for one at the end.
    fresh = sorted((each for each in roster if each.name not in earlier), key=lambda each: -len(each.parameters))
    terms = terms_of(run, run["options"] | {"reuse": sorted(earlier)}, filter(None, [cohort, plan.test]), roster)
    n_bytes = 2 * sum(bytes_of_draws(model, cohort, plan.sampling) for model in fresh[:2])
    with assemble(jobs, scheduler, resume, progress, terms, n_bytes) as crew:
        done = crew.branch(functools.partial(_attempt, plan), fresh, "Fitting and scoring the models")
    outcomes = earlier | {model.name: outcome for model, outcome in zip(fresh, done, strict=True)}
    assessments = {model.name: its for model in roster if not isinstance(its := outcomes[model.name], str)}
    failures = {model.name: its for model in roster if isinstance(its := outcomes[model.name], str)}
    if not assessments:
        raise InputError(" ".join(f"{name} could not be fitted: {reason}" for name, reason in failures.items()))

    tables = {name: stack({key: its[name] for key, its in assessments.items()}, "model") for name in ASSESSMENT_TABLES}
    tables |= _rankings(plan, tables, list(failures))
    reused = sorted(earlier)
    return Comparison(tables, run | {"failures": failures, "reused": reused} | judge(plan, tables, failures, reused))


def _attempt(plan: Plan, model: Model, crew: Crew) -> Tables | str:
    """The model's assessment, or why it failed."""
    try:
        return assess(model, plan, crew)
    except Exception as error:  # a user's model can raise anything, and the others' results must survive it
        return reason_for(error)


def _count_folds(cohort: Cohort, folds: int | None, has_test: bool) -> int:
    if folds is None and has_test:
        return 0
    size = cohort.people["subject"].nunique()
    if size <= _FEWEST_TO_FIT:
        raise InputError(f"Holding people out takes at least 3, and the data have {n_people(size)}. Add people.")
    n_folds = min(_DEFAULT_FOLDS, size) if folds is None else folds
    require_count("--folds", n_folds, 2 if size >= 2 * _FEWEST_TO_FIT else size, min(size, MAX_FOLDS))
    return n_folds


def _rankings(plan: Plan, tables: Tables, failed: list[str]) -> Tables:
    """The ranking is on the test people if there are any. That on the folds then gets tables of its own."""
    converged = tables["fits"].query(f"fold == {EVERYBODY}").set_index("model")["converged"]
    status = {CHANCE: "baseline"} | dict(zip(converged.index, np.where(converged, "ok", "not converged"), strict=True))
    on_test = {"": plan.test is not None} | ({"_folds": False} if plan.test is not None and plan.n_folds else {})
    rankings = {}
    for suffix, is_on_test in on_test.items():
        ranked, pairs = rank(tables, is_on_test)
        listed = ranked.set_index("model").reindex([*ranked["model"], *failed]).reset_index()
        rankings[f"comparison{suffix}"] = listed.assign(status=listed["model"].map(status).fillna("failed"))
        rankings[f"pairs{suffix}"] = pairs
    return rankings
