"""Groups, covariates and visits."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import special

import cpsych
from cpsych.inference.population.design import build_design
from cpsych.reading.covariates import with_covariates
from tests.cohorts import simulated

AGE = [20, 31, 25, 40, 52, 33, 35, 50]


@pytest.fixture(scope="module")
def cohort():
    columns = {
        "group": ["patient", "control"] * 4,
        "age": AGE,
        "months": np.array(AGE) * 12,
        "sex": [1, 1, 2, 2] * 2,
        "site": [1, 2, 3, 1, 2, 3, 1, 2],
        "score": [1, 2, np.nan, 4, 5, 6, 7, 8],
        "typed": ["1", "2", "3", "4", "5", "6", "7", "8 or so"],
        "rare": list("aaaaaaab"),
        "same": 1,
        "my score": [3, 1, 4, 1, 5, 9, 2, 6],
    }
    return simulated("wsls", np.zeros((8, 2)), 10, **columns)


def test_terms_and_matrix(cohort):
    design = build_design(cohort, "group", "patient", "~ group * age + sex")
    assert design.terms == ("control - patient", "age", "sex 2 - sex 1", "(control - patient):age")
    assert design.groups == ("patient", "control")
    control, age = np.arange(8) % 2, (np.array(AGE) - np.mean(AGE)) / np.std(AGE, ddof=1)
    expected = np.column_stack([np.ones(8), control, age, cohort.people["sex"] == 2, control * age])
    np.testing.assert_allclose(design.treatment, expected)
    recoding = np.linalg.lstsq(design.matrix, expected)[0]
    np.testing.assert_allclose(design.matrix @ recoding, expected, atol=1e-12)
    np.testing.assert_allclose(design.profiles @ recoding, [[1, 0, 0, 0.5, 0], [1, 1, 0, 0.5, 0]], atol=1e-12)
    averaged_over_groups = [0, 0, 1, 0, 0.5]
    np.testing.assert_allclose(design.contrasts[1] @ recoding, averaged_over_groups, atol=1e-12)
    np.testing.assert_allclose(design.contrasts[[0, 2, 3]] @ recoding, np.eye(5)[[1, 3, 4]], atol=1e-12)


@pytest.mark.parametrize(
    ("levels", "term"),
    [(["post", "pre"], "post - pre"), (["case", "Control"], "case - Control"), (["t10", "t9"], "t10 - t9")],
)
def test_the_default_reference(levels, term):
    assert build_design(simulated("wsls", np.zeros((4, 2)), 5, arm=levels * 2), "arm").terms == (term,)


def test_numbers_can_be_groups_and_names_can_have_spaces(cohort):
    assert build_design(cohort, formula="C(site) + `my score`").terms == (
        "site 2 - site 1",
        "site 3 - site 1",
        "my score",
        "site 3 - site 2",
    )
    assert list(build_design(cohort, "site", own_spread=True).spread_group) == [0, 1, 2, 0, 1, 2, 0, 1]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"by": "grup"}, 'Did you mean "group"'),
        ({"formula": "~ agee"}, 'Did you mean "age"'),
        ({"by": "group", "reference": "healthy"}, "Choose from: control, patient"),
        ({"reference": "control"}, "needs groups"),
        ({"own_spread": True}, "needs groups"),
        ({"formula": "~ score"}, "missing for 1 person: s2"),
        ({"formula": "~ typed"}, 'but also "8 or so"'),
        ({"by": "rare"}, 'Only one person has rare "b"'),
        ({"formula": "~ same"}, "same for everyone"),
        ({"formula": "~ age + months"}, '"months" is collinear: it follows from "age"'),
        ({"formula": "~ age + * sex"}, "misplaced"),
        ({"formula": "~ (age + sex"}, "misplaced"),
        ({"formula": "~ age sex"}, "misplaced"),
        ({"formula": "~ age - 1"}, "cannot have"),
        ({"formula": "age ~ group"}, "cannot have"),
    ],
)
def test_faults_are_named(cohort, options, message):
    with pytest.raises(cpsych.InputError, match=message):
        build_design(cohort, **options)


@pytest.mark.parametrize("form", ["~ {}", "~ I({})", "~ {{{}}}", "~ C({})", "~ `{}`", "~ age + age.{}"])
def test_a_formula_runs_no_code(cohort, tmp_path, form):
    with pytest.raises(cpsych.InputError):
        build_design(cohort, formula=form.format(f"open('{tmp_path / 'made'}', 'w')"))
    assert not list(tmp_path.iterdir())


class TestCovariates:
    @pytest.fixture
    def people(self):
        return simulated("wsls", np.zeros((3, 2)), 5, subject=["007", "7", "NA"], group=list("aab"))

    @pytest.mark.parametrize(
        ("text", "encoding"),
        [
            ("subject,age\nNA,30.5\n007,10\n7,20\n", "utf-8"),
            ("Participant ID;age\r\nNA;30,5\r\n007;10\r\n7;20\r\n", "utf-16"),
            ("Questionnaires\n\nid\tage\tgroup\nNA\t30.5\tb\n007\t10\ta\n7\t20\ta\n\n", "utf-8-sig"),
        ],
    )
    def test_are_matched_by_id_as_text(self, people, tmp_path, text, encoding):
        (tmp_path / "people.csv").write_bytes(text.encode(encoding))
        assert list(with_covariates(people, tmp_path / "people.csv").people["age"]) == [10, 20, 30.5]

    def test_spare_ids_are_reported(self, people):
        joined = with_covariates(people, pd.DataFrame({"subject": ["007", "7", "NA", "8"], "age": range(4)}))
        assert "1 id with no trials: 8" in joined.warnings[-1]

    @pytest.mark.parametrize(
        ("columns", "message"),
        [
            ({"subject": ["07", "7", "NA"], "age": 1}, "no row for 1 person: 007. It lists 07"),
            ({"subject": ["007", "7", "7"], "age": 1}, '"7" is listed twice'),
            ({"name": ["007", "7", "NA"], "age": 1}, "no column of ids"),
            ({"subject": ["007", "7", "NA"], "group": "a"}, 'disagree on "group"'),
        ],
    )
    def test_faults_are_named(self, people, columns, message):
        with pytest.raises(cpsych.InputError, match=message):
            with_covariates(people, pd.DataFrame(columns))


def test_planted_effects_are_recovered():
    rng, n = np.random.default_rng(5), 120
    is_patient, age = np.arange(n) % 2, rng.normal(40, 10, n)
    latent = rng.normal(0, 0.3, (n, 2)) * (1 + is_patient[:, None])
    latent += np.column_stack([0.6 * is_patient, -0.04 * (age - 40)])
    cohort = simulated("wsls", latent, 150, group=np.where(is_patient, "patient", "control"))
    covariates = pd.DataFrame({"subject": cohort.labels, "age": age})
    fit = cpsych.fit(cohort, "wsls", "bayes", by="group", covariates=covariates, formula="~ age", own_spread=True)
    effects = fit.effects.set_index(["parameter", "term"])
    assert fit.converged
    assert (abs(effects["mean"] - [0.6, 0, 0, -0.04 * age.std(ddof=1)]) < 3 * effects["sd"]).all()
    assert effects["p_positive"].iloc[0] > 0.999 > 0.001 > effects["p_positive"].iloc[3]
    assert effects["natural_mean"].iloc[0] == pytest.approx(special.ndtr(0.6) - 0.5, abs=0.07)
    sigma = fit.population.query("statistic == 'sigma'")
    assert (abs(sigma["mean"] - [0.3, 0.6, 0.3, 0.6]) < 3 * sigma["sd"]).all()


def test_planted_change_and_reliability_are_recovered(tmp_path):
    rng, n, reliability = np.random.default_rng(6), 100, np.array([0.8, 0.1])
    first = rng.normal(size=(n, 2))
    second = reliability * first + np.sqrt(1 - reliability**2) * rng.normal(size=(n, 2))
    latent = np.stack([0.6 * first, 0.6 * second + [0, 0.4]], axis=1).reshape(-1, 2)
    columns = {"subject": np.repeat([f"s{k}" for k in range(n)], 2), "visit": ["1", "2"] * n}
    cohort = simulated("wsls", latent, 100, **columns).take(np.delete(np.arange(2 * n), [1, 6, 11]))
    fit = cpsych.Fit.load(cpsych.fit(replace(cohort, simulated=False), "wsls", "bayes").save(tmp_path / "fit"))
    found = fit.population.query("statistic == 'reliability'")
    assert fit.converged
    assert (abs(found["mean"] - reliability) < 3 * found["sd"]).all()
    assert found["hdi_low"].iloc[0] > found["hdi_high"].iloc[1]
    assert list(fit.effects["term"]) == ["visit 2 - visit 1"] * 2
    assert (abs(fit.effects["mean"] - [0, 0.4]) < 3 * fit.effects["sd"]).all()
    assert fit.data.labels == cohort.labels
