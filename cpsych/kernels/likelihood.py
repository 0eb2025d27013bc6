"""A model's compiled log-likelihood on a cohort."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from cpsych.kernels.blocks import Blocks, run_points
from cpsych.kernels.emit import KernelSource
from cpsych.kernels.machine_code import address_of
from cpsych.kernels.playback import trial_inputs
from cpsych.kernels.step import Transform, trace
from cpsych.kernels.vector_math import LANES
from cpsych.models.model import Model
from cpsych.trials.cohort import Cohort

_PADDING = {"choice": -1.0, "win": 0.0, "loss": 0.0, "draws": 1.0}


class Likelihood:
    """Each person's log-likelihood, and its gradient, at one point each or at many.

    Parameters
    ----------
    transforms
        From the coordinates of the points to each parameter's natural value. By default they are the same.
    batches
        A label for each person. People with different labels never share a block.
    """

    def __init__(
        self,
        model: Model,
        cohort: Cohort,
        transforms: Sequence[Transform] | None = None,
        batches: np.ndarray | None = None,
    ) -> None:
        self.model, self.cohort = model, cohort
        self._step = trace(model, transforms)
        self._rows = _assign_lanes(cohort.n_trials, np.zeros(len(cohort)) if batches is None else batches)
        self._starts = np.append(0, np.cumsum(cohort.n_trials[self._rows[:, 0]])).astype(np.int64)
        self._features = self._pack()

    @classmethod
    def latent(cls, model: Model, cohort: Cohort, batches: np.ndarray | None = None) -> "Likelihood":
        """The likelihood as a function of the latent values."""
        return cls(model, cohort, [parameter.natural for parameter in model.parameters], batches)

    def __call__(self, points: np.ndarray) -> np.ndarray:
        """``[person, parameter]`` gives ``[person]``, and ``[person, point, parameter]`` gives ``[person, point]``."""
        return self._run(self.value_blocks, points, 1)[..., 0]

    def with_gradient(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        results = self._run(self.gradient_blocks, points, 1 + points.shape[-1])
        return results[..., 0], results[..., 1:]

    @cached_property
    def stepwise(self) -> np.ndarray:
        """For each parameter, whether it reaches the likelihood only through comparisons, and so has no gradient."""
        return np.array([node not in self._step.differentiable for node in self._step.coordinates])

    @cached_property
    def value_blocks(self) -> Blocks:
        return self._blocks(gradient=False)

    @cached_property
    def gradient_blocks(self) -> Blocks:
        return self._blocks(gradient=True)

    def _blocks(self, gradient: bool) -> Blocks:
        source = KernelSource(self._step, gradient)
        tape_size = source.tape_width * LANES * int(self.cohort.n_trials.max())
        return Blocks(address_of(source.text), tape_size, self._features, self._starts, self._rows)

    def _run(self, blocks: Blocks, points: np.ndarray, width: int) -> np.ndarray:
        if len(points) not in (1, len(self.cohort)) or points.shape[-1] != len(self.model.parameters):
            raise ValueError(f"points of shape {points.shape} do not fit {self.model} on {self.cohort}")
        stacked = np.require(points.reshape(len(points), -1, points.shape[-1]), float, ["C", "W"])
        results = np.empty((len(self.cohort), stacked.shape[1], width))
        run_points(blocks, stacked, results)
        return results.reshape(len(self.cohort), *points.shape[1:-1], width)

    def _pack(self) -> np.ndarray:
        cohort, step = self.cohort, self._step
        place = np.empty(len(cohort), dtype=int)
        place[self._rows[self._rows >= 0]] = np.flatnonzero(self._rows >= 0)
        block, lane = np.divmod(place[cohort.owner], LANES)
        inputs = {}
        for name, values in trial_inputs(cohort).items():
            inputs[name] = np.full((self._starts[-1], LANES), _PADDING[name])
            inputs[name][self._starts[block] + cohort.position, lane] = values
        return np.stack(step.graph.evaluate(step.features, inputs), axis=1)


def _assign_lanes(n_trials: np.ndarray, batches: np.ndarray) -> np.ndarray:
    """``[block, lane]`` of people, longest first so that little is padding, and −1 in empty lanes."""
    lanes = []
    for batch in np.unique(batches):
        rows = np.flatnonzero(batches == batch)
        rows = rows[np.argsort(-n_trials[rows], kind="stable")]
        lanes.append(np.append(rows, np.full(-len(rows) % LANES, -1)))
    return np.concatenate(lanes).astype(np.int64).reshape(-1, LANES)
