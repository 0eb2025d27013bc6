"""Agents, or twins of fitted people, play the Iowa Gambling Task."""

import numpy as np
import pandas as pd

from cpsych.agents.presets import PRESETS, Agent
from cpsych.errors import require_count
from cpsych.evaluation.simulation import experiment
from cpsych.evaluation.simulation.experiment import Outcome, Setup, with_se
from cpsych.evaluation.tables import stack
from cpsych.tasks import igt
from cpsych.tasks.schemes import GOOD_DECKS, get_scheme
from cpsych.trials.cohort import DECKS, Cohort

_ONE_AGENT_HERE = ("QL", "SARSA", "MP", "SQL", "SQL2")
_Tables = dict[str, pd.DataFrame]


def run(
    setup: Setup, *, scheme: int | str = 1, trials: int = 500, runs: int | None = None, jitter: str = "update"
) -> Outcome:
    """`runs` is 200 an agent and 1 a fitted person, unless it is given."""
    decks = get_scheme(scheme)
    require_count("--trials", trials, maximum=100_000)
    if runs is not None:
        require_count("--runs", runs)
    agent_runs, twin_runs = runs or 200, runs or 1
    labels = [] if setup.twins is None else list(setup.twins.estimates.index)
    experiment.check_rows(
        (len(setup.agents) * agent_runs + len(labels) * twin_runs) * trials, "Players × runs × trials"
    )

    seed = setup.seed  # the crew in `setup` cannot travel with the work

    def play(agent: Agent) -> _Tables:
        # All agents get the same cards and random numbers, so two that are one agent in this task give one result.
        rng = np.random.default_rng(seed)
        record = igt.play(agent, decks.deal(agent_runs, trials, rng), rng, jitter)
        experiment.check_overflow(agent, record.values)
        tables = _tabulate(_numbered(agent.name, agent_runs), record.choice, record.win, record.loss)
        return tables | {"values": experiment.value_curves("trial", agent, record.values, DECKS)}

    played = setup.crew.map(play, setup.agents, "Playing")
    by_agent = {agent.name: tables for agent, tables in zip(setup.agents, played, strict=True)}
    if setup.twins is not None:
        rng = np.random.default_rng(setup.seed)
        cards = decks.deal(len(labels) * twin_runs, trials, rng)
        subjects = labels if twin_runs == 1 else [name for label in labels for name in _numbered(label, twin_runs)]
        twins = setup.twins.play([label for label in labels for _ in range(twin_runs)], cards, rng)
        by_agent[setup.twins.name] = _tabulate(subjects, *twins)

    options = {"scheme": str(scheme), "trials": trials, "runs": runs, "jitter": jitter}
    return Outcome(_combine(by_agent), options, _notes(setup))


def _numbered(name: str, count: int) -> list[str]:
    return [f"{name}-{run:0{len(str(count))}}" for run in range(1, count + 1)]


def _tabulate(subjects: list[str], choice: np.ndarray, win: np.ndarray, loss: np.ndarray) -> _Tables:
    is_good, net = np.isin(choice, GOOD_DECKS), win + loss
    n_trials = np.full(len(subjects), choice.shape[1])
    summary = with_se("total_mean", net.sum(axis=1)) | with_se("good_share", is_good.mean(axis=1))
    return {
        "summary": pd.DataFrame([summary | {"runs": len(subjects)}]),
        "trajectories": Cohort.from_arrays(pd.DataFrame({"subject": subjects}), choice, win, loss, n_trials).to_frame(),
        "curves": experiment.learning_curves("trial", "good_share", is_good, net),
    }


def _combine(by_agent: dict[str, _Tables]) -> _Tables:
    tables = {}
    for name in ("summary", "trajectories", "curves", "values"):
        if parts := {agent: its[name] for agent, its in by_agent.items() if name in its}:
            tables[name] = stack(parts, "agent")
    tables["summary"]["rank"] = experiment.ranks(tables["summary"]["total_mean"])
    tables["trajectories"] = tables["trajectories"][["subject", "trial", "choice", "win", "loss", "agent"]]
    return tables


def _notes(setup: Setup) -> list[str]:
    alike = [name for name in _ONE_AGENT_HERE if PRESETS[name] in setup.agents]
    if len(alike) < 2:
        return []
    return [f"{', '.join(alike)} are one agent in this task, and make the same choices on the same cards."]
