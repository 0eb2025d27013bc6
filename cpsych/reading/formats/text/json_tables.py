"""JSON and JSON Lines as tables. Each list of records is a table of its own, since it may be another person's."""

import re
from collections import Counter
from itertools import groupby

import numpy as np

from cpsych.reading.findings import Findings
from cpsych.reading.formats import limits
from cpsych.reading.formats.cells import Cell, as_text, composed
from cpsych.reading.formats.files import File
from cpsych.reading.formats.table import IsName, NoTrials, Table
from cpsych.reading.formats.text.json_search import HOLDING_KEY, LONGEST_KEY, Found, Search
from cpsych.reading.formats.text.json_syntax import values_in
from cpsych.reading.formats.text.records import Tabulator
from cpsych.support.wording import quoted, some

_PERSON = re.compile(r"(?i)(subject|subj|participant)[\W_]?(id|no|nr|number|code)?")
_STRETCHES = re.compile("(?i)blocks?")
_SINGLES_TO_JOIN = 5


def read_json(file: File, encoding: str, is_name: IsName, findings: Findings) -> list[Table]:
    search = Search(file.name, is_name)
    try:
        values = values_in(file, file.content.decode(encoding), is_name)
        found = search.in_value(values[0] if len(values) == 1 else values)
    except RecursionError:
        limits.check_depth(file.name, limits.MAX_DEPTH + 1)
    if not found:
        raise NoTrials(
            f"{file.name} is JSON without records. Give a list with an object for each trial, "
            "or name the lists that are columns with --column."
        )
    if search.has_strays:
        findings.warnings.add("values that stand among the records, but are none, were left out.", file.name)
    if search.passed_over:
        keys = some(map(quoted, sorted(search.passed_over)))
        findings.warnings.add(f"the records under {keys} were left out, as the trials are beside them.", file.name)
    groups = _joined(found)
    if len(groups) >= _SINGLES_TO_JOIN and all(len(one.records) == 1 and _is_item(one) for one in found):
        findings.notes.add("every list has one record, so they were read as one table.", file.name)
        groups = [found]
    tabulator, tables = Tabulator(file), []
    for group, (part, stem) in zip(groups, _names(file, groups), strict=True):
        columns = _columns(group, tabulator)
        tables.append(tabulator.table(part, stem, columns, range(1, sum(len(one.records) for one in group) + 1)))
    return tables


def _is_item(one: Found) -> bool:
    """Whether the records are told from the others by their place alone, and not by a key."""
    return all(isinstance(step, int) or HOLDING_KEY.fullmatch(step) for step in one.path)


def _joined(found: list[Found]) -> list[list[Found]]:
    """The lists in groups that make one table each: only one person's blocks belong together."""

    def owner(one: Found) -> object:
        is_of_one = False
        for at, (step, fields) in enumerate(zip(one.path, one.outer, strict=True)):
            if isinstance(step, int) and is_of_one:
                return one.path[:at], tuple(key for key in one.path[at:] if isinstance(key, str))
            is_of_one |= any(map(_PERSON.fullmatch, fields)) or bool(_STRETCHES.fullmatch(str(step)))
        return id(one)

    return [list(group) for _, group in groupby(found, owner)]


def _names(file: File, groups: list[list[Found]]) -> list[tuple[str, str]]:
    """Each table's part of the file, and its stem, which is its person's id if the records have none."""
    if len(groups) == 1:
        return [("", file.stem)]
    paths = [group[0].path for group in groups]
    likely = [group[0].path for group in groups if any(one.n_known >= 2 for one in group)] or paths
    # Only the steps in which the lists of trials differ tell people apart.
    shared = {(at, step) for at, step in enumerate(likely[0]) if all(path[at : at + 1] == (step,) for path in likely)}
    names = []
    for path in paths:
        own = [step for at, step in enumerate(path) if (at, step) not in shared and step != ""]
        is_keyed = any(isinstance(step, str) and not HOLDING_KEY.fullmatch(step) for step in own)
        stem = "-".join(map(_plain, own) if is_keyed else [file.stem, *map(_plain, own)])
        names.append((".".join(_plain(step) for step in path if step != ""), stem))
    counts = Counter(stem for _, stem in names)
    is_likely = set(likely).__contains__
    counts_of_likely = Counter(stem for path, (_, stem) in zip(paths, names, strict=True) if is_likely(path))
    return [
        (part, stem if (counts_of_likely if is_likely(path) else counts)[stem] == 1 else f"{stem}-{number}")
        for number, (path, (part, stem)) in enumerate(zip(paths, names, strict=True), start=1)
    ]


def _plain(step: str | int) -> str:
    return composed(str(step)[:LONGEST_KEY].encode(errors="replace").decode())


def _columns(group: list[Found], tabulator: Tabulator) -> dict[str, np.ndarray]:
    """The fields of the enclosing objects on every row, and then the records' own."""
    columns = tabulator.cells([record for one in group for record in one.records])
    counts = [len(one.records) for one in group]
    for depth in reversed(range(max(len(one.outer) for one in group))):
        around = tabulator.cells([one.outer[depth] if depth < len(one.outer) else {} for one in group])
        tabulator.reserve(len(around) * sum(counts))
        outer = {}
        for name, values in around.items():
            cells = np.repeat(values, counts)
            if name not in columns:
                outer[name] = cells
            elif all(map(_agree, columns[name], cells)):
                columns[name] = np.where(columns[name] == "", cells, columns[name])
            else:
                outer[_outer_name(name, depth)] = cells
        columns = outer | columns
    return columns


def _agree(inner: Cell, outer: Cell) -> bool:
    return inner == "" or outer == "" or as_text(inner) == as_text(outer)


def _outer_name(name: str, depth: int) -> str:
    """A name in brackets keeps its meaning, so that the user is asked which of two ids is the person's."""
    is_id = name.lower() == "id" or _PERSON.fullmatch(name)
    return f"{name} (level {depth + 1})" if is_id else f"level{depth + 1}.{name}"
