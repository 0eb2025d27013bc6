import numpy as np
import pandas as pd
import pytest

from cpsych.workflows.recovery import scores


def test_recovery_and_tradeoffs_of_estimates_with_known_noise():
    rng, size = np.random.default_rng(0), 20_000
    true, noise = rng.normal(size=(2, size)), rng.normal(size=size)
    table = pd.DataFrame(
        {"model": "m", "method": "mle", "parameter": np.repeat(["a", "b"], size), "true": true.ravel()}
    )
    table["estimate"] = table["true"] + np.concatenate([noise, 0.5 - noise])
    table["low"], table["high"] = table["estimate"] - 1.96, table["estimate"] + 1.96
    found = scores.recovery_table(table)[["r", "bias", "rmse", "coverage"]]
    np.testing.assert_allclose(found, [[0.707, 0, 1, 0.95], [0.707, 0.5, 1.118, 0.921]], atol=0.015)
    assert scores.tradeoff_table(table)["r"].item() == pytest.approx(-1)


def test_an_effect_is_found_only_with_its_own_sign():
    intervals = pd.DataFrame({"statistic": "effect", "low": [0.1, 0.2, -0.1, -2], "high": [2, 3, 2, -1], "estimate": 1})
    studies = pd.concat(intervals.assign(parameter=name, true=true) for name, true in [("a", 1), ("b", -1), ("c", 0)])
    found = scores.power_table(studies, {"a": 1, "b": -1})
    assert list(found["power"]) == [0.5, 0.25, 0.75]
    assert list(found["wrong_sign"]) == [0.25, 0.5, 0]


def test_a_cohort_goes_to_the_lowest_sum_and_never_to_a_failed_fit():
    rows = [
        (1, "x", "a", 10),
        (1, "x", "b", 11),
        (1, "y", "a", 10),
        (1, "y", "b", 5),
        (2, "x", "a", 9),
        (2, "y", "a", 9),
    ]
    losses = pd.DataFrame(rows, columns=["repeat", "subject", "model", "loss"])
    found = scores.confusion_table(losses.assign(criterion="bic", generating="a", n_trials=10), ["a", "b", "c"])
    assert list(found["cohorts"]) == [0.5, 0.5, 0]
    assert list(found["people"]) == [0.75, 0.25, 0]
    np.testing.assert_allclose(found["diff"], [0, -0.2, np.nan])
