import numpy as np
import pandas as pd
import pytest
from gymnasium.error import InvalidAction, ResetNeeded
from gymnasium.utils.env_checker import check_env

import cpsych

CASES = [
    ("igt", {}),
    ("igt", {"scheme": 3, "trials": 5}),
    ("bandit", {"scheme": "gains-and-losses", "options": 4}),
    ("selection", {"scheme": "training-and-test"}),
    ("go-nogo", {}),
    ("go-nogo", {"scheme": "play-or-pass"}),
    ("two-step", {}),
    ("mdp", {}),
    ("mdp", {"as_published": True}),
    ("pacman", {}),
    ("pacman", {"regime": "flip", "batch": 1}),
]


def play_episode(env, seed=None):
    _, info = env.reset(seed=seed)
    steps, is_over = [], False
    while not is_over:
        _, reward, terminated, truncated, info = env.step(env.action_space.sample(info.get("action_mask")))
        steps.append((reward, info["reward_pos"], info["reward_neg"]))
        is_over = terminated or truncated
    return np.array(steps)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("task", "options"), CASES)
def test_gymnasium_accepts_the_environment(task, options):
    check_env(cpsych.environment(task, **options))


@pytest.mark.parametrize(("task", "options"), CASES)
def test_the_reward_is_the_sum_of_two_streams_and_nothing_follows_the_end(task, options):
    env = cpsych.environment(task, **options)
    reward, positive, negative = play_episode(env, seed=1).T
    assert (positive >= 0).all() and (negative <= 0).all() and (reward == positive + negative).all() and reward.any()
    with pytest.raises(ResetNeeded):
        env.step(0)
    env.reset()
    with pytest.raises(InvalidAction):
        env.step(env.action_space.n)


def test_the_igt_deals_its_fixed_order():
    env = cpsych.environment("igt", scheme="1-fixed", trials=5)
    env.reset()
    assert [env.step(0)[1:4] for _ in range(5)] == [(net, False, net == -200) for net in (100, 100, -50, 100, -200)]


def test_the_mdp_takes_a_scenario_of_ones_own():
    env = cpsych.environment("mdp", scenario=[(1, -7, 0, 0, 0), (0, 0, 0, 9, 0)])
    for side, reward in enumerate([-7, 9]):
        env.reset()
        assert [env.step(action)[:3] for action in (side, 0)] == [(1 + side, 0, False), (3, reward, True)]


def test_pacman_is_seen_as_layers_of_the_maze():
    env = cpsych.environment("pacman")
    grid, info = env.reset(seed=1)
    assert grid[1:].sum(axis=(1, 2)).tolist() == [99, 2, 1, 2, 0]
    assert info["action_mask"].tolist() == [1, 0, 1, 0, 1]
    grid, reward, *_ = env.step(2)
    assert (np.argwhere(grid[3]).tolist(), grid[1].sum(), reward) == ([[7, 10]], 98, 9)


def test_pacmans_rewards_change_only_between_batches():
    env = cpsych.environment("pacman", regime="scale", batch=5)
    costs = []
    for episode in range(60):
        env.reset(seed=None if episode else 1)
        costs.append(env.step(0)[1])
    batches = np.reshape(costs, (-1, 5))
    assert (batches == batches[:, :1]).all() and set(costs) == {-1, -100}


@pytest.mark.parametrize(
    ("task", "options"),
    [("pong", {}), ("igt", {"trials": 0}), ("igt", {"batch": 1}), ("mdp", {"scenario": [(2, 0, 0, 0, 0)] * 2})],
)
def test_wrong_options_are_refused(task, options):
    with pytest.raises(cpsych.InputError):
        cpsych.environment(task, **options)


def rewards_by(task, policy, trials=4000):
    """The mean reward for each observation and action."""
    env, rows = cpsych.environment(task, trials=trials), []
    seen, is_over = env.reset(seed=0)[0], False
    while not is_over:
        before, action = seen, policy(seen)
        seen, reward, _, is_over, _ = env.step(action)
        rows.append((before if np.ndim(before) == 0 else before[action], action, reward, np.sum(seen)))
    return pd.DataFrame(rows, columns=["seen", "action", "reward", "next"])


def test_what_is_observed_says_what_an_action_will_do():
    rng = np.random.default_rng(0)
    stimuli, cues, steps = (
        rewards_by(task, lambda _: rng.integers(2)) for task in ("selection", "go-nogo", "two-step")
    )
    assert list(stimuli.groupby("seen")["reward"].mean()) == pytest.approx([0.8, 0.2, 0.7, 0.3, 0.6, 0.4], abs=0.06)
    expected = [0.2, 0.8, 0.8, 0.2, -0.8, -0.2, -0.2, -0.8]
    assert list(cues.groupby(["seen", "action"])["reward"].mean()) == pytest.approx(expected, abs=0.06)
    first = steps[::2]
    assert len(steps) == 8000 and not first[["seen", "reward"]].any(axis=None)
    assert (first["next"] == first["action"] + 1).mean() == pytest.approx(0.7, abs=0.03)
