import arviz
import numpy as np
import pandas as pd
import pytest
import xarray
from scipy import signal

from cpsych.inference.diagnostics.convergence import passes, r_hat, summarise


def autoregressive(memory, n_draws=600):
    return signal.lfilter([1], [1, -memory], np.random.default_rng(0).normal(size=(4, n_draws)))


SERIES = {
    "independent": autoregressive(0),
    "odd length": autoregressive(0.5, 333),
    "sticky": autoregressive(0.98),
    "antithetic": autoregressive(-0.5),
    "skewed": np.exp(autoregressive(0.7)),
    "with ties": np.round(autoregressive(0.7) * 3),
    "one chain apart": autoregressive(0.3) + np.array([[0], [0], [0], [1]]),
    "one chain wider": autoregressive(0.3) * np.array([[1], [1], [1], [3]]),
}


@pytest.mark.parametrize("name", SERIES)
def test_diagnostics_are_arvizs(name):
    draws = xarray.Dataset({"x": (("chain", "draw"), SERIES[name])})
    ours, is_old = summarise(SERIES[name]).iloc[0], arviz.__version__.startswith("0.")
    assert ours["r_hat"] == r_hat(SERIES[name]) == pytest.approx(float(arviz.rhat(draws)["x"]), rel=1e-9)
    assert ours["ess_bulk"] == pytest.approx(float(arviz.ess(draws, method="bulk")["x"]), rel=0.01)
    assert ours["ess_tail"] == pytest.approx(float(arviz.ess(draws, method="tail", prob=(0.05, 0.95))["x"]), rel=0.01)
    assert ours["mcse"] == pytest.approx(float(arviz.mcse(draws)["x"]), rel=0.01)
    interval = arviz.hdi(draws, **{"hdi_prob" if is_old else "prob": 0.95})["x"]
    assert [ours["hdi_low"], ours["hdi_high"]] == pytest.approx(list(interval.to_numpy()))


def test_the_rule():
    passing = {name for name, series in SERIES.items() if passes(summarise(series))}
    assert {"independent", "antithetic"} <= passing
    assert not passing & {"sticky", "one chain apart", "one chain wider"}
    edge = pd.DataFrame({"r_hat": [1.01], "ess_bulk": 400, "ess_tail": 400})
    assert passes(edge)
    assert not any(passes(edge.assign(**fault)) for fault in ({"r_hat": 1.0101}, {"ess_bulk": 399}, {"ess_tail": 399}))


def test_chains_that_never_move_fail():
    assert not passes(summarise(np.ones((4, 1000))))
