"""MATLAB files, up to format 7."""

import atexit
import io
import struct
import zlib
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, Executor
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from cpsych.reading.formats.files import File, Format
from cpsych.reading.formats.limits import check_bytes
from cpsych.reading.formats.table import NoTrials, numbered
from cpsych.support.errors import InputError

_HEADER_BYTES = 128
_COMPRESSED = 15
_IDLE_SECONDS = 5


def _read(file: File) -> dict[str, pd.DataFrame]:
    """Vectors are the columns of one table, and so are the fields of a struct. A matrix is a table without header."""
    if file.content.startswith(b"MATLAB 7.3"):
        raise NoTrials(f"{file.name} is in MATLAB's format 7.3. Save it with the option -v7, or as CSV.")
    check_bytes(file.name, sum(_unpacked_sizes(file.content)))
    variables = {name: value for name, value in _load(file).items() if not name.startswith("__")}
    frames = {}
    for name, value in {"variables": variables, **variables}.items():
        if isinstance(value, dict) and any(map(_is_vector, value.values())):
            fields = {field: cells for field, cells in value.items() if _is_vector(cells) or np.isscalar(cells)}
            frames[name] = pd.DataFrame(fields)
        elif isinstance(value, list) and all(isinstance(record, dict) for record in value):
            records = [pd.DataFrame(one if any(map(_is_vector, one.values())) else [one]) for one in value]
            frames[name] = pd.concat(records, ignore_index=True)
        elif isinstance(value, np.ndarray) and value.ndim == 2:
            frames[name] = pd.DataFrame(value, columns=numbered(value.shape[1]))
    return frames


def _load(file: File) -> dict[str, Any]:
    """Parse in another process, because one wrong byte can crash SciPy's compiled parser."""
    from scipy.io import loadmat

    try:
        return _parser_process().submit(loadmat, io.BytesIO(file.content), simplify_cells=True).result()
    except BrokenExecutor:
        _parser_process.cache_clear()
        raise InputError(f"{file.name} is a damaged MATLAB file. Check it, or save it again.") from None


@cache
def _parser_process() -> Executor:
    # Unlike the standard pool, loky's needs no main guard in the user's script, and its worker leaves when idle.
    from joblib.externals import loky

    silent = {"PYTHONFAULTHANDLER": "", "PYTHONWARNINGS": "ignore"}
    process = loky.ProcessPoolExecutor(1, timeout=_IDLE_SECONDS, env=silent)
    atexit.register(process.shutdown)
    return process


def _is_vector(value: object) -> bool:
    return isinstance(value, np.ndarray) and value.ndim == 1 and len(value) > 1 and value.dtype.names is None


def _unpacked_sizes(content: bytes) -> Iterator[int]:
    """Each variable's unpacked size, which its first eight bytes state."""
    tag = struct.Struct("<II" if content[126:128] == b"IM" else ">II")
    place = _HEADER_BYTES
    while place + tag.size <= len(content):
        kind, size = tag.unpack_from(content, place)
        place += tag.size
        start = content[place : place + 1000]
        yield tag.unpack(zlib.decompressobj().decompress(start, tag.size))[1] if kind == _COMPRESSED else size
        place += size


FORMAT = Format("a MATLAB file", rb"MATLAB \d\.\d MAT-file", _read)
