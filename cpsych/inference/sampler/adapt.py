"""Learning the proposals from the draws of the stage before, pooled over the chains."""

import numpy as np

from cpsych.inference.draws import Draws
from cpsych.inference.sampler.chain import Proposals
from cpsych.inference.sampler.flows import Flows, fit_flows, flows_from, slow_directions
from cpsych.inference.sampler.mixture import Mixtures, fit_mixture
from cpsych.inference.sampler.people import JUMP, REDRAW, WALK
from cpsych.inference.sampler.scouts import N_SCOUTS, scout
from cpsych.inference.sampler.target import Hierarchy
from cpsych.kernels.likelihood import Likelihood
from cpsych.kernels.vector_math import LANES
from cpsych.models.model import Model
from cpsych.parallel import run_pieces
from cpsych.trials.cohort import Cohort

_N_COMPONENTS = 6
_SCOUT_SHARE = 0.12
_MOST_POINTS = 1200
_PEOPLE_A_PIECE = 64
_REPEATS = {4: 0.12, 16: 0.03}  # how many repeats, for at most what share of people
_BRISK = 0.15  # a mean squared step, in twice the variance, that needs no help


class Tutor:
    """Holds what stays the same while proposals are learnt for one fit."""

    def __init__(self, model: Model, cohort: Cohort, hierarchy: Hierarchy, jobs: int | None) -> None:
        self._model, self._cohort, self._hierarchy, self._jobs = model, cohort, hierarchy, jobs
        starts = range(0, len(cohort), _PEOPLE_A_PIECE)
        pieces = [np.arange(start, min(start + _PEOPLE_A_PIECE, len(cohort))) for start in starts]
        self._pieces = [(rows, Likelihood.latent(model, cohort.take(rows))) for rows in pieces]
        self._visit = cohort.people.groupby("subject", sort=False).cumcount().to_numpy()

    def first(self) -> Proposals:
        """Proposals that need no learning."""
        hierarchy, n_rows, n = self._hierarchy, len(self._cohort), len(self._model.parameters)
        shape = (n, hierarchy.design.shape[1] + hierarchy.n_spreads + 1)
        return Proposals(
            **self._layout(np.ones(n_rows, dtype=np.int64)),
            person_moves=np.full(6, REDRAW),
            mixtures=Mixtures.empty(n_rows, 0, n),
            flows=Flows.none(hierarchy),
            shift_menu=self._menu(np.ones(shape)),
            shift_strides=np.full(shape, 0.5 / np.sqrt(n_rows)),
        )

    def learn(self, before: Proposals, draws: Draws, n_starts: int, rng: np.random.Generator) -> Proposals:
        """Better proposals, from `draws` made with `before`. Scouts search from `n_starts` new points a person."""
        n_chains, n_draws = draws.hyper.shape[:2]
        kept = np.divmod(
            np.linspace(0, n_chains * n_draws - 1, min(n_chains * n_draws, _MOST_POINTS), dtype=int), n_draws
        )
        hyper = draws.hyper[kept]
        is_smooth = not self._pieces[0][1].stepwise.any()
        can_flow = is_smooth and len(hyper) >= 5 * (len(self._model.parameters) + 1) ** 2
        directions = slow_directions(self._hierarchy, hyper) if can_flow else np.zeros(0)

        def learn_piece(piece: tuple[tuple[np.ndarray, Likelihood], np.random.Generator]) -> tuple:
            (rows, likelihood), rng = piece
            hierarchy = self._hierarchy.of_rows(rows)
            latent = np.ascontiguousarray(draws.latent[:, :, rows[0] : rows[-1] + 1][kept].swapaxes(0, 1), dtype=float)
            mixtures = Mixtures.empty(len(rows), _N_COMPONENTS, latent.shape[-1])
            for row, points in enumerate(latent):
                fit_mixture(mixtures, row, points.T.copy(), rng)
            mean, sd = hierarchy.expected(hyper)
            known = np.concatenate([mixtures.centre, before.mixtures.centre[rows, -N_SCOUTS:]], axis=1)
            width = 1.2 * np.sqrt(np.median(sd, axis=1) ** 2 + mean.var(axis=1))
            scouts = scout(likelihood, mean.mean(axis=1), width, known, n_starts, rng)
            mixtures = Mixtures.stacked([mixtures.scaled(1 - _SCOUT_SHARE), scouts.scaled(_SCOUT_SHARE)], axis=1)
            flows = fit_flows(likelihood, hierarchy, directions, hyper, latent) if len(directions) else None
            return mixtures, flows, _briskness(draws.latent[:, :, rows[0] : rows[-1] + 1])

        pieces = list(zip(self._pieces, rng.spawn(len(self._pieces)), strict=True))
        mixtures, fitted, briskness = zip(*run_pieces(learn_piece, pieces, jobs=self._jobs, threads=True), strict=True)
        flows = Flows.none(self._hierarchy)
        if len(directions):
            generators, unexplained = zip(*fitted, strict=True)
            flows = flows_from(self._hierarchy, np.concatenate(generators), np.sum(unexplained, axis=0))
        return Proposals(
            **self._layout(_share_out_repeats(before, np.concatenate(briskness))),
            person_moves=np.array([JUMP, WALK, JUMP, REDRAW, JUMP, WALK]),
            mixtures=Mixtures.stacked(list(mixtures)),
            flows=flows,
            shift_menu=self._menu(self._worth_of_shifts(before.shift_strides, hyper)),
            shift_strides=before.shift_strides,
        )

    def _layout(self, repeats: np.ndarray) -> dict:
        batches = self._visit * (repeats.max() + 1) + repeats
        blocks = Likelihood.latent(self._model, self._cohort, batches).value_blocks
        leaders = blocks.rows[:, 0]
        starts_visit = np.diff(self._visit[leaders], prepend=-1) > 0
        return {"blocks": blocks, "starts_visit": starts_visit, "repeats": repeats[leaders]}

    def _worth_of_shifts(self, strides: np.ndarray, hyper: np.ndarray) -> np.ndarray:
        """A shift is worth most where it goes further than a move with people held still, and the posterior is wide."""
        still = np.diagonal(self._hierarchy.precision_with_people_still(hyper), axis1=1, axis2=2)
        still = np.column_stack([still, np.full(len(still), len(self._cohort) / 8)])
        return np.minimum(strides**2 * still, 4) * np.sqrt(hyper.var(axis=0) * still)

    def _menu(self, worth: np.ndarray) -> np.ndarray:
        possible = np.ones(worth.shape)
        possible[:, -1] = self._hierarchy.has_visits
        counts = possible * (1 + 4 * possible.sum() * worth / ((worth * possible).sum() + 1e-300))
        return np.repeat(np.arange(worth.size), counts.ravel().astype(int))


def _briskness(latent: np.ndarray) -> np.ndarray:
    """For each row's slowest parameter, about 1 if draws are independent and near 0 if they crawl."""
    steps = (np.diff(latent, axis=1) ** 2).mean(axis=(0, 1))
    return (steps / (2 * latent.var(axis=(0, 1)) + 1e-12)).min(axis=-1)


def _share_out_repeats(before: Proposals, briskness: np.ndarray) -> np.ndarray:
    """Give the people who mix most slowly more moves a sweep, in whole blocks."""
    lanes, previous = before.blocks.rows, np.empty(len(briskness))
    previous[lanes[lanes >= 0]] = np.broadcast_to(before.repeats[:, None], lanes.shape)[lanes >= 0]
    unaided = -np.log1p(-np.minimum(briskness, 0.95)) / previous
    repeats, slowest_first = np.ones(len(briskness), dtype=np.int64), np.argsort(unaided, kind="stable")
    for count, share in _REPEATS.items():
        n_slow = (unaided < min(_BRISK, np.median(unaided)) * 2 / count).sum()
        repeats[slowest_first[: LANES * int(np.ceil(min(n_slow, share * len(repeats)) / LANES))]] = count
    return repeats
