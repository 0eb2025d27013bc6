"""The one seam through which independent pieces of work are spread over cores."""

from collections.abc import Callable, Sequence
from typing import TypeVar

from cpsych.errors import require_count

Piece = TypeVar("Piece")
Outcome = TypeVar("Outcome")

Progress = Callable[[str, int, int], None]
"""Called as ``progress(stage, done, total)``. Numerical code reports through this and never prints."""


def silent(stage: str, done: int, total: int) -> None:
    """The `Progress` that shows nothing."""


def run_pieces(
    work: Callable[[Piece], Outcome],
    pieces: Sequence[Piece],
    *,
    jobs: int | None = None,
    threads: bool = False,
    stage: str = "",
    progress: Progress = silent,
) -> list[Outcome]:
    """Apply `work` to every piece and return the outcomes in order.

    Each piece must carry its own seed, and the split into pieces must not depend on `jobs`: that is what makes
    results the same on any number of cores. Use `threads` for compiled work that releases the interpreter lock.
    """
    import joblib

    if jobs is not None:
        require_count("--jobs", jobs)
    workers = max(1, min(jobs or joblib.cpu_count(), len(pieces)))
    pool = joblib.Parallel(workers, backend="threading" if threads else "loky", return_as="generator")
    outcomes: list[Outcome] = []
    progress(stage, 0, len(pieces))
    for outcome in pool(joblib.delayed(work)(piece) for piece in pieces):
        outcomes.append(outcome)
        progress(stage, len(outcomes), len(pieces))
    return outcomes
