"""E-Prime's text logs: a header, and then frames of ``Name: value`` lines, each before the frame that holds it."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np

from cpsych.reading.findings import Findings
from cpsych.reading.formats.cells import composed
from cpsych.reading.formats.files import File
from cpsych.reading.formats.limits import check_depth
from cpsych.reading.formats.table import NoTrials, Table
from cpsych.reading.formats.text.records import Tabulator
from cpsych.support.errors import InputError
from cpsych.support.wording import quoted

_HEADER_START, _HEADER_END = "*** Header Start ***", "*** Header End ***"
_FRAME_START, _FRAME_END = "*** LogFrame Start ***", "*** LogFrame End ***"
_MARKS = {_HEADER_START, _HEADER_END, _FRAME_START, _FRAME_END}
_LEVEL = re.compile(r"Level: *([1-9][0-9]{0,8})")
_USUAL_LEVELS = ("Session", "Block", "Trial", "SubTrial")
_HEADER_LEVEL = 0


@dataclass
class _Frame:
    level: int
    line: int
    fields: dict[str, str] = field(default_factory=dict)
    level_names: list[str] = field(default_factory=list)


def is_log(start: str) -> bool:
    return start.startswith(_HEADER_START)


def read_log(file: File, lines: Iterable[str], findings: Findings) -> list[Table]:
    """A table with a row for each innermost frame. Logs that were joined into one file give one each."""
    logs: list[list[_Frame]] = []
    for frame in _frames(file.name, lines):
        if frame.level == _HEADER_LEVEL:
            logs.append([])
        logs[-1].append(frame)
    tabulator, tables = Tabulator(file), []
    for number, (header, *frames) in enumerate(logs, start=1):
        part, stem = (str(number), f"{file.stem}-{number}") if len(logs) > 1 else ("", file.stem)
        if not any(frame.fields for frame in frames):
            if part:
                findings.warnings.add(f"left out the log from line {header.line}, as it has no frames.", file.name)
            continue
        tables.append(tabulator.table(part, stem, *_columns(header, frames, tabulator)))
        if frames[-1].level != 1:
            findings.warnings.add("E-Prime's log has no closing frame, so the run may have been cut short.", file.name)
    if not tables:
        raise NoTrials(f"{file.name} is an E-Prime log without frames. Give the log of a run that reached the trials.")
    return tables


def _frames(name: str, lines: Iterable[str]) -> Iterator[_Frame]:
    """Headers and frames, in the order of the file."""

    def fault(line: int, cause: str) -> InputError:
        return InputError(f"{name}, line {line}: {cause}. Correct this E-Prime log, or give an export from E-DataAid.")

    frame, level, key = None, None, ""
    further: defaultdict[str, list[str]] = defaultdict(list)  # text of several lines is logged as it is
    for number, line in enumerate(map(str.strip, lines), start=1):
        if not line:
            continue
        if frame is None:
            if line == _HEADER_START:
                frame, key = _Frame(_HEADER_LEVEL, number), ""
            elif line == _FRAME_START and level is not None:
                frame, level, key = _Frame(level, number), None, ""
            elif stated := _LEVEL.fullmatch(line):
                check_depth(name, level := int(stated[1]))
            else:
                raise fault(number, f"{quoted(line)} is not in a frame that follows a level")
        elif line == (_HEADER_END if frame.level == _HEADER_LEVEL else _FRAME_END):
            frame.fields |= {label: "\n".join([frame.fields[label], *rest]) for label, rest in further.items()}
            further.clear()
            yield frame
            frame = None
        elif line in _MARKS:
            break
        elif ": " not in line and not line.endswith(":"):
            if not key:
                raise fault(number, f"{quoted(line)} has no name before it")
            further[key].append(composed(line))
        else:
            label, value = (part.strip() for part in composed(line + " ").split(": ", 1))
            if label == "LevelName" and frame.level == _HEADER_LEVEL:
                frame.level_names.append(value)
            elif frame.fields.setdefault(key := label, value) != value:
                raise fault(number, f"{quoted(label)} has two values in one frame")
    if frame is not None:
        raise fault(frame.line, "this frame never ends")


def _columns(header: _Frame, frames: list[_Frame], tabulator: Tabulator) -> tuple[dict[str, np.ndarray], list[int]]:
    """The columns of all levels, the outermost first, and the line at which each row's own frame starts."""
    levels = sorted({1, *(frame.level for frame in frames)})
    innermost = [at for at, frame in enumerate(frames) if at == 0 or frames[at - 1].level <= frame.level]
    by_level = {}
    for level in levels:
        # Backwards, a frame comes before those that it holds.
        holder: dict[str, str] = {}
        holders = []
        for frame in reversed(frames):
            if frame.level <= level:
                holder = frame.fields if frame.level == level else {}
            holders.append(holder)
        holders.reverse()
        by_level[level] = tabulator.cells([holders[at] for at in innermost])
    # The session's frame repeats the header, and is missing from a run that was cut short.
    header.fields.pop("VersionPersist", None)
    by_level[1] = tabulator.cells([header.fields] * len(innermost)) | {
        name: np.where(cells == "", header.fields.get(name, ""), cells) for name, cells in by_level[1].items()
    }
    counts = Counter(name for columns in by_level.values() for name in columns)
    columns = {
        name if counts[name] == 1 else f"{name}[{_level_name(level, header.level_names)}]": cells
        for level in levels
        for name, cells in by_level[level].items()
    }
    return columns, [frames[at].line for at in innermost]


def _level_name(level: int, stated: list[str]) -> str:
    names = [*stated, *_USUAL_LEVELS[len(stated) :]]
    return names[level - 1] if level <= len(names) and names.count(names[level - 1]) == 1 else f"LogLevel{level}"
