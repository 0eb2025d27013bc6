"""``cpsych report``, which is also how every command that writes results ends."""

from pathlib import Path
from typing import Annotated

import typer

from cpsych.cli.options import Quiet
from cpsych.cli.terminal import show_notes


def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A folder of results from any cpsych command.")],
    quiet: Quiet = False,
) -> None:
    """Build a folder's report.html and its figures again, from the saved results."""
    import cpsych

    show_notes(["Drawing the figures and the report ..."], quiet)
    path = cpsych.report(folder)
    if not quiet:
        typer.echo(f"Results are in {folder}. Start with the report: {path}")
