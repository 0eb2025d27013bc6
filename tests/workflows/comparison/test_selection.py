import numpy as np
import pytest
from scipy import special

from cpsych.workflows.comparison.random_effects import exceedance, select_model


@pytest.mark.parametrize("counts", [[1, 1], [3.5, 9, 7.2], [1, 200, 210, 1.2, 190]])
def test_exceedance_matches_draws_from_the_dirichlet(counts):
    winners = np.random.default_rng(0).dirichlet(counts, 200_000).argmax(axis=1)
    expected = np.bincount(winners, minlength=len(counts)) / len(winners)
    np.testing.assert_allclose(exceedance(np.array(counts, dtype=float)), expected, atol=0.004)


def test_decisive_evidence_gives_the_exact_dirichlet_posterior():
    found = select_model(np.where(np.eye(2)[[0] * 9 + [1] * 3], -100.0, -200.0))
    risk = 0.5**12 / (0.5**12 + special.beta(10, 4))
    np.testing.assert_allclose(found.frequency, [10 / 14, 4 / 14])
    assert found.omnibus_risk == pytest.approx(risk)
    assert found.pxp[0] == pytest.approx((1 - risk) * (1 - special.betainc(10, 4, 0.5)) + risk / 2)


def test_mixed_evidence_is_close_to_the_exact_posterior():
    evidence = np.random.default_rng(0).normal([2, 0], 5, (40, 2))
    share = np.arange(0.0005, 1, 0.001)
    posterior = (np.exp(evidence) @ [share, 1 - share]).prod(axis=0)
    risk = 1 / (1 + posterior.mean() / np.exp(evidence).mean(axis=1).prod())
    found = select_model(evidence)
    assert found.frequency[0] == pytest.approx(np.average(share, weights=posterior), abs=0.01)
    assert found.omnibus_risk == pytest.approx(risk, abs=0.05)


def test_models_that_predict_alike_are_not_told_apart():
    found = select_model(np.full((50, 3), -100.0))
    np.testing.assert_allclose([found.frequency, found.pxp], 1 / 3)
    assert found.omnibus_risk > 0.5
