"""The public datasets: looked for under ``$CPSYCH_DATA``, then in the cache, then downloaded."""

import hashlib
import logging
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from cpsych.reading.findings import Findings
from cpsych.reading.formats.files import File, load_file, opening
from cpsych.support.errors import InputError
from cpsych.support.storage import cache_folder

_TIMEOUT_SECONDS = 20


class DatasetUnavailable(InputError):
    """There is no copy of a dataset on this machine, and it cannot be downloaded."""


@dataclass(frozen=True)
class Dataset:
    """A published dataset: its folder here, the address of its files, its authors' deposit, and each file's SHA-256."""

    name: str
    contents: str
    credit: str
    deposit: str
    folder: str
    url: str
    checksums: Mapping[str, str]


def local_copy(dataset: Dataset) -> Path | None:
    """The folder that has all of the dataset's files, if there is one."""
    if root := os.environ.get("CPSYCH_DATA"):
        folder = Path(root).expanduser() / dataset.folder
        if all((folder / name).is_file() for name in dataset.checksums):
            return folder
    cache = _cache(dataset)
    return cache if all(_is_intact(dataset, cache / name) for name in dataset.checksums) else None


def fetch(dataset: Dataset) -> Path:
    """The folder of the dataset's files, downloading those that the cache lacks or holds damaged."""
    if folder := local_copy(dataset):
        return folder
    if os.environ.get("CPSYCH_OFFLINE", "0") not in ("", "0"):
        raise _unavailable(dataset, "CPSYCH_OFFLINE forbids a download")
    import pooch

    logger = pooch.get_logger()
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        for name, checksum in dataset.checksums.items():
            url = f"{dataset.url}/{name}"
            downloader = pooch.HTTPDownloader(timeout=_TIMEOUT_SECONDS)
            pooch.retrieve(url, f"sha256:{checksum}", name, _cache(dataset), downloader=downloader)
    except OSError as error:  # which the errors of requests are, too
        raise _unavailable(dataset, f"the download of {name} failed ({type(error).__name__})") from error
    except ValueError as error:
        raise _unavailable(dataset, f"the download of {name} had the wrong checksum") from error
    finally:
        logger.setLevel(level)
    return _cache(dataset)


def dataset_files(dataset: Dataset, findings: Findings) -> list[File]:
    """The dataset's files, under names that are the same on every machine."""
    folder = fetch(dataset)
    findings.notes.add(f"Please cite {dataset.credit}.")
    for name in dataset.checksums:
        if not _is_intact(dataset, folder / name):
            findings.warnings.add("not the published file: the checksum differs.", str(folder / name))
    return [load_file(folder / name, f"{dataset.folder}/{name}") for name in dataset.checksums]


def _cache(dataset: Dataset) -> Path:
    return cache_folder("data") / dataset.folder


def _is_intact(dataset: Dataset, path: Path) -> bool:
    with opening(str(path), "a file"):
        return path.is_file() and hashlib.sha256(path.read_bytes()).hexdigest() == dataset.checksums[path.name]


def _unavailable(dataset: Dataset, cause: str) -> DatasetUnavailable:
    return DatasetUnavailable(
        f'There is no copy of "{dataset.name}" on this machine, and {cause}. Set CPSYCH_DATA to a folder that holds '
        f"{dataset.folder}/, or get the data from {dataset.deposit} and give their path in place of the name."
    )
