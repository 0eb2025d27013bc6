"""Running pieces on the workers of a Dask scheduler."""

import contextlib
import pickle
import weakref
from collections.abc import Callable, Generator, Mapping
from concurrent.futures import CancelledError
from typing import Any

import cloudpickle
from threadpoolctl import ThreadpoolController

from cpsych.support.errors import InputError, Interrupted
from cpsych.support.progress import Progress
from cpsych.support.storage import source_digest

_SECONDS_TO_CONNECT = 10
_WAITING = "Waiting for a Dask worker"


class Cluster:
    """Work travels as bytes that the scheduler keeps, so a piece starts afresh elsewhere if its worker dies."""

    def __init__(self, address: str, progress: Progress) -> None:
        try:
            import dask
            import distributed
        except ImportError:
            raise InputError("--scheduler needs Dask. Install it with: pip install 'cpsych[cluster]'") from None
        self._address, self._resources = address, contextlib.ExitStack()
        self._sent: weakref.WeakKeyDictionary[Callable[..., Any], Any] = weakref.WeakKeyDictionary()
        if not address.strip():  # Dask would start a cluster of its own
            raise InputError("--scheduler is empty. Give the address that `dask scheduler` prints, or drop it.")
        try:
            self._client = distributed.Client(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            raise InputError(
                f'No Dask scheduler answers at "{address}" ({error}). Give the address that `dask scheduler` prints.'
            ) from None
        self._resources.callback(self._client.close)
        self._resources.enter_context(dask.config.set({"distributed.admin.large-graph-warning-threshold": "10GB"}))
        if not self._client.nthreads():
            progress(_WAITING, 0, 1)
            self._client.wait_for_workers(1)
            progress(_WAITING, 1, 1)
        self.n_threads = max(1, sum(self._client.nthreads().values()))

    def close(self) -> None:
        self._sent.clear()
        self._resources.close()

    def run(self, work: Callable[[Any], Any], pieces: Mapping[int, Any]) -> Generator[tuple[int, Any], None, None]:
        """Yield each piece's number and outcome as it ends."""
        import distributed

        client = self._client
        try:
            if work not in self._sent:
                self._sent[work] = client.submit(bytes, cloudpickle.dumps(work), pure=False)
            shared = source_digest(), self._sent[work]
            numbers = {
                client.submit(_perform, *shared, cloudpickle.dumps(piece), pure=False): number
                for number, piece in pieces.items()
            }
            for future in distributed.as_completed(list(numbers), loop=client.loop):
                yield numbers.pop(future), pickle.loads(future.result())
        except distributed.KilledWorker:
            raise Interrupted(
                "One piece of work killed every Dask worker that tried it. Give them more memory."
            ) from None
        except (CancelledError, distributed.comm.CommClosedError, distributed.client.ClosedClientError):
            raise Interrupted(
                f"The Dask scheduler at {self._address} stopped or dropped the work. "
                "See that it is running, and has cpsych installed."
            ) from None


def _perform(digest: str, work: bytes, piece: bytes) -> bytes:
    if digest != source_digest():
        raise Interrupted("A Dask worker has another version of cpsych. Install the same one on every machine.")
    with ThreadpoolController().limit(limits=1, user_api="blas"):
        return bytes(cloudpickle.dumps(pickle.loads(work)(pickle.loads(piece))))
