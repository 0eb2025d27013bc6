"""What the benchmarks share: the time and memory of a command, and where their tables go."""

import contextlib
import os
import subprocess
import time
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import pandas as pd
import psutil

OUTPUT = Path(__file__).parent / "output"


class Usage(NamedTuple):
    seconds: float
    processor_seconds: float
    megabytes: float
    """The peak of the command and its children together, with shared pages counted once."""


def watch(command: Sequence[str | Path], after: Path | None = None, **environment: str) -> Usage:
    """Run a command to its end. With `after`, memory counts only once that file exists."""
    start, worked, peak = time.perf_counter(), _seconds_of_children(), 0
    with psutil.Popen(command, env=os.environ | environment) as process:
        while process.poll() is None:
            with contextlib.suppress(psutil.Error):  # a child may end between the listing and the reading
                if after is None or after.exists():
                    peak = max(peak, _bytes_held(process))
            with contextlib.suppress(psutil.TimeoutExpired):
                process.wait(0.25)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    return Usage(time.perf_counter() - start, _seconds_of_children() - worked, peak / 1e6)


def _seconds_of_children() -> float:
    return os.times().children_user + os.times().children_system


def _bytes_held(process: psutil.Process) -> int:
    if children := process.children(recursive=True):  # telling shared pages apart is slow, so only where it is needed
        return sum(each.memory_full_info().pss for each in [process, *children])
    return int(process.memory_info().rss)


def publish(name: str, table: pd.DataFrame) -> None:
    table.to_csv(OUTPUT / f"{name}.csv", index=False, float_format="%.4g")
    print(table.to_string(index=False))
