"""How numerical code says how far it has come. It never prints."""

from collections.abc import Callable

Progress = Callable[[str, int, int], None]
"""Called as ``progress(stage, done, total)``."""


def silent(stage: str, done: int, total: int) -> None:
    """The `Progress` that shows nothing."""
