"""``posterior.nc`` as a user of ArviZ meets it."""

import arviz
import matplotlib
import numpy as np
import pytest

import cpsych
from tests.cohorts import simulated

IS_OLD = arviz.__version__.startswith("0.")
PLOTS = (
    ["plot_trace", "plot_posterior", "plot_forest", "plot_rank", "plot_pair", "plot_ess", "plot_dist_comparison"]
    if IS_OLD
    else ["plot_trace", "plot_dist", "plot_forest", "plot_rank", "plot_pair", "plot_ess", "plot_prior_posterior"]
)
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture(scope="module")
def fit():
    people = {"subject": list("aabbccde"), "visit": list("12121211"), "group": list("xxxxyyyy")}
    cohort = simulated("wsls", np.random.default_rng(0).normal(0, 0.5, (8, 2)), [20] * 7 + [12], **people)
    return cpsych.fit(cohort, "wsls", "bayes", by="group", draws=100, tune=100, thin=2, jobs=1)


@pytest.fixture(scope="module")
def saved(fit, tmp_path_factory):
    return arviz.from_netcdf(fit.save(tmp_path_factory.mktemp("arviz") / "fit") / "posterior.nc")


def test_the_log_likelihood_is_each_persons_over_all_visits(fit, saved):
    draw = {"chain": 1, "draw": 37}
    params = saved["posterior"][["p_stay", "p_shift"]] if IS_OLD else saved["posterior"].dataset[["p_stay", "p_shift"]]
    by_visit = cpsych.loglik("wsls", fit.data, params.sel(draw, drop=True).to_dataframe().astype(float))
    expected = by_visit.groupby(fit.data.people["subject"].to_numpy()).sum()
    np.testing.assert_allclose(saved["log_likelihood"]["choice"].sel(draw), expected, rtol=1e-4)


def test_the_other_groups(fit, saved):
    assert set(saved["prior"].data_vars) == set(saved["posterior"].data_vars)
    assert set(saved["log_prior"].data_vars) == {"mu", "sigma", "effect", "reliability"}
    choices = saved["observed_data"]["choice"].to_numpy()
    np.testing.assert_array_equal(choices[~np.isnan(choices)], fit.data.choice)
    for move in ("jump", "walk", "redraw", "spread", "shift"):
        assert 0.05 < saved["sample_stats"][f"acceptance_{move}"].mean() < 0.95


def test_summary_and_loo(fit, saved):
    assert len(arviz.summary(saved)) == 2 * (8 + 3 * 2 + 1 + 2)
    found = arviz.loo(saved, pointwise=True)
    pointwise = found.loo_i if IS_OLD else found.elpd_i
    assert list(pointwise["subject"]) == list("abcde")
    assert (pointwise < saved["log_likelihood"]["choice"].max(["chain", "draw"])).all()


@pytest.mark.parametrize("plot", PLOTS)
def test_plots(saved, plot):
    matplotlib.use("agg")
    from matplotlib import pyplot

    pyplot.close("all")
    getattr(arviz, plot)(saved, var_names=["mu"])
    assert any(panel.has_data() for panel in pyplot.gcf().axes)
    pyplot.close("all")
