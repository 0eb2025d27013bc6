"""No file crashes or hangs the reading, or exhausts memory."""

import json
import subprocess
import sys
import time
from pathlib import Path

import h5py
import numpy as np
import pytest

import cpsych
from cpsych.reading.formats.binary import isolation
from cpsych.reading.formats.files import File
from tests.reading.formats import fuzzing, samples
from tests.reading.formats.samples import HEADER, ROWS, eprime_frame, eprime_log, mat73, ods, ods_cell, ods_row

SHEETS = {"Sheet1": [HEADER, *ROWS]}
UNDER_A_CAP = """
import json, resource, sys, time
from pathlib import Path
from cpsych import InputError
from tests.reading.formats.samples import tables_of

in_use = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (in_use + 500_000_000,) * 2)
for path in Path(sys.argv[1]).iterdir():
    started = time.process_time()
    try:
        tables_of(path.read_bytes())
    except InputError as refusal:
        print(json.dumps([path.name, str(refusal), time.process_time() - started]))
"""


def test_damaged_files_are_read_or_refused():
    outcomes = fuzzing.run(n_rounds=8, seed=0)
    assert min(outcomes["read"], outcomes["refused"]) > 100


def cell(root, name, targets):
    node = root.create_dataset(name, (2, 1), h5py.ref_dtype)
    node.attrs["MATLAB_class"] = np.bytes_("cell")
    node[:, 0] = [(targets or node).ref] * 2
    return node


def doubling(root):
    node = root["x"]
    for level in range(30):
        node = cell(root, f"#refs#/{level}" if level < 29 else "top", node)


def own_field(root):
    root["s/again"] = root["s"]


def declaring(shape, kind="double", dtype=float):
    def declare(root):
        root.create_dataset("x", shape, dtype, chunks=True).attrs["MATLAB_class"] = np.bytes_(kind)

    return mat73({}, declare)


def nested_structs(depth):
    return {"a": nested_structs(depth - 1) if depth else 1.0}


def vast_cell_array():
    content = samples.mat({"c": samples.cell_array([[1.0, 2.0, 3.0]])})
    return content.replace(np.int32([1, 3]).tobytes(), np.int32([40_000, 40_000]).tobytes(), 1)


def far_xls_cell():
    """A number's record, moved to the last row and far beyond the last column."""
    content = samples.xls({"Sheet1": [[1, 2], [3, 0.123456789]]})
    start = content.index(b"\x03\x02\x0e\x00") + 4
    return content[:start] + b"\xff\xff\xff\x7f" + content[start + 4 :]


def absurd_files():
    """Each with a part of its refusal."""
    many = range(10_000)  # squared, it is under the limit of cells, and over the cap
    return {
        "deep lists": ('[{"a":' + "[" * 100_000, "nested deeper"),
        "deep objects": ('{"a":' * 200 + "1" + "}" * 200, "nested deeper"),
        "ever new keys": (json.dumps([{f"k{at}": 1} for at in many]), "spreads over"),
        "many fields for many records": (
            json.dumps({"data": [{"a": 1} for _ in many]} | dict.fromkeys(many[:2000], 1)),
            "spreads over",
        ),
        "ever new attributes": (eprime_log(*(eprime_frame(2, **{f"k{at}": 1}) for at in many)), "spreads over"),
        "deep levels": (eprime_log("Level: 999999\n"), "nested deeper"),
        "one long row": ("choice,win\n" + "1,1\n" * 10_000 + "," * 20_000, "spreads over"),
        "repeated rows": (ods(SHEETS, more=ods_row(ods_cell(1, 200), 1_000_000)), "spreads over"),
        "repeated text": (ods(SHEETS, more=ods_row(ods_cell("a" * 9999), 1_000_000)), "limit of 2 GB"),
        "far xlsb cell": (samples.xlsb(SHEETS, last_cell=(1_000_000, 16_000)), "limit"),
        "far xls cell": (far_xls_cell(), "workbook"),
        "cell in itself": (mat73({}, lambda root: cell(root, "c", None)), "refer to each other"),
        "cells that double": (mat73({"x": 1.0}, doubling), "refer to each other"),
        "struct in itself": (mat73({"s": {"a": 1.0}}, own_field), "refer to each other"),
        "deep structs": (samples.mat(nested_structs(40)), "nested deeper"),
        "deep structs in 7.3": (mat73(nested_structs(40)), "nested deeper"),
        "vast matrix": (declaring((10**6, 10**6)), "limit"),
        "large unwritten matrix": (declaring((10**4, 10**4)), "spreads over"),
        "vast references": (declaring((10**4, 10**4), "cell", h5py.ref_dtype), "spreads over"),
        "vast cell array": (vast_cell_array(), "MATLAB file"),
    }


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the cap")
def test_absurd_sizes_are_refused_quickly_in_little_memory(tmp_path):
    files = absurd_files()
    for name, (content, _) in files.items():
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
    command = [sys.executable, "-c", UNDER_A_CAP, tmp_path]
    done = subprocess.run(command, cwd=Path(__file__).parents[3], capture_output=True, text=True, timeout=300)
    assert (done.returncode, done.stderr) == (0, "")
    refusals = {name: rest for name, *rest in map(json.loads, done.stdout.splitlines())}
    assert refusals.keys() == files.keys()
    for name, (message, seconds) in refusals.items():
        assert files[name][1] in message, name
        assert seconds < 3, name


def test_a_parser_that_hangs_is_stopped(monkeypatch):
    monkeypatch.setattr(isolation, "SECONDS", 0.2)
    with pytest.raises(cpsych.InputError, match="damaged workbook"):
        isolation.isolated(lambda file: time.sleep(600), File("igt", b""), "workbook")
