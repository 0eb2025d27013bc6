"""Linear agents learn Pac-Man under one or more regimes of reward."""

from collections.abc import Sequence
from itertools import product
from math import ceil
from typing import NamedTuple

import numpy as np
import pandas as pd

from cpsych.agents.presets import Agent
from cpsych.support.errors import InputError, require_count
from cpsych.tasks.pacman import maze
from cpsych.tasks.pacman.regimes import FACTORS, Regime
from cpsych.tasks.pacman.rules import OUTCOMES
from cpsych.tasks.pacman.training import Training, train
from cpsych.workflows.simulation import experiment
from cpsych.workflows.simulation.experiment import Outcome, Setup, with_se
from cpsych.workflows.tables import block_means, mean_table

_CONDITION = ["agent", "regime", "batch"]
_CURVE_POINTS = 25
_MAX_RUNS = 100_000


class _Piece(NamedTuple):
    regime: Regime
    agent: Agent
    run: int


def run(
    setup: Setup,
    *,
    episodes: int = 1_000,
    runs: int = 10,
    regime: str | Sequence[str] = "stationary",
    batch: int | Sequence[int] = 10,
    as_published: bool = False,
    video: bool = False,
    jitter: str = "none",
) -> Outcome:
    """Every agent plays every `regime` at every `batch` size. With `video`, the first of them is filmed."""
    regimes = _regimes(regime, batch, as_published)
    require_count("--episodes", episodes, maximum=100_000)
    require_count("--runs", runs, maximum=_MAX_RUNS // (len(regimes) * len(setup.agents)))
    experiment.check_rows(len(regimes) * len(setup.agents) * runs * episodes, "Regimes × agents × runs × episodes")

    seed = setup.seed  # the executor in `setup` cannot be sent to a worker

    def play(piece: _Piece) -> tuple[pd.DataFrame, pd.DataFrame | None]:
        # In a given run all agents meet the same changes of reward, so they can be compared run by run.
        factors = piece.regime.draw_factors(episodes, np.random.default_rng([seed, piece.run]))
        training = train(piece.agent, factors, piece.agent.rng(seed, piece.run), as_published, jitter)
        experiment.check_overflow(piece.agent, training.weights)
        is_filmed = video and piece.regime == regimes[0] and piece.run == 1
        return _episodes(piece, factors, training), _frames(piece, training.film) if is_filmed else None

    pieces = [_Piece(*each) for each in product(regimes, setup.agents, range(1, runs + 1))]
    played = setup.executor.map(play, pieces, "Playing")
    trajectories = pd.concat([games for games, _ in played], ignore_index=True)
    tables = {"summary": _summarise(trajectories), "trajectories": trajectories, "curves": _curves(trajectories)}
    if video:
        tables["games"] = pd.concat([frames for _, frames in played if frames is not None], ignore_index=True)
    options = {
        "episodes": episodes,
        "runs": runs,
        "regime": list(dict.fromkeys(each.name for each in regimes)),
        "batch": list(dict.fromkeys(each.batch for each in regimes)),
        "as_published": as_published,
        "video": video,
        "jitter": jitter,
        "maze": maze.DRAWING,
    }
    return Outcome(tables, options)


def _regimes(regime: str | Sequence[str], batch: int | Sequence[int], as_published: bool) -> list[Regime]:
    names = list(FACTORS) if regime == "all" else regime.split(",") if isinstance(regime, str) else regime
    batches = list(batch) if isinstance(batch, Sequence) else [batch]
    if not (names and batches):
        raise InputError("There is no regime or no batch size to play. Give at least one of each.")
    # Stationary rewards have no batches, so they are played once.
    pairs = ((name.strip(), batches[0] if name.strip() == "stationary" else size) for size in batches for name in names)
    return [Regime(name, size, as_published) for name, size in dict.fromkeys(pairs)]


def _episodes(piece: _Piece, factors: np.ndarray, training: Training) -> pd.DataFrame:
    games = training.games
    return pd.DataFrame(
        {
            "agent": piece.agent.name,
            "regime": piece.regime.name,
            "batch": piece.regime.batch,
            "run": piece.run,
            "episode": np.arange(1, len(games) + 1),
            "reward_factor": factors[:, 0],
            "penalty_factor": factors[:, 1],
            "total": training.total,
            "score": games["score"],
            "outcome": np.array(OUTCOMES)[games["outcome"]],
            "steps": games["steps"],
            "dots": maze.N_DOTS - games["dots_left"],
            "ghost_distance": training.ghost_distance.round(3),
        }
    )


def _frames(piece: _Piece, film: np.recarray) -> pd.DataFrame:
    frames = pd.DataFrame({"agent": piece.agent.name, "regime": piece.regime.name, "step": film["steps"]})
    frames["score"], frames["outcome"] = film["score"], np.array(OUTCOMES)[film["outcome"]]
    frames[["pacman_row", "pacman_column"]] = maze.PLACES[film["pacman"]]
    for ghost in range(maze.N_GHOSTS):
        name = f"ghost{ghost + 1}"
        frames[[f"{name}_row", f"{name}_column"]] = maze.PLACES[film["ghosts"][:, ghost]]
        frames[f"{name}_scared"] = film["scared_for"][:, ghost] > 0
    return frames


def _summarise(trajectories: pd.DataFrame) -> pd.DataFrame:
    """Totals and scores are over all episodes; the rest describe the trained agent, in the last fifth of them."""
    rows = []
    for condition, games in trajectories.groupby(_CONDITION, sort=False):
        late = games[games["episode"] > 0.8 * games["episode"].max()]
        per_run = {
            "total_mean": _by_run(games, games["total"]),
            "score_mean": _by_run(games, games["score"]),
            "cleared_share": _by_run(late, late["outcome"] == "cleared"),
            **{f"{name}_mean": _by_run(late, late[name]) for name in ("steps", "dots", "ghost_distance")},
        }
        rows.append(dict(zip(_CONDITION, condition, strict=True)))
        for name, samples in per_run.items():
            rows[-1] |= with_se(name, samples.mean(axis=1))
    summary = pd.DataFrame(rows)
    summary["rank"] = summary.groupby(["regime", "batch"])["total_mean"].transform(experiment.ranks)
    return summary


def _curves(trajectories: pd.DataFrame) -> pd.DataFrame:
    curves = {}
    for condition, games in trajectories.groupby(_CONDITION, sort=False):
        totals = _by_run(games, games["total"])
        means, last_episodes = block_means(totals, ceil(totals.shape[1] / _CURVE_POINTS))
        curves[condition] = mean_table(means, episode=last_episodes)
    return pd.concat(curves, names=_CONDITION).reset_index(level=_CONDITION).reset_index(drop=True)


def _by_run(games: pd.DataFrame, column: pd.Series) -> np.ndarray:
    """A column of one condition's `games` as ``[run, episode]``."""
    return column.to_numpy().reshape(games["run"].nunique(), -1)
