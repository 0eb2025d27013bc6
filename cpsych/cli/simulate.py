"""``cpsych simulate igt|mdp|pacman``."""

from pathlib import Path
from typing import Annotated, Any

import typer

from cpsych.cli.options import (
    Force,
    Jobs,
    Out,
    Quiet,
    Resume,
    Scheduler,
    Seed,
    names,
)
from cpsych.cli.report import report
from cpsych.cli.running import Run
from cpsych.cli.terminal import show_notes, show_table
from cpsych.errors import InputError

app = typer.Typer(no_args_is_help=True, help="Run the Split Q-Learning paper's agents on one of its three tasks.")

Agents = Annotated[
    str | None,
    typer.Option(
        metavar="A,B,...",
        help="From QL, DQL, SARSA, MP, SQL, SQL2, PQL, NQL, ADD, ADHD, AD, CP, bvFTD, PD, M and random; "
        "or your own, as NAME=lambda_pos:w_pos:lambda_neg:w_neg, such as wary=1:1:0.9:2.",
        show_default="the paper's",
    ),
]
Params = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Fitted people: a fit's folder, or a table like its mle.csv.")
]
ModelName = Annotated[
    str | None, typer.Option("--model", metavar="NAME", help="The model that a table in --params was fitted with.")
]
Algorithm = Annotated[
    str, typer.Option(metavar="sql|sql2", help="Whether Split-QL weights its streams as it learns, or as it acts.")
]
Jitter = Annotated[
    str, typer.Option(metavar="update|run|none", help="When the noise on the last seven presets is drawn afresh.")
]
Runs = Annotated[int, typer.Option(help="Independent runs of each agent.")]
Episodes = Annotated[int, typer.Option(help="Episodes in a run.")]

_SHOWN = ("rank", "agent", "regime", "batch", "total_mean", "total_se")


@app.command()
def igt(
    agents: Agents = None,
    scheme: Annotated[
        str,
        typer.Option(metavar="1|2|1-fixed|3", help="The paper's random decks, or the card orders given to people."),
    ] = "1",
    trials: Annotated[int, typer.Option(help="Draws in a run.")] = 500,
    runs: Annotated[
        int | None, typer.Option(help="Independent runs.", show_default="200 an agent, 1 a fitted person")
    ] = None,
    params: Params = None,
    model: ModelName = None,
    algorithm: Algorithm = "sql",
    jitter: Jitter = "update",
    out: Out = Path("results/igt"),
    force: Force = False,
    resume: Resume = False,
    seed: Seed = 1,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    quiet: Quiet = False,
) -> None:
    """The Iowa Gambling Task. `cpsych fit` can read the folder that this writes."""
    _simulate("igt", locals())


@app.command()
def mdp(
    agents: Agents = None,
    scenarios: Annotated[int, typer.Option(help="Random pairs of reward distributions.")] = 100,
    runs: Runs = 100,
    episodes: Episodes = 500,
    as_published: Annotated[
        bool,
        typer.Option("--as-published", help="Follow the authors' code: --actions 20 --draws 1 --skip-idle-stream."),
    ] = False,
    actions: Annotated[int | None, typer.Option(help="Actions at the second step.", show_default="1")] = None,
    draws: Annotated[int | None, typer.Option(help="Draws that a reward is the mean of.", show_default="50")] = None,
    skip_idle_stream: Annotated[
        bool | None,
        typer.Option(
            "--skip-idle-stream/--update-both", help="Whether Split-QL skips a stream when only the other is rewarded."
        ),
    ] = None,
    params: Params = None,
    algorithm: Algorithm = "sql",
    jitter: Jitter = "update",
    out: Out = Path("results/mdp"),
    force: Force = False,
    resume: Resume = False,
    seed: Seed = 1,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    quiet: Quiet = False,
) -> None:
    """Two-step decisions with bimodal rewards, and who beats whom in them."""
    _simulate("mdp", locals())


@app.command()
def pacman(
    agents: Agents = None,
    episodes: Episodes = 1000,
    runs: Runs = 10,
    regime: Annotated[
        str, typer.Option(metavar="A,B,...", help="From stationary, mute, scale and flip; or all.")
    ] = "stationary",
    batch: Annotated[
        str, typer.Option(metavar="N,M,...", help="Episodes between changes of reward. The paper has 10,1.")
    ] = "10",
    as_published: Annotated[
        bool, typer.Option("--as-published", help="Follow the authors' code: a flipped reward stays in its stream.")
    ] = False,
    video: Annotated[bool, typer.Option("--video", help="Write a GIF of each agent's last game.")] = False,
    params: Params = None,
    algorithm: Algorithm = "sql",
    jitter: Jitter = "none",
    out: Out = Path("results/pacman"),
    force: Force = False,
    resume: Resume = False,
    seed: Seed = 1,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    quiet: Quiet = False,
) -> None:
    """Pac-Man, with rewards that are steady, or muted, scaled or flipped at random."""
    _simulate("pacman", locals() | {"batch": _batch_sizes(batch)})


def _batch_sizes(given: str) -> list[int]:
    try:
        return [int(size) for size in names(given) or []]
    except ValueError:
        raise InputError(f'--batch is "{given}". Give whole numbers, as in --batch 10,1.') from None


def _simulate(task: str, given: dict[str, Any]) -> None:
    """Pass on all that a command was `given`: its options and the library's arguments have the same names."""
    from cpsych import simulate
    from cpsych.reporting.pacman_video import save_videos

    options = dict(given)
    out, force, resume, quiet = (options.pop(name) for name in ("out", "force", "resume", "quiet"))
    running = Run(out, force, resume, options.pop("jobs"), options.pop("scheduler"), quiet)
    with running() as how:
        result = simulate(task, **options, **how)
        how["progress"]("Writing results", 0, 1)
        result.save(out, force)
        how["progress"]("Writing results", 1, 1)
    save_videos(out)
    if not quiet:
        summary = result.summary
        shares = [name for name in summary if name.endswith("_share")]
        show_table(summary[[name for name in _SHOWN if name in summary] + shares])
    show_notes(result.notes, quiet)
    report(out, quiet)
