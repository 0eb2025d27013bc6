"""Agents play the bimodal MDP in many random scenarios, and are compared scenario by scenario."""

from itertools import permutations

import numpy as np
import pandas as pd

from cpsych.agents.presets import Agent
from cpsych.support.errors import InputError, require_count
from cpsych.tasks.mdp import bimodal
from cpsych.workflows.simulation import experiment
from cpsych.workflows.simulation.experiment import Outcome, Setup, with_se
from cpsych.workflows.tables import stack

MAX_EPISODES = 2_000_000_000
"""Over all scenarios, agents and runs."""


def run(
    setup: Setup,
    *,
    scenarios: int = 100,
    runs: int = 100,
    episodes: int = 500,
    as_published: bool = False,
    actions: int | None = None,
    draws: int | None = None,
    skip_idle_stream: bool | None = None,
    jitter: str = "update",
) -> Outcome:
    """`actions`, `draws` and `skip_idle_stream` each override the choice that `as_published` makes."""
    _check_sizes(len(setup.agents), scenarios, runs, episodes)
    variant = bimodal.choose_variant(as_published, actions=actions, draws=draws, skip_idle_stream=skip_idle_stream)
    rng = np.random.default_rng(setup.seed)
    drawn = {number: bimodal.random_scenario(rng) for number in range(1, scenarios + 1)}

    seed, agents = setup.seed, setup.agents  # the executor in `setup` cannot be sent to a worker

    def play(agent: Agent, number: int) -> bimodal.Play:
        record = bimodal.play(agent, drawn[number], variant, (runs, episodes), agent.rng(seed, number), jitter)
        experiment.check_overflow(agent, record.values[:, -1])
        return record

    def score(number: int) -> list[dict[str, object]]:
        return [{"scenario": number, "agent": agent.name} | _scores(play(agent, number)) for agent in agents]

    scores = setup.executor.map(score, list(drawn), "Playing")
    totals = pd.DataFrame([row for rows in scores for row in rows])
    wins = count_wins(totals)
    shown = next((number for number, scenario in drawn.items() if _both_sides_gain_and_lose(scenario)), 1)
    tables = {
        "summary": _summarise(totals, wins),
        "wins": wins,
        "totals": totals,
        "scenarios": _describe(drawn),
        **_in_detail({agent: play(agent, shown) for agent in setup.agents}, shown),
    }
    options = {"scenarios": scenarios, "runs": runs, "episodes": episodes, "as_published": as_published}
    options_in_full = {**options, **variant._asdict(), "jitter": jitter, "shown_scenario": shown}
    return Outcome(tables, options_in_full, [f"Trajectories and curves are those of scenario {shown}."])


def count_wins(totals: pd.DataFrame) -> pd.DataFrame:
    """For each ordered pair of agents, the scenarios in which the first had the higher and the lower mean total."""
    means = totals.pivot(index="scenario", columns="agent", values="total_mean")
    rows = [
        (agent, opponent, (means[agent] > means[opponent]).sum(), (means[agent] < means[opponent]).sum())
        for agent, opponent in permutations(totals["agent"].unique(), 2)
    ]
    return pd.DataFrame(rows, columns=["agent", "opponent", "wins", "losses"]).astype({"wins": int, "losses": int})


def _check_sizes(n_agents: int, scenarios: int, runs: int, episodes: int) -> None:
    require_count("--scenarios", scenarios, maximum=10_000)
    require_count("--runs", runs)
    require_count("--episodes", episodes, maximum=100_000)
    experiment.check_rows(n_agents * runs * episodes, "Agents × runs × episodes")
    if (count := scenarios * n_agents * runs * episodes) > MAX_EPISODES:
        raise InputError(f"That is {count:,} episodes in all, and the limit is {MAX_EPISODES:,}. Ask for fewer.")


def _scores(record: bimodal.Play) -> dict[str, float]:
    totals = (record.reward + record.penalty).sum(axis=1)
    return with_se("total_mean", totals) | with_se("better_share", record.side.mean(axis=1))


def _summarise(totals: pd.DataFrame, wins: pd.DataFrame) -> pd.DataFrame:
    """Standard errors are over scenarios, or over runs if there is a single scenario."""
    n_scenarios = totals["scenario"].nunique()
    summary = totals.drop(columns="scenario")
    if n_scenarios > 1:
        summary = pd.DataFrame(
            {"agent": agent}
            | with_se("total_mean", rows["total_mean"].to_numpy())
            | with_se("better_share", rows["better_share"].to_numpy())
            for agent, rows in totals.groupby("agent", sort=False)
        )
    summary["win_share"] = summary["agent"].map(wins.groupby("agent")["wins"].mean() / n_scenarios)
    summary["rank"] = experiment.ranks(summary["win_share"].fillna(0))
    return summary


def _both_sides_gain_and_lose(scenario: bimodal.Scenario) -> bool:
    """Only then do two streams have something to tell apart, so such a scenario is the one to show."""
    return all(side.mean_1 * side.mean_2 < 0 for side in scenario)


def _describe(scenarios: dict[int, bimodal.Scenario]) -> pd.DataFrame:
    return pd.DataFrame(
        {"scenario": number, "side": name, **side._asdict(), "mean": side.mean}
        for number, scenario in scenarios.items()
        for name, side in zip(bimodal.SIDES, scenario, strict=True)
    )


def _in_detail(records: dict[Agent, bimodal.Play], scenario: int) -> dict[str, pd.DataFrame]:
    trajectories, curves, values = {}, {}, {}
    for agent, (side, reward, penalty, tables) in records.items():
        run, episode = np.indices(side.shape).reshape(2, -1) + 1
        steps = {"side": np.array(bimodal.SIDES)[side.ravel()], "reward": reward.ravel(), "penalty": penalty.ravel()}
        trajectories[agent.name] = pd.DataFrame({"scenario": scenario, "run": run, "episode": episode, **steps})
        curves[agent.name] = experiment.learning_curves("episode", "better_share", side, reward + penalty)
        values[agent.name] = experiment.value_curves("episode", agent, tables, bimodal.SIDES)
    parts = {"trajectories": trajectories, "curves": curves, "values": values}
    return {name: stack(by_agent, "agent") for name, by_agent in parts.items()}
