"""``cpsych compare``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cpsych.cli.fit import NOT_CONVERGED
from cpsych.cli.options import Chains, Draws, Force, Jobs, Out, Quiet, Resume, Scheduler, Seed, Thin, Tune
from cpsych.cli.report import report
from cpsych.cli.running import Run
from cpsych.cli.sources import Column, Exclude, MinTrials, PayoffScale, Sources, Study, read_sources
from cpsych.cli.terminal import show_notes, show_table, show_warnings

if TYPE_CHECKING:
    from cpsych.evaluation.tables import TableResult


def compare(
    sources: Sources,
    models: Annotated[
        str | None,
        typer.Option(metavar="A,B,...", help="Names from `cpsych models`, or file.py:name.", show_default="all"),
    ] = None,
    folds: Annotated[
        int | None, typer.Option(help="Folds of people to hold out in turn.", show_default="5, or none with --test")
    ] = None,
    test: Annotated[
        list[str] | None, typer.Option(metavar="SOURCE", help="Rank on these other people. Repeatable.")
    ] = None,
    reuse: Annotated[
        list[Path] | None, typer.Option(metavar="DIR", help="Take models' results from an earlier run. Repeatable.")
    ] = None,
    chains: Chains = 4,
    draws: Draws = 1000,
    tune: Tune = 1000,
    thin: Thin = None,
    out: Out = Path("results/compare"),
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
    """Rank models by how well they predict people who were held out of the fit."""
    import cpsych

    running = Run(out, force, resume, jobs, scheduler, quiet)
    cohort = read_sources(sources, study, column, payoff_scale, exclude, min_trials, quiet)
    tested = read_sources(test, payoff_scale=payoff_scale, quiet=quiet) if test else None
    with running() as how:
        result = cpsych.compare(
            cohort,
            models,
            folds=folds,
            test=tested,
            reuse=reuse,
            chains=chains,
            draws=draws,
            tune=tune,
            thin=thin,
            seed=seed,
            **how,
        )
        result.save(out, force)
    if not quiet:
        columns = ["model", "heldout_loss", "diff", "diff_se", "bic", "frequency", "pxp", "status"]
        show_table(result.comparison[columns], "Loss on held-out people, in nats a trial (lower is better)")
    conclude(result, out, quiet)


def conclude(result: "TableResult", out: Path, quiet: bool) -> None:
    """End with the notes, warnings, verdict and report, and with the exit status that the checks call for."""
    show_notes(result.notes, quiet)
    show_warnings(result.warnings)
    show_notes([result.run["verdict"]], quiet and result.run["converged"])
    report(out, quiet and result.run["converged"])
    if not result.run["converged"]:
        raise typer.Exit(NOT_CONVERGED)
