"""The reference, the labels and the order of people change only how results are named."""

import itertools
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import cpsych
from cpsych.inference.population.design import build_design
from cpsych.inference.population.hierarchy import log_population
from tests.cohorts import MODELS, QUICK, simulated

FORMULAS = ["~ group", "~ group * sex", "~ group * age + sex", "~ group + group:sex", "~ group:age", "~ group * visit"]
RENAMED = {"a": "z", "b": "control", "c": "m", "f": "y", "m": "x", "1": "later", "2": "early"}


def cohort_for(formula):
    rng = np.random.default_rng(0)
    people = pd.DataFrame({"group": list("aaaaabbbbccccccc"), "sex": list("fm") * 8, "age": rng.normal(40, 9, 16)})
    if "visit" in formula:
        people = people.assign(subject=list("ABCDEFGHIJKLMNOP")).merge(pd.DataFrame({"visit": ["1", "2"]}), "cross")
    return simulated("wsls", rng.normal(0, 0.7, (len(people), 2)), 20, **people)


def variants(cohort):
    """The same people, as (cohort, reference, the original row of each row)."""
    rows = np.arange(len(cohort))
    for reference in "abc":
        yield cohort, reference, rows
    yield replace(cohort, people=cohort.people.replace(RENAMED)), None, rows
    yield cohort.take(rows[::-1]), "b", rows[::-1]


@pytest.mark.parametrize("formula", FORMULAS)
def test_the_log_density_of_both_samplers_ignores_reference_labels_and_order(formula):
    """Two states of the world are put in each variant's own coefficients; their difference drops the constant."""
    model, cohort, rng = MODELS["wsls"], cohort_for(formula), np.random.default_rng(1)
    span = build_design(cohort, formula=formula).treatment
    means, scores = span @ rng.normal(size=(2, span.shape[1], 2)), rng.normal(size=(2, len(cohort), 2))
    gibbs, nuts = [], []
    for people, reference, rows in variants(cohort):
        design = build_design(people, formula=formula, reference=reference)
        built = cpsych.pymc_model(people, model, formula=formula, reference=reference)
        density, hierarchy = built.compile_logp(mode="FAST_COMPILE"), design.hierarchy(model)
        for mean, z in zip(means[:, rows], scores[:, rows], strict=True):
            hyper = np.pad(np.linalg.lstsq(design.matrix, mean)[0].T, [(0, 0), (0, 2)])
            gibbs.append(sum(log_population(hierarchy, k, hyper[k], (mean + z)[:, k].copy()) for k in range(2)))
            point = {"coefficients": np.linalg.lstsq(design.treatment, mean)[0].T, "z": z}
            nuts.append(density(built.initial_point() | point))
    for densities in (gibbs, nuts):
        gaps = np.diff(np.reshape(densities, (-1, 2)))
        assert abs(gaps[0]) > 0.01
        np.testing.assert_allclose(gaps, gaps[0, 0], rtol=1e-10)


def test_every_pair_has_mus_prior_and_every_group_the_same():
    design = build_design(cohort_for(""), "group")
    assert design.terms == ("b - a", "c - a", "c - b")
    np.testing.assert_allclose(np.linalg.norm(design.contrasts, axis=1), 1)
    np.testing.assert_allclose(design.profiles @ design.profiles.T, np.eye(3) / 2 + 5 / 6)
    np.testing.assert_allclose(design.profiles.mean(axis=0), [1, 0, 0], atol=1e-12)
    pairs = [design.profiles[j] - design.profiles[i] for i, j in itertools.combinations(range(3), 2)]
    np.testing.assert_allclose(design.contrasts, pairs, atol=1e-12)


def test_another_reference_gives_the_same_draws_under_other_names():
    cohort = cohort_for("")
    one, other = (cpsych.fit(cohort, "wsls", "bayes", by="group", reference=each, jobs=1, **QUICK) for each in "ac")
    keys = ["parameter", "statistic", "group"]
    pd.testing.assert_frame_equal(*(fit.population.set_index(keys).sort_index() for fit in (one, other)))
    forward, backward = one.effects.query("term == 'c - a'"), other.effects.query("term == 'a - c'")
    np.testing.assert_allclose(forward[["mean", "hdi_low"]], -backward[["mean", "hdi_high"]])
    np.testing.assert_allclose(forward["natural_hdi_low"], -backward["natural_hdi_high"])
    np.testing.assert_allclose(forward["p_positive"], 1 - backward["p_positive"])
