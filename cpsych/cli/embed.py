"""``cpsych embed``."""

from pathlib import Path
from typing import Annotated

import typer

from cpsych.cli.options import Force, Jobs, Out, Quiet, Resume, Scheduler, Seed
from cpsych.cli.report import report
from cpsych.cli.running import Run
from cpsych.cli.simulate import Agents, ModelName, Params
from cpsych.cli.sources import Column, Exclude, PayoffScale, Sources, Study, read_sources
from cpsych.cli.terminal import show_notes, show_table, show_warnings


def embed(
    sources: Sources,
    scheme: Annotated[
        str | None, typer.Option(metavar="N", help="Keep those who played this payoff scheme, if there are several.")
    ] = None,
    agents: Agents = None,
    params: Params = None,
    model: ModelName = None,
    features: Annotated[
        str, typer.Option(metavar="A,B,...", help="What to map. The first goes into embedding.csv.")
    ] = "wins,losses,choices",
    trials: Annotated[int, typer.Option(help="How many trials to take from the start.")] = 95,
    runs: Annotated[int, typer.Option(help="Runs of each agent on the map.")] = 50,
    perplexity: Annotated[float, typer.Option(help="About how many neighbours t-SNE tries to keep.")] = 30.0,
    out: Out = Path("results/embed"),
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
) -> None:
    """Map people's trajectories beside agents' with t-SNE, cluster them, and test which agents pass for human."""
    import cpsych

    running = Run(out, force, resume, jobs, scheduler, quiet)
    cohort = read_sources(sources, study, column, payoff_scale, exclude, quiet=quiet)
    with running() as how:
        result = cpsych.embed(
            cohort,
            scheme=scheme,
            agents=agents,
            params=params,
            model=model,
            features=features,
            trials=trials,
            runs=runs,
            perplexity=perplexity,
            seed=seed,
            **how,
        )
        result.save(out, force)
    if not quiet:
        show_table(result.quality, "Maps and clusters")
        show_table(result.classifier, "Telling each agent from people (0.5: it passes for human)")
    show_warnings(result.warnings)
    show_notes(result.notes, quiet)
    report(out, quiet)
