"""Several chains, moved on side by side in stretches, each of which is a piece of work."""

import functools
import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from cpsych.inference.draws import Draws
from cpsych.inference.sampler.people import evaluate
from cpsych.inference.sampler.sweep import Position, Proposals, advance
from cpsych.inference.sampler.target import Hierarchy
from cpsych.parallel.crew import Crew
from cpsych.progress import Progress, silent

_TRIALS_A_STRETCH = 2e7  # about a second, which is how soon Ctrl-C is heard and the most that a kill loses


class _Chain(NamedTuple):
    position: Position
    rng: np.random.Generator
    shift_strides: np.ndarray
    flow_strides: np.ndarray


class Chains:
    """Each chain starts at a pair of hyperparameters and ``latent[row, parameter]``, with its own random stream."""

    def __init__(
        self,
        hierarchy: Hierarchy,
        proposals: Proposals,
        starts: Iterable[tuple[np.ndarray, np.ndarray]],
        rngs: list[np.random.Generator],
        crew: Crew,
    ) -> None:
        self._hierarchy, self._crew = hierarchy, crew
        self._states = [(_position(proposals, *start), rng) for start, rng in zip(starts, rngs, strict=True)]

    def run(
        self, proposals: Proposals, heats: np.ndarray, thin: int, tuning: float, report: Progress = silent
    ) -> Draws:
        """One draw for each of `heats`. With `tuning`, the strides in `proposals` become the chains' average."""
        shifts, flows = proposals.shifts.strides, proposals.flows.strides
        chains = [_Chain(*state, shifts.copy(), flows.copy()) for state in self._states]
        hyper = np.empty((len(chains), len(heats), *chains[0].position.hyper.shape))
        latent = np.empty((len(chains), len(heats), *chains[0].position.latent.T.shape), dtype=np.float32)
        stretch = math.ceil(_TRIALS_A_STRETCH / (thin * proposals.blocks.features[:, 0].size))
        work = functools.partial(_move_on, self._hierarchy, proposals, thin, tuning)
        for start in range(0, len(heats), stretch):
            part = slice(start, start + stretch)
            for c, moved in enumerate(self._crew.map(work, [(chain, heats[part]) for chain in chains])):
                chains[c], hyper[c, part], latent[c, part] = moved
            report("", min(start + stretch, len(heats)), len(heats))
        self._states = [(chain.position, chain.rng) for chain in chains]
        if tuning:
            shifts[:] = np.exp(np.mean([np.log(chain.shift_strides) for chain in chains], axis=0))
            flows[:] = np.mean([np.clip(chain.flow_strides, 1, 12) for chain in chains], axis=0)
        return Draws(self._hierarchy, hyper, latent, sampler="gibbs", thin=thin, proposals=proposals)


def _position(proposals: Proposals, hyper: np.ndarray, latent: np.ndarray) -> Position:
    by_parameter = np.array(latent.T, dtype=float, order="C")
    return Position(hyper.copy(), by_parameter, evaluate(proposals.blocks, by_parameter))


def _move_on(
    hierarchy: Hierarchy, proposals: Proposals, thin: int, tuning: float, piece: tuple[_Chain, np.ndarray]
) -> tuple[_Chain, np.ndarray, np.ndarray]:
    chain, heats = piece
    own = proposals._replace(
        shifts=proposals.shifts._replace(strides=chain.shift_strides),
        flows=proposals.flows._replace(strides=chain.flow_strides),
    )
    hyper, latent = advance(hierarchy, own, chain.position, heats, thin, tuning, chain.rng)
    return chain, hyper, latent.swapaxes(1, 2)
