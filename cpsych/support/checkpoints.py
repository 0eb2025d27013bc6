"""A folder of finished pieces, from which a stopped run goes on.

A resumed run starts from the top and asks for the same pieces in the same order, so a piece's place in that order is
its name. Those that are on disk are read and not computed.
"""

import hashlib
import itertools
import json
import os
import pickle
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from cpsych.support.errors import InputError
from cpsych.support.filesystem import remove, user_path
from cpsych.support.storage import PathLike, require_space, source_digest, write_atomically

FINGERPRINT_FILE = "unfinished.json"


class Checkpoints:
    """What is kept of a piece of work: its outcome once it has ended, and until then those of its own pieces."""

    def __init__(self, folder: Path, salt: bytes) -> None:
        self._folder, self._salt, self._rounds = folder, salt, itertools.count()

    @classmethod
    def open(cls, folder: PathLike, fingerprint: Mapping[str, Any], n_bytes: int = 0) -> "Checkpoints":
        """Start a folder that needs about `n_bytes`, or take up one that has the same `fingerprint`.

        The fingerprint is all that the results depend on, each under the name that a refusal would use.
        """
        digests = {
            name: _digest(value) for name, value in {"version of cpsych": source_digest(), **fingerprint}.items()
        }
        path, text = user_path(folder), json.dumps(digests, indent=2, sort_keys=True)
        try:
            if (path / FINGERPRINT_FILE).exists():
                _require_same(path, digests)
            elif path.exists() and any(not each.name.startswith(f".{FINGERPRINT_FILE}") for each in path.iterdir()):
                raise InputError(f"{folder} holds files that are not an unfinished run. Move them away first.")
            else:
                require_space(path, n_bytes)
                path.mkdir(0o700, parents=True, exist_ok=True)
                write_atomically(path / FINGERPRINT_FILE, text.encode())
        except OSError as error:
            raise InputError(f"Cannot use {folder}: {error.strerror}. Fix that, or choose another --out.") from None
        return cls(path, text.encode())

    def next_pieces(self, count: int) -> list["Checkpoints"]:
        """The checkpoints of the next `count` pieces."""
        turn = next(self._rounds)
        names = [f"{turn}-{number}-of-{count}" for number in range(count)]
        return [Checkpoints(self._folder / name, self._salt + f"/{name}".encode()) for name in names]

    def recall(self) -> tuple[Any, ...]:
        """The outcome, alone in a tuple; or nothing, if its file is missing, damaged or from another run."""
        try:
            stored = memoryview(self._file.read_bytes())
        except OSError:
            return ()
        return (pickle.loads(stored[32:]),) if self._checksum(stored[32:]) == stored[:32] else ()

    def record(self, outcome: Any) -> None:
        content = pickle.dumps(outcome, pickle.HIGHEST_PROTOCOL)
        write_atomically(self._file, self._checksum(content) + content)
        remove(self._folder)

    @property
    def _file(self) -> Path:
        return self._folder.with_suffix(".piece")

    def _checksum(self, content: bytes | memoryview) -> bytes:
        digest = hashlib.sha256(self._salt)
        digest.update(content)
        return digest.digest()


def _digest(value: Any) -> str:
    text = json.dumps(value, default=lambda other: other.tolist() if hasattr(other, "tolist") else list(other))
    return hashlib.sha256(text.encode()).hexdigest()


def _require_same(folder: Path, digests: dict[str, str]) -> None:
    if hasattr(os, "getuid") and folder.stat().st_uid != os.getuid():  # pieces are pickles, which can run code
        raise InputError(f"{folder} belongs to another user, and only your own runs resume. Choose another --out.")
    try:
        earlier = dict(json.loads((folder / FINGERPRINT_FILE).read_bytes()))
    except (ValueError, TypeError):
        raise InputError(f"{folder} is damaged. Delete it, and start again.") from None
    if changed := [name for name in digests | earlier if digests.get(name) != earlier.get(name)]:
        raise InputError(
            f"Cannot resume: the run in {folder} differs in its {changed[0]}. "
            "Run it as it was, or delete that folder to start again."
        )
