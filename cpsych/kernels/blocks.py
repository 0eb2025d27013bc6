"""How compiled loops call a kernel: on one block of people at a time."""

from typing import Any, NamedTuple

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic

from cpsych.jit import compiled
from cpsych.kernels.machine_code import address_of, source_at
from cpsych.kernels.vector_math import LANES


class Blocks(NamedTuple):
    """A kernel with the trials that it runs on. People of similar length share a block, one to a lane."""

    address: int
    tape_size: int
    features: np.ndarray
    """``[trial, feature, lane]``, block after block."""
    starts: np.ndarray
    """Where each block's trials begin, and where the last ends."""
    rows: np.ndarray
    """``[block, lane]``: the person in each lane, or −1."""

    def __reduce__(self) -> tuple[Any, ...]:
        # An address means nothing in another process, which compiles the source for its own processor.
        return _from_source, (source_at(self.address), *self[1:])


def _from_source(source: str, *rest: Any) -> Blocks:
    return Blocks(address_of(source), *rest)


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


@compiled
def run_block(blocks: Blocks, block: int, coordinates: np.ndarray, out: np.ndarray, tape: np.ndarray) -> None:
    """Evaluate ``coordinates[parameter, lane]`` into ``out[1 + parameter, lane]``."""
    start, end = blocks.starts[block], blocks.starts[block + 1]
    _call(blocks.address, coordinates, blocks.features[start], end - start, out, tape)


@compiled
def run_points(blocks: Blocks, points: np.ndarray, results: np.ndarray) -> None:
    """Evaluate ``points[person, point, parameter]`` into ``results[person, point, 1 + parameter]``.

    `points` may have a single row, which then serves everybody.
    """
    n_parameters = points.shape[2]
    coordinates, out = np.zeros((n_parameters, LANES)), np.zeros((1 + n_parameters, LANES))
    tape = np.empty(blocks.tape_size)
    for block in range(len(blocks.rows)):
        rows = blocks.rows[block]
        for point in range(points.shape[1]):
            for lane in range(LANES):
                row = min(max(rows[lane], 0), len(points) - 1)
                for k in range(n_parameters):
                    coordinates[k, lane] = points[row, point, k]
            run_block(blocks, block, coordinates, out, tape)
            for lane in range(LANES):
                if rows[lane] >= 0:
                    for k in range(results.shape[2]):
                        results[rows[lane], point, k] = out[k, lane]
