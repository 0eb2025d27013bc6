"""`simulate`, the way in to all three experiments."""

import inspect
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from cpsych.agents.presets import PAPER_AGENTS, Agent, Algorithm, caveats, check_roster, parse_agents
from cpsych.errors import InputError, require_count, unknown
from cpsych.evaluation.simulation import igt, mdp, pacman
from cpsych.evaluation.simulation.experiment import Outcome, Setup
from cpsych.evaluation.tables import TableResult
from cpsych.evaluation.terms import terms_of
from cpsych.evaluation.twins import read_people
from cpsych.models.model import Model
from cpsych.parallel.crew import assemble
from cpsych.progress import Progress, silent
from cpsych.storage import PathLike, provenance

_EXPERIMENTS: dict[str, Callable[..., Outcome]] = {"igt": igt.run, "mdp": mdp.run, "pacman": pacman.run}
_SPLIT_ALGORITHMS = {"sql": Algorithm.SQL, "sql2": Algorithm.SQL2}


class Simulation(TableResult):
    """What `simulate` returns. Every table is in `tables`, under the name of its file."""

    @property
    def summary(self) -> pd.DataFrame:
        """One row an agent (and, in Pac-Man, a regime and batch size), with standard errors and a rank."""
        return self.tables["summary"]

    @property
    def trajectories(self) -> pd.DataFrame:
        """One row a trial or episode."""
        return self.tables["trajectories"]


def simulate(
    task: str,
    *,
    agents: str | Sequence[str] | None = None,
    algorithm: str = "sql",
    params: Any = None,
    model: str | Model | None = None,
    seed: int = 1,
    jobs: int | None = None,
    scheduler: str | None = None,
    resume: PathLike | None = None,
    progress: Progress = silent,
    **options: Any,
) -> Simulation:
    """Let agents play one of the experiments of Lin et al. (2020), by default at the paper's size.

    Parameters
    ----------
    task
        ``igt``, ``mdp`` or ``pacman``.
    agents
        Presets' names, and agents of your own as ``"NAME=λ⁺:w⁺:λ⁻:w⁻"``. Without `params`, the paper's fifteen.
    algorithm
        ``sql2`` makes every Split-QL agent apply w± when it acts, and not when it learns.
    params, model
        Fitted people: a `Fit`, its folder, or a table like ``mle.csv``. On the IGT, if their `model` is known, they
        play as one group by its choice rule. Otherwise each row is an ε-greedy Split-QL agent.
    seed, jobs, scheduler, resume, progress
        As for `fit`.
    **options
        For every task, ``runs`` and ``jitter``. For ``igt``: ``scheme, trials``. For ``mdp``: ``scenarios, episodes,
        as_published, actions, draws, skip_idle_stream``. For ``pacman``: ``episodes, regime, batch, as_published,
        video``.
    """
    if task not in _EXPERIMENTS:
        raise unknown("task", task, _EXPERIMENTS)
    known_options = list(inspect.signature(_EXPERIMENTS[task]).parameters)[1:]
    if unexpected := [name for name in options if name not in known_options]:
        raise unknown(f"option of {task}:", unexpected[0], known_options)
    require_count("--seed", seed, minimum=0)

    people = read_people(params, model)
    twins = people if task == "igt" and people is not None and people.model is not None else None
    roster = parse_agents(agents) if agents is not None else list(PAPER_AGENTS) if people is None else []
    notes = []
    if people is not None and twins is None:
        roster += people.as_agents()
        notes.append("Each row of --params plays as an ε-greedy Split-QL agent with its λ± and w±.")
    roster = _with_algorithm(roster, algorithm)
    names = [agent.name for agent in roster] + ([twins.name] if twins else [])
    check_roster(names)

    run = provenance("simulate") | {
        "task": task,
        "seed": seed,
        "agents": {agent.name: {"algorithm": agent.algorithm.name, **agent.traits._asdict()} for agent in roster},
        "model": twins.model.name if twins and twins.model else None,
    }
    terms = terms_of(run, {"agents": run["agents"], **options}) | {"task": task}
    with assemble(jobs, scheduler, resume, progress, terms) as crew:
        outcome = _EXPERIMENTS[task](Setup(roster, twins, seed, crew), **options)
    run |= {"options": outcome.options, "notes": notes + outcome.notes + caveats(names), "warnings": []}
    return Simulation(outcome.tables, run)


def _with_algorithm(roster: list[Agent], algorithm: str) -> list[Agent]:
    if (chosen := _SPLIT_ALGORITHMS.get(str(algorithm).lower())) is None:
        raise InputError(f'--algorithm is "{algorithm}". Give sql or sql2; name the baselines in --agents.')
    return [replace(agent, algorithm=chosen) if agent.algorithm == Algorithm.SQL else agent for agent in roster]
