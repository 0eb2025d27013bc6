"""Several chains, moved on side by side in stretches, each of which is a piece of work."""

import functools
import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from cpsych.inference.draws import Draws
from cpsych.inference.sampler.people import evaluate
from cpsych.inference.sampler.sweep import Position, Proposals, Trace, advance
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
        traces: list[np.ndarray] = []
        stretch = math.ceil(_TRIALS_A_STRETCH / (thin * proposals.blocks.features[:, 0].size))
        work = functools.partial(_move_on, self._hierarchy, proposals, thin, tuning)
        report("", 0, len(heats))
        for start in range(0, len(heats), stretch):
            part = slice(start, start + stretch)
            for c, (chain, trace) in enumerate(self._crew.map(work, [(chain, heats[part]) for chain in chains])):
                traces = traces or [np.empty((len(chains), len(heats), *each.shape[1:]), each.dtype) for each in trace]
                chains[c] = chain
                for whole, stretch_of_it in zip(traces, trace, strict=True):
                    whole[c, part] = stretch_of_it
            report("", min(start + stretch, len(heats)), len(heats))
        self._states = [(chain.position, chain.rng) for chain in chains]
        if tuning:
            shifts[:] = np.exp(np.mean([np.log(chain.shift_strides) for chain in chains], axis=0))
            flows[:] = np.mean([np.clip(chain.flow_strides, 1, 12) for chain in chains], axis=0)
        hyper, latent, loglik, tallies = traces
        return Draws(self._hierarchy, hyper, latent, "gibbs", thin, loglik=loglik, tallies=tallies, proposals=proposals)


def _position(proposals: Proposals, hyper: np.ndarray, latent: np.ndarray) -> Position:
    by_parameter = np.array(latent.T, dtype=float, order="C")
    return Position(hyper.copy(), by_parameter, evaluate(proposals.blocks, by_parameter))


def _move_on(
    hierarchy: Hierarchy, proposals: Proposals, thin: int, tuning: float, piece: tuple[_Chain, np.ndarray]
) -> tuple[_Chain, Trace]:
    chain, heats = piece
    own = proposals._replace(
        shifts=proposals.shifts._replace(strides=chain.shift_strides),
        flows=proposals.flows._replace(strides=chain.flow_strides),
    )
    trace = advance(hierarchy, own, chain.position, heats, thin, tuning, chain.rng)
    return chain, trace._replace(latent=trace.latent.swapaxes(1, 2))
