import numpy as np
import pytest
from scipy import stats

from cpsych.agents.presets import PRESETS
from cpsych.tasks.mdp import bimodal

CERTAIN = (bimodal.Mixture(1.0, -20.0, 0.0, 0.0, 0.0), bimodal.Mixture(0.0, 0.0, 0.0, 40.0, 0.0))
MIXED = (bimodal.Mixture(0.3, -50.0, 10.0, 5.0, 20.0),) * 2


def play(name, scenario, variant, shape=(100, 500)):
    return bimodal.play(PRESETS[name], scenario, variant, shape, np.random.default_rng(1))


def test_random_scenarios_span_the_papers_ranges_with_right_the_better_side():
    rng = np.random.default_rng(1)
    scenarios = [bimodal.random_scenario(rng) for _ in range(1_000)]
    assert all(left.mean <= right.mean for left, right in scenarios)
    assert set(np.array(scenarios)[..., [1, 3]].ravel()) == set(range(-100, 101))
    assert set(np.array(scenarios)[..., [2, 4]].ravel()) == set(range(21))


def test_one_draw_follows_the_mixture_and_feeds_the_stream_of_its_sign():
    record = play("random", MIXED, bimodal.AS_PUBLISHED)
    assert (record.reward >= 0).all() and (record.penalty <= 0).all() and (record.reward * record.penalty == 0).all()
    mixture = stats.Mixture([stats.Normal(mu=-50, sigma=10), stats.Normal(mu=5, sigma=20)], weights=[0.3, 0.7])
    assert stats.kstest((record.reward + record.penalty).ravel(), mixture.cdf).pvalue > 0.001


def test_fifty_draws_keep_each_streams_mean_and_shrink_the_noise():
    one, fifty = play("random", MIXED, bimodal.AS_PUBLISHED), play("random", MIXED, bimodal.AS_PRINTED)
    assert fifty.reward.mean() == pytest.approx(one.reward.mean(), rel=0.03)
    assert fifty.penalty.mean() == pytest.approx(one.penalty.mean(), rel=0.03)
    assert (fifty.reward + fifty.penalty).var() == pytest.approx((one.reward + one.penalty).var() / 50, rel=0.05)


@pytest.mark.parametrize("name", ["QL", "SARSA", "MP", "SQL", "SQL2"])
def test_values_converge_to_the_discounted_rewards(name):
    record = play(name, CERTAIN, bimodal.AS_PRINTED, shape=(5, 5_000))
    np.testing.assert_allclose(record.values[:, -1].sum(axis=-1), [[0.95 * -20, 0.95 * 40]] * 5, rtol=0.01)
    assert record.side.mean() == pytest.approx(0.975, abs=0.005)


def test_the_update_belongs_to_the_state_that_was_left():
    values = play("QL", CERTAIN[1:] * 2, bimodal.AS_PRINTED, shape=(200, 2))
    stayed = values.side[:, 0] == values.side[:, 1]
    assert (values.values[:, 0] == 0).all()
    np.testing.assert_allclose(values.values[stayed, 1].sum(axis=(1, 2)), 2**-0.8 * 0.95 * 40)


def test_each_option_overrides_the_variant():
    assert bimodal.choose_variant() == (1, 50, False)
    assert bimodal.choose_variant(True, actions=None, draws=3) == (20, 3, True)
    assert bimodal.choose_variant(True, skip_idle_stream=False) == (20, 1, False)
