"""Damaged and absurd files, which may give tables or an `InputError`, and nothing else.

For a longer run than the test's: ``python -m tests.reading.formats.fuzzing ROUNDS SEED``.
"""

import gzip
import io
import json
import random
import sys
import tempfile
import zipfile
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd

from cpsych import InputError
from tests.reading import writers
from tests.reading.formats import samples
from tests.reading.formats.samples import HEADER, RECORDS, ROWS, cell_array, eprime_frame, tables_of

SCRAPS = [
    *'[]{}",;:\t\n\r \\-0\0é',
    "null",
    "1e999",
    "NaN",
    '"win"',
    "\\ud800",
    "Level: 2\n",
    "NULL",
    "Total",
    "\ufeff",
]
KEYS = [*HEADER, "subject", "id", "data", "trials", "blocks", "", " ", "0", "1", "-N", "a.b", "a", "b"]
CELLS = [*KEYS, 0, 1, -2.5, 10**30, float("inf"), float("nan"), True, '[{"win": 1, "choice": 2}]']


def changed(content, rng):
    content = bytearray(content)
    for _ in range(rng.choice([1, 1, 2, 8])):
        content[rng.randrange(len(content))] = rng.choice([0, 1, 127, 255, rng.randrange(256)])
    return bytes(content[: rng.randrange(len(content))] if rng.random() < 0.05 else content)


def edited(text, rng):
    for _ in range(rng.randint(1, 4)):
        start, other = rng.randrange(len(text) + 1), rng.randrange(len(text) + 1)
        scrap = rng.choice([rng.choice(SCRAPS), text[other : other + rng.randrange(80)], ""])
        text = text[:start] + scrap + text[start + rng.choice([0, 1, rng.randrange(60)]) :]
    return text


def changed_inside(content, rng):
    """A zip with one member damaged, as its checksums would stop most other changes."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    name = rng.choice([name for name in members if "sheet" in name or "book" in name or "content" in name])
    return samples.zipped(members | {name: changed(members[name], rng)})


def any_json(rng, depth=0):
    kind = rng.randrange(5 if depth < 4 else 2)
    if kind < 2 and depth:
        return rng.choice([*CELLS, None, RECORDS, [1, 2, 3]])
    if kind == 2:
        return [any_json(rng, depth + 1) for _ in range(rng.randrange(4))]
    return {rng.choice(KEYS): any_json(rng, depth + 1) for _ in range(rng.randrange(5))}


def any_matlab(rng, depth=0):
    def struct(names):
        return {name: any_matlab(rng, depth + 1) for name in names}

    names = rng.sample([*HEADER, "subject", "data", "variables"], rng.randint(1, 4))
    kind = rng.randrange(6 if depth < 3 else 3) if depth else 3
    if kind < 3:
        return rng.choice(["win", "choice", "A", 1.0, np.ones(rng.choices(range(4), k=rng.randint(1, 3)))])
    if kind == 3:
        return struct(names)
    if kind == 4:
        return [struct(names) for _ in range(rng.randint(1, 2))]
    cells = cell_array([list(struct(names).values()) for _ in range(rng.randint(1, 3))])
    return np.frompyfunc(lambda cell: 2.0 if isinstance(cell, list | dict) else cell, 1, 1)(cells)


def makers():
    """For each kind of file, a function from a generator of random numbers to such a file."""
    frames = [eprime_frame(level, Procedure="P", Deck="A", Win=100) for level in (3, 3, 2, 2, 4, 2, 1)]
    frame = pd.DataFrame(RECORDS)
    texts = {
        "JSON": json.dumps({"subject": 1, "data": RECORDS}) + "\n" + json.dumps(RECORDS, indent=1),
        "E-Prime": samples.eprime_log(*frames),
        "delimited": f"A title\n{frame.to_csv()}",
        "E-DataAid": "STRING\tINTEGER\n1\t2\n" + frame.assign(ExperimentName="IGT").to_csv(sep="\t", index=False),
    }
    sheets, variables = {"Sheet1": [HEADER, *ROWS]}, {"cells": cell_array([HEADER, *ROWS[:1]]), "structs": RECORDS[:2]}
    books = {write.__name__: write(sheets) for write in (samples.xlsx, samples.xlsb, samples.ods)}
    containers = {"xls": samples.xls(sheets), "mat": samples.mat(variables), "mat 7.3": samples.mat73(variables)}
    with tempfile.TemporaryDirectory() as folder:
        for write in (writers.parquet, writers.spss, writers.r_data):
            containers[write.__name__] = write(frame.assign(subject="s"), Path(folder)).read_bytes()
    containers["r_data"] = gzip.decompress(containers["r_data"])
    containers |= books | {"UTF-16": texts["E-Prime"].encode("utf-16")}
    return {
        **{kind: lambda rng, text=text: edited(text, rng) for kind, text in texts.items()},
        **{kind: lambda rng, content=content: changed(content, rng) for kind, content in containers.items()},
        **{f"{kind}, inside": lambda rng, book=book: changed_inside(book, rng) for kind, book in books.items()},
        "any JSON": lambda rng: "\n".join(json.dumps(any_json(rng)) for _ in range(rng.randint(1, 2))),
        "any frames": lambda rng: samples.eprime_log(*rng.choices(frames, k=rng.randrange(6))),
        "any mat": lambda rng: samples.mat(any_matlab(rng)),
        "any mat 7.3": lambda rng: samples.mat73(any_matlab(rng)),
    }


CHEAP = {"JSON", "E-Prime", "delimited", "E-DataAid", "UTF-16", "any JSON", "any frames"}


def run(n_rounds, seed):
    """How many files were read and how many refused. A round has one of each kind, and ten of each kind of text."""
    outcomes = Counter()
    for kind, make in makers().items():
        for case in range(n_rounds * (10 if kind in CHEAP else 1)):
            content = make(random.Random(f"{seed} {kind} {case}"))
            try:
                for table in tables_of(content):
                    assert table.cells.shape == (len(table.rows), len(table.header))
                    assert all(isinstance(cell, str | int | float) for cell in table.cells.flat)
                    assert all(isinstance(name, str) for name in table.header)
                outcomes["read"] += 1
            except InputError:
                outcomes["refused"] += 1
            except BaseException as error:
                error.add_note(f"Case {case} of {kind}: {content[:2000]!r}")
                raise
    return outcomes


if __name__ == "__main__":
    print(dict(run(int(sys.argv[1]), sys.argv[2])))
