"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

from cpsych.errors import InputError

Out = Annotated[Path, typer.Option(metavar="DIR", help="The folder to write results to.")]
Force = Annotated[bool, typer.Option("--force", help="Replace earlier results in --out.")]
Seed = Annotated[int, typer.Option(help="The same seed gives the same results, whatever --jobs is.")]
Jobs = Annotated[int | None, typer.Option(help="How many cores to use.", show_default="all")]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on the workers of this Dask scheduler.")]
Resume = Annotated[bool, typer.Option("--resume", help="Continue a run with this --out that was stopped.")]
Priors = Annotated[str, typer.Option(metavar="default|hbayesdm", help="The set of priors.", rich_help_panel="Model")]
Quiet = Annotated[bool, typer.Option("--quiet", help="Show only warnings and errors.")]

SAMPLING = "Sampling (rarely needed)"
Chains = Annotated[int, typer.Option(help="How many chains.", rich_help_panel=SAMPLING)]
Draws = Annotated[int, typer.Option(help="Draws kept from each chain.", rich_help_panel=SAMPLING)]
Tune = Annotated[int, typer.Option(help="Sweeps of warm-up.", rich_help_panel=SAMPLING)]
Thin = Annotated[
    int | None,
    typer.Option(help="Sweeps between draws. By default, as many as convergence needs.", rich_help_panel=SAMPLING),
]


def assignments(option: str, given: list[str] | None) -> dict[str, str]:
    """Parse a repeatable ``NAME=VALUE`` option."""
    parsed: dict[str, str] = {}
    for text in given or []:
        name, equals, value = (part.strip() for part in text.partition("="))
        if not (name and equals and value):
            raise InputError(f'{option} got "{text}". Write it as NAME=VALUE.')
        if name in parsed:
            raise InputError(f'{option} names "{name}" twice. Give it once.')
        parsed[name] = value
    return parsed


def numbers(option: str, given: list[str] | None) -> dict[str, float]:
    """Parse a repeatable ``NAME=NUMBER`` option."""
    parsed = {}
    for name, value in assignments(option, given).items():
        try:
            parsed[name] = float(value)
        except ValueError:
            raise InputError(f'{option} {name} got "{value}". Give a number, as in {name}=0.5.') from None
    return parsed


def number_lists(option: str, given: list[str] | None, form: str) -> dict[str, list[float]]:
    """Parse a repeatable option such as ``NAME=LOW,HIGH``, where `form` is ``LOW,HIGH``."""
    parsed = {}
    for name, value in assignments(option, given).items():
        try:
            parsed[name] = [float(part) for part, _ in zip(value.split(","), form.split(","), strict=True)]
        except ValueError:
            raise InputError(f'{option} {name} got "{value}". Give numbers, as in {name}={form}.') from None
    return parsed


def names(given: str | None) -> list[str] | None:
    """Parse a comma-separated option."""
    return None if given is None else [name.strip() for name in given.split(",") if name.strip()]
