"""Which trajectories are compared, and how each becomes a vector."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np
import pandas as pd

from cpsych.agents.presets import Agent
from cpsych.errors import InputError
from cpsych.evaluation.simulation.experiment import check_overflow
from cpsych.evaluation.twins import FittedPeople
from cpsych.tasks import igt
from cpsych.tasks.schemes import Cards
from cpsych.trials.cohort import DECKS, Cohort
from cpsych.trials.schemes import UNRECOGNISED

HUMAN = "human"
FEATURES = ("wins", "losses", "choices")
NO_HOST = -1


@dataclass(frozen=True)
class Trajectories:
    """Sequences of equal length. `choice`, `win` and `loss` are ``[trajectory, trial]``.

    `source` is ``human`` or an agent's name, and `host` numbers the person whose cards were played, if any.
    """

    id: np.ndarray
    source: np.ndarray
    host: np.ndarray
    choice: np.ndarray
    win: np.ndarray
    loss: np.ndarray

    @classmethod
    def join(cls, parts: Sequence["Trajectories"]) -> "Trajectories":
        return cls(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(cls)))

    def __len__(self) -> int:
        return len(self.id)

    def take(self, rows: np.ndarray | slice) -> "Trajectories":
        return Trajectories(*(getattr(self, field.name)[rows] for field in fields(self)))

    def vectors(self, features: str) -> np.ndarray:
        """One row a trajectory. A choice is one-hot, since the decks have no order."""
        if features == "choices":
            return np.eye(len(DECKS))[self.choice].reshape(len(self), -1)
        return self.win if features == "wins" else self.loss


def sources_of(cohort: Cohort) -> np.ndarray:
    """``human`` for each row of the cohort, or the agent's name if it was read from a simulation."""
    if not (cohort.simulated and "agent" in cohort.people):
        return np.full(len(cohort), "simulated" if cohort.simulated else HUMAN, dtype=object)
    agents = cohort.people["agent"]
    return np.array([HUMAN if pd.isna(agent) or agent == "" else str(agent) for agent in agents], dtype=object)


def select(cohort: Cohort, scheme: int | str | None, n_trials: int) -> tuple[Cohort, pd.DataFrame]:
    """Those who played `scheme` for at least `n_trials`, and the ``id`` and ``reason`` of everyone else."""
    played = np.array([_scheme_name(value) for value in cohort.people.get("scheme", [None] * len(cohort))])
    schemes = sorted(set(played.tolist()))
    if scheme is None and len(schemes) > 1:
        raise InputError(
            f"These people played different payoff schemes ({', '.join(schemes)}). Pick one with --scheme."
        )
    if scheme is not None and _scheme_name(scheme) not in schemes:
        raise InputError(
            f"Nobody played scheme {scheme}; their schemes are: {', '.join(schemes)}. Change or drop --scheme."
        )
    is_matching = played == (schemes[0] if scheme is None else _scheme_name(scheme))
    is_kept = is_matching & (cohort.n_trials >= n_trials)
    if not is_kept.any():
        longest = cohort.n_trials[is_matching].max()
        raise InputError(f"Nobody has {n_trials:,} trials: the most is {longest:,}. Give a lower --trials.")
    reasons = np.where(is_matching, f"fewer than {n_trials} trials", np.char.add("played scheme ", played))
    left_out = pd.DataFrame({"id": cohort.labels, "reason": reasons})[~is_kept].reset_index(drop=True)
    return cohort.take(np.flatnonzero(is_kept)), left_out


def first_trials(cohort: Cohort, n_trials: int, host: np.ndarray) -> Trajectories:
    columns = (cohort.padded(column)[:, :n_trials] for column in (cohort.choice, cohort.win, cohort.loss))
    return Trajectories(np.array(cohort.labels, dtype=object), sources_of(cohort), host, *columns)


def play_agent(agent: Agent, cards: Cards, hosts: np.ndarray, seed: int) -> Trajectories:
    """One run on the cards of each of `hosts`."""
    record = igt.play(agent, (cards[0][hosts], cards[1][hosts]), agent.rng(seed))
    check_overflow(agent, record.values)
    ids = [f"{agent.name} run {run}" for run in range(1, len(hosts) + 1)]
    return _simulated(ids, agent.name, hosts, record.choice, record.win, record.loss)


def play_twins(twins: FittedPeople, people: Cohort, cards: Cards, rng: np.random.Generator) -> Trajectories:
    """One twin for each of the `people` who was fitted, on that person's own cards."""
    hosts = np.flatnonzero(pd.Index(people.labels).isin(twins.estimates.index))
    if len(hosts) == 0:
        raise InputError("--params holds none of the people to be embedded. Give a fit of these people.")
    labels = [people.labels[host] for host in hosts]
    played = twins.play(labels, (cards[0][hosts], cards[1][hosts]), rng, people.payoff_scale)
    return _simulated([f"twin of {label}" for label in labels], twins.name, hosts, *played)


def _simulated(ids: list[str], source: str, hosts: np.ndarray, *columns: np.ndarray) -> Trajectories:
    return Trajectories(np.array(ids, dtype=object), np.full(len(ids), source, dtype=object), hosts, *columns)


def _scheme_name(value: object) -> str:
    return "unknown" if pd.isna(value) or value in ("", UNRECOGNISED) else str(value)
