"""How the agents' and the tasks' inner loops are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def inlined(function: Function) -> Function:
    """Compile on first use, into the body of each caller, a function that neither allocates nor returns an array.

    Without Numba's runtime (``_nrt``) no references to arrays are counted, which would cost more than a step's
    arithmetic. Nothing is cached on disk: the code takes in constants from other files, such as the maze, and would
    outlive an edit to them.
    """
    return numba.njit(function, nogil=True, error_model="numpy", forceinline=True, _nrt=False)
