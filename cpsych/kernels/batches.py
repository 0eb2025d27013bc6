"""How compiled loops call a kernel: on one batch of people at a time."""

from typing import Any, NamedTuple

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic

from cpsych.kernels.machine_code import address_of, source_at
from cpsych.kernels.vector_math import LANES
from cpsych.support.jit import compiled


class Batches(NamedTuple):
    """A kernel with the trials that it runs on. People of similar length share a batch, one to a lane."""

    address: int
    tape_size: int
    features: np.ndarray
    """``[trial, feature, lane]``, batch after batch."""
    starts: np.ndarray
    """Where each batch's trials begin, and where the last ends."""
    rows: np.ndarray
    """``[batch, lane]``: the person in each lane, or −1."""

    def __reduce__(self) -> tuple[Any, ...]:
        # An address means nothing in another process, which compiles the source for its own processor.
        return _from_source, (source_at(self.address), *self[1:])


def _from_source(source: str, *rest: Any) -> Batches:
    return Batches(address_of(source), *rest)


@intrinsic
def _call(typing_context: Any, address: Any, coordinates: Any, features: Any, n: Any, out: Any, tape: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        given = [
            context.make_array(kind)(context, builder, value).data if isinstance(kind, numba.types.Array) else value
            for kind, value in zip(signature.args[1:], arguments[1:], strict=True)
        ]
        kernel = ir.FunctionType(ir.VoidType(), [value.type for value in given])
        builder.call(builder.inttoptr(arguments[0], kernel.as_pointer()), given)

    return numba.void(numba.int64, coordinates, features, numba.int64, out, tape), generate


@compiled(inline=True, allocates=False)
def run_batch(batches: Batches, batch: int, coordinates: np.ndarray, out: np.ndarray, tape: np.ndarray) -> None:
    """Evaluate ``coordinates[parameter, lane]`` into ``out[1 + parameter, lane]``."""
    start, end = batches.starts[batch], batches.starts[batch + 1]
    _call(batches.address, coordinates, batches.features[start], end - start, out, tape)


@compiled
def run_points(batches: Batches, points: np.ndarray, results: np.ndarray) -> None:
    """Evaluate ``points[person, point, parameter]`` into ``results[person, point, 1 + parameter]``.

    `points` may have a single row, which then serves everybody.
    """
    n_parameters = points.shape[2]
    coordinates, out = np.zeros((n_parameters, LANES)), np.zeros((1 + n_parameters, LANES))
    tape = np.empty(batches.tape_size)
    for batch in range(len(batches.rows)):
        rows = batches.rows[batch]
        for point in range(points.shape[1]):
            for lane in range(LANES):
                row = min(max(rows[lane], 0), len(points) - 1)
                for k in range(n_parameters):
                    coordinates[k, lane] = points[row, point, k]
            run_batch(batches, batch, coordinates, out, tape)
            for lane in range(LANES):
                if rows[lane] >= 0:
                    for k in range(results.shape[2]):
                        results[rows[lane], point, k] = out[k, lane]
