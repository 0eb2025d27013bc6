"""The manual's call of ArviZ gives the intervals of our tables."""

import re
from pathlib import Path

import arviz
import pytest

import cpsych
from tests.cohorts import FIXTURES


def test_the_documented_summary_has_our_intervals():
    manual = (Path(__file__).parents[2] / "docs" / "fitting.md").read_text(encoding="utf-8")
    [call] = re.findall(rf"^(arviz\.summary\(.*)\)  # ArviZ {arviz.__version__.split('.')[0]}$", manual, re.MULTILINE)
    fit = cpsych.Fit.load(FIXTURES / "fit_format_2")
    theirs = eval(f"{call}, var_names=['mu'], round_to='none')", {"arviz": arviz, "fit": fit})
    ours = fit.population.query("statistic == 'mu'")[["hdi_low", "hdi_high"]]
    assert theirs.filter(like="hdi").to_numpy() == pytest.approx(ours.to_numpy())
