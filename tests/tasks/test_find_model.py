import textwrap

import numpy as np
import pandas as pd
import pytest
from scipy import special

import cpsych
from cpsych.kernels.conformance import check_model
from cpsych.tasks.find_model import get_model
from tests.cohorts import SAMPLE, any_cohort

TEMPLATE = """
import numpy as np
from cpsych import Model, Parameter, per_deck

def update(params, state, trial):
    {body}

mine = Model("mine", [Parameter("rate", 0, 1)], lambda p: dict(q={start}), lambda p, s: s.q, update)
"""


def own_model(tmp_path, body, start="per_deck()"):
    path = tmp_path / "mine.py"
    path.write_text(TEMPLATE.format(body=textwrap.indent(body, "    ").strip(), start=start))
    return get_model(f"{path}:mine")


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("if trial.net > 0:\n    return dict(q=state.q)", r"line 6\).*np\.where"),
        ("state.q += trial.net\nreturn dict(q=state.q)", "in place"),
        ("return dict(q=np.sin(state.q))", r"np\.sin cannot be compiled"),
        ("return dict(Q=state.q)", 'leaves out "q"'),
        ("return dict(q=state.q * params.rat)", "rat"),
        ("return dict(q=state.q - state.q.mean())", "axis=0"),
        ("return dict(q=state.q + trial.chosen * trial.loss**params.rate)", "not numbers"),
        ("return dict(q=state.q + trial.chosen * ((trial.win > 0) + (trial.loss < 0)))", "another likelihood"),
        ("import math\nreturn dict(q=state.q * math.exp(params.rate))", "line 7"),
    ],
)
def test_faults_in_a_users_model_are_named(tmp_path, body, message):
    with pytest.raises(cpsych.InputError, match=message):
        check_model(own_model(tmp_path, body), any_cohort())


def test_a_state_must_start_with_its_shape(tmp_path):
    with pytest.raises(cpsych.InputError, match="per_option"):
        check_model(own_model(tmp_path, "return dict(q=state.q + trial.chosen)", start="0.0"), any_cohort())


def test_faults_in_a_model_file_are_named(tmp_path):
    path = tmp_path / "broken.py"
    with pytest.raises(cpsych.InputError, match="no model file"):
        get_model(f"{path}:mine")
    for source, message in [("x = 1\n1 / 0", "line 2: ZeroDivisionError"), ("x = 1", "defines no model")]:
        path.write_text(source)
        with pytest.raises(cpsych.InputError, match=message):
            get_model(f"{path}:mine")


def test_hbayesdm_priors():
    rate, *_, weight = get_model("orl", "hbayesdm").parameters
    assert str(rate.prior) == "mu ~ Normal(0, 1), sigma ~ HalfNormal(0.2)"
    assert str(weight.prior) == "mu ~ Normal(0, 1), sigma ~ HalfCauchy(1)"
    assert rate.natural(2.0) == pytest.approx(special.expit(0.07056 * 8 + 1.5976 * 2))
    with pytest.raises(cpsych.InputError, match="hBayesDM has no split-ql"):
        get_model("split-ql", "hbayesdm")


def test_fixing_a_parameter_leaves_the_likelihood_alone():
    fixed = get_model("wsls").adjusted(fix={"p_shift": 0.3})
    expected = cpsych.loglik("wsls", SAMPLE, {"p_stay": 0.6, "p_shift": 0.3})
    pd.testing.assert_series_equal(cpsych.loglik(fixed, SAMPLE, {"p_stay": 0.6}), expected)


def test_new_bounds_get_a_link_that_reaches_them():
    model = get_model("orl").adjusted(bounds={"betaF": (-5, 5), "K": (1, np.inf)})
    np.testing.assert_allclose(model.natural(np.zeros(5)), [0.5, 0.5, 2, 0, 0], atol=1e-15)
    assert model.parameter("betaF").natural(40.0) == 5


def test_loglik_matches_a_table_to_people_by_id():
    table = pd.DataFrame({"w": [3.0, 1.0, 2.0]}, index=[103, 101, 102])
    expected = [cpsych.loglik("ql", SAMPLE, {"w": w})[f"10{w}"] for w in (1, 2, 3)]
    assert list(cpsych.loglik("ql", SAMPLE, table)) == expected


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"w": 101}, "w is 101, out of bounds"),
        ({"w": float("nan")}, "out of bounds"),
        ({}, "No value is given for w"),
        ({"w": 1, "beta": 2}, 'Unknown parameter of ql: "beta"'),
        ({"w": [1, 2, 3]}, "not a single number"),
        (pd.DataFrame({"w": [1.0, 2, 3]}), "no row for 101"),
    ],
)
def test_loglik_refuses_wrong_parameters(params, message):
    with pytest.raises(cpsych.InputError, match=message):
        cpsych.loglik("ql", SAMPLE, params)


def test_hbayesdms_names_and_priors():
    assert get_model("igt_pvl_decay") is get_model("pvl-decay")
    expected = {
        ("gng_m4", "pi"): ("identity", "mu ~ Normal(0, 10), sigma ~ HalfCauchy(1)"),
        ("gng_m1", "rho"): ("log", "mu ~ Normal(0, 1), sigma ~ HalfNormal(0.2)"),
        ("prl_fictitious", "alpha"): ("identity", "mu ~ Normal(0, 1), sigma ~ HalfCauchy(1)"),
        ("bandit4arm2_kalman_filter", "sD"): ("approximate-probit", "mu ~ Normal(0, 1), sigma ~ HalfCauchy(5)"),
        ("ts_par7", "pi"): ("approximate-probit", "mu ~ Normal(0, 1), sigma ~ HalfNormal(0.2)"),
    }
    for (model, name), (link, prior) in expected.items():
        parameter = get_model(model, "hbayesdm").parameter(name)
        assert (parameter.link, str(parameter.prior)) == (link, prior)
