"""``cpsych recover``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cpsych.cli.compare import conclude
from cpsych.cli.options import (
    Chains,
    Draws,
    Force,
    Jobs,
    Out,
    Quiet,
    Resume,
    Scheduler,
    Seed,
    Thin,
    Tune,
    numbers,
)
from cpsych.cli.running import Run
from cpsych.cli.terminal import show_table

if TYPE_CHECKING:
    from cpsych.evaluation.recovery.recover import Recovery


def recover(
    model: Annotated[
        str | None, typer.Option(help="Recover this model's parameters.", show_default="that of --like, or split-ql")
    ] = None,
    models: Annotated[
        str | None, typer.Option(metavar="A,B,...", help="Fit each of these to the people of each.")
    ] = None,
    effect: Annotated[
        list[str] | None,
        typer.Option(
            metavar="PARAMETER=SIZE", help="Power for two groups, SIZE standard deviations apart. Repeatable."
        ),
    ] = None,
    like: Annotated[
        Path | None, typer.Option(metavar="FIT_DIR", help="Copy the population, cards and trials of this fit.")
    ] = None,
    subjects: Annotated[int | None, typer.Option(help="People in a study, in all.", show_default="100")] = None,
    trials: Annotated[int | None, typer.Option(help="Trials a person.", show_default="100")] = None,
    scheme: Annotated[str | None, typer.Option(metavar="1|2|3|1-fixed", help="The payoffs.", show_default="1")] = None,
    repeats: Annotated[
        int | None, typer.Option(help="Studies to simulate from each model.", show_default="1, or 40 with --effect")
    ] = None,
    method: Annotated[
        str | None,
        typer.Option(metavar="both|mle|map|bayes", help="How to fit.", show_default="both, or bayes with --effect"),
    ] = None,
    chains: Chains = 4,
    draws: Draws = 1000,
    tune: Tune = 1000,
    thin: Thin = None,
    out: Out = Path("results/recover"),
    force: Force = False,
    resume: Resume = False,
    seed: Seed = 1,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    quiet: Quiet = False,
) -> None:
    """Fit simulated studies, to see whether a design recovers the parameters, the model or a group difference."""
    import cpsych

    running = Run(out, force, resume, jobs, scheduler, quiet)
    with running() as how:
        result = cpsych.recover(
            model,
            models=models,
            effect=numbers("--effect", effect),
            like=like,
            subjects=subjects,
            trials=trials,
            scheme=scheme,
            repeats=repeats,
            method=method,
            chains=chains,
            draws=draws,
            tune=tune,
            thin=thin,
            seed=seed,
            **how,
        )
        result.save(out, force)
    if not quiet:
        _show(result)
    conclude(result, out, quiet)


def _show(result: "Recovery") -> None:
    if result.power is not None:
        columns = ["parameter", "size", "true", "estimate", "power", "power_low", "power_high", "coverage"]
        show_table(result.power[columns], "How often the groups are found to differ")
    elif result.confusion is not None:
        for criterion, table in result.confusion.groupby("criterion", sort=False):
            shares = table.pivot_table("cohorts", "generating", "fitted", sort=False)
            show_table(shares.reset_index(), f"Share of cohorts won by each fitted model ({criterion})")
    else:
        columns = ["parameter", "method", "r", "rank_r", "bias", "rmse", "coverage"]
        show_table(result.recovery[columns], f"{result.recovery['model'].iloc[0]}: estimates against the truth")
