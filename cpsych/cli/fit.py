"""``cpsych fit``, ``cpsych demo`` and ``cpsych models``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cpsych.cli.options import (
    SAMPLING,
    Chains,
    Draws,
    Force,
    Jobs,
    Out,
    Priors,
    Quiet,
    Resume,
    Scheduler,
    Seed,
    Thin,
    Tune,
    number_lists,
    numbers,
)
from cpsych.cli.report import report
from cpsych.cli.running import Run
from cpsych.cli.sources import Column, Exclude, MinTrials, PayoffScale, Sources, Study, read_sources
from cpsych.cli.terminal import show_notes, show_table, show_verdict, show_warnings

if TYPE_CHECKING:
    from cpsych.inference.result import Fit

NOT_CONVERGED = 3


def _in(panel: str, description: str, metavar: str | None = None) -> "typer.models.OptionInfo":
    return typer.Option(help=description, metavar=metavar, rich_help_panel=panel)


def fit(
    sources: Sources,
    model: Annotated[str, _in("Model", "A name from `cpsych models`, or your own as file.py:name.")] = "split-ql",
    method: Annotated[str, _in("Model", "Each person alone, the hierarchy, or both.", "both|mle|map|bayes")] = "both",
    fix: Annotated[list[str] | None, _in("Model", "Hold a parameter at a value. Repeatable.", "NAME=VALUE")] = None,
    bounds: Annotated[list[str] | None, _in("Model", "Give a parameter other bounds.", "NAME=LOW,HIGH")] = None,
    priors: Priors = "default",
    prior: Annotated[
        list[str] | None,
        _in("Model", "mu ~ Normal(MEAN, SD) and sigma ~ HalfNormal(SPREAD) for a parameter.", "NAME=MEAN,SD,SPREAD"),
    ] = None,
    by: Annotated[str | None, _in("Groups", "Compare the groups in this per-person column.", "COLUMN")] = None,
    reference: Annotated[str | None, _in("Groups", "The group that others are compared with.", "LEVEL")] = None,
    covariates: Annotated[Path | None, _in("Groups", "A table of one row a person.", "FILE")] = None,
    formula: Annotated[str | None, _in("Groups", 'The terms to estimate, as in "~ group + age".')] = None,
    own_spread: Annotated[
        bool, typer.Option("--own-spread", help="Give each group of --by its own sigma.", rich_help_panel="Groups")
    ] = False,
    rope: Annotated[float, _in("Groups", "An effect within this many sigmas of 0 is negligible.")] = 0.1,
    chains: Chains = 4,
    draws: Draws = 1000,
    tune: Tune = 1000,
    thin: Thin = None,
    sampler: Annotated[str, _in(SAMPLING, "PyMC's NUTS is a second opinion.", "gibbs|nuts")] = "gibbs",
    out: Out = Path("results/fit"),
    force: Force = False,
    resume: Resume = False,
    seed: Seed = 1,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    quiet: Quiet = False,
    study: Study = None,
    column: Column = None,
    payoff_scale: PayoffScale = None,
    exclude: Exclude = None,
    min_trials: MinTrials = None,
) -> None:
    """Fit a model to each person by maximum likelihood, and to the cohort by hierarchical Bayes."""
    import cpsych

    running = Run(out, force, resume, jobs, scheduler, quiet)
    held, limits = numbers("--fix", fix), number_lists("--bounds", bounds, "LOW,HIGH")
    own_priors = number_lists("--prior", prior, "MEAN,SD,SPREAD")
    cohort = read_sources(sources, study, column, payoff_scale, exclude, min_trials, quiet)
    with running() as how:
        result = cpsych.fit(
            cohort,
            model,
            method,
            priors=priors,
            prior={name: cpsych.Prior(mean, sd, spread) for name, (mean, sd, spread) in own_priors.items()},
            bounds={name: (low, high) for name, (low, high) in limits.items()},
            fix=held,
            by=by,
            reference=reference,
            covariates=covariates,
            formula=formula,
            own_spread=own_spread,
            rope=rope,
            sampler=sampler,
            chains=chains,
            draws=draws,
            tune=tune,
            thin=thin,
            seed=seed,
            **how,
        )
        result.save(out, force)
    _deliver(result, out, quiet, already_shown=cohort.warnings)


def demo(
    out: Out = Path("results/demo"),
    force: Force = False,
    resume: Resume = False,
    seed: Seed = 1,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    quiet: Quiet = False,
) -> None:
    """Fit Split-QL to the 617 people of the Steingroever data, or to simulated people if those cannot be had."""
    import cpsych

    running = Run(out, force, resume, jobs, scheduler, quiet)
    with running() as how:
        result = cpsych.demo(seed=seed, **how)
        result.save(out, force)
    show_notes(result.data.notes, quiet)
    _deliver(result, out, quiet)


def _deliver(result: "Fit", out: Path, quiet: bool, already_shown: tuple[str, ...] = ()) -> None:
    from cpsych.inference.assessment import answers, further_warnings, overall
    from cpsych.inference.result import EFFECTS_IN_SHORT

    if not quiet:
        who = "simulated person" if result.data.simulated else "person"
        show_table(result.summary(), f"{result.model.name}: the typical {who}")
        if result.effects is not None:
            show_table(result.effects[EFFECTS_IN_SHORT], "Effects, on the latent scale")
            show_notes(result.run["design"]["notes"])
        if result.identified is not None:
            rows = result.identified.query("of != 'person'")[["quantity", "name", "mean", "hdi_low", "hdi_high"]]
            show_table(rows, "What the data identify")
    assessment = result.assessment
    show_warnings(each for each in further_warnings(assessment, result.warnings) if each not in already_shown)
    if not quiet or overall(assessment) in ("caution", "fail"):
        show_verdict(result.run["verdict"], answers(assessment))
    report(out, quiet and result.converged)
    if not result.converged:
        raise typer.Exit(NOT_CONVERGED)


def models() -> None:
    """List the models, with their parameters and bounds."""
    import cpsych

    for (name, description), table in cpsych.list_models().groupby(["model", "description"], sort=False):
        show_table(table[["parameter", "range", "meaning"]], f"{name}: {description}")
