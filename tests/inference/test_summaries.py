import numpy as np
import pytest
from scipy import special, stats

import cpsych
from cpsych.inference.draws import Draws
from cpsych.inference.population.design import build_design
from cpsych.inference.summaries import effects_table
from tests.cohorts import MODELS, QUICK, simulated


def effects_of(model, effect, rope=0.1):
    """The table for made-up draws in which every parameter has this effect, a vague mu, and a sigma of 2."""
    design = build_design(simulated("wsls", np.zeros((4, 2)), 5, group=list("aabb")), "group")
    hyper = np.zeros((*effect.shape, len(model.names), 4))
    hyper[..., 0] = np.random.default_rng(0).normal(0, 1, hyper.shape[:-1])
    hyper[..., 1], hyper[..., 2] = effect[..., None] / design.contrasts[0, 1], np.log(2)
    return effects_table(model, design, Draws(design.hierarchy(model), hyper, *np.zeros((3, 0)), "gibbs"), rope)


@pytest.mark.parametrize("n_below", [0, 32, 98, 99, 100, 101, 102, 400, 3899, 3900, 3901])
def test_intervals_on_both_scales_hold_0_just_when_the_sign_is_in_doubt(n_below):
    skewed = np.random.default_rng(1).lognormal(size=(4, 1000))
    table = effects_of(MODELS["split-ql"], (skewed - np.append(0, np.sort(skewed, axis=None))[n_below] - 1e-9) / 20)
    np.testing.assert_allclose(table["p_positive"], 1 - n_below / 4000)
    for prefix in ("", "natural_"):
        holds_0 = (table[f"{prefix}hdi_low"] <= 0) & (table[f"{prefix}hdi_high"] >= 0)
        assert (holds_0 == (100 <= n_below <= 3900)).all()


@pytest.mark.parametrize("rope", [0.1, 0.3])
def test_p_negligible_is_the_mass_within_the_rope_of_sigma(rope):
    effect = 0.3 + 0.5 * special.ndtri(np.arange(0.5, 4000) / 4000).reshape(4, -1)
    expected = np.diff(stats.norm.cdf([-2 * rope, 2 * rope], 0.3, 0.5)).item()
    np.testing.assert_allclose(effects_of(MODELS["wsls"], effect, rope)["p_negligible"], expected, atol=1e-3)


def test_vpp_reports_the_products_that_choices_depend_on_beside_its_parameters():
    cohort = simulated("vpp", np.random.default_rng(0).normal(0, 0.3, (4, 8)), 30, group=list("aabb"))
    fit = cpsych.fit(cohort, "vpp", "bayes", by="group", jobs=1, **QUICK)
    draws, found = fit.posterior["posterior"], fit.identified.query("quantity == 'pull_loss'").set_index("of")
    product = (3 ** draws["cons"] - 1) * (1 - draws["w"]) * draws["epN"]
    np.testing.assert_allclose(found.loc["person", "mean"], product.mean(["chain", "draw"]), rtol=1e-4)
    assert found.loc["effect", "mean"] == pytest.approx(np.diff(found.loc["population", "mean"]).item())
    assert fit.assessment["identification"]["status"] == "fail"
    assert "pull_loss" in fit.assessment["identification"]["reason"]

    one = fit.estimates
    theta = 3 ** one["cons"] - 1
    other = one.assign(cons=np.log(2 * theta + 1) / np.log(3), w=one["w"] / 2)
    other[["epP", "epN"]] = one[["epP", "epN"]].mul((1 - one["w"]) / (2 - one["w"]), axis=0)
    np.testing.assert_allclose(cpsych.loglik("vpp", cohort, other), cpsych.loglik("vpp", cohort, one))
