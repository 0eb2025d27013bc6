import json
from pathlib import Path

import pandas as pd
import pytest

EXAMPLE = Path(__file__).parents[2] / "data" / "examples" / "simulated.csv"
QUICK = ("--draws", 50, "--tune", 50, "--thin", 1)


def figures(folder):
    return {path.stem for path in (folder / "figures").iterdir()}


def test_compare_writes_its_results_and_exits_3_on_short_chains(run_cpsych, tmp_path):
    status, out, err = run_cpsych("compare", EXAMPLE, "--models", "ql,wsls", "--folds", 2, *QUICK, "--out", tmp_path)
    assert status == 3
    assert "did not converge" in err
    assert "chance" in out
    promised = {"model", "heldout_loss", "heldout_se", "diff", "diff_se", "bic", "frequency", "pxp"}
    assert promised <= set(pd.read_csv(tmp_path / "comparison.csv"))
    assert json.loads((tmp_path / "run.json").read_text())["converged"] is False
    assert figures(tmp_path) == {"ranking", "frequencies", "people"}
    assert (tmp_path / "report.html").exists()


@pytest.mark.parametrize(
    ("options", "table", "drawn", "expected_status"),
    [
        (("--model", "wsls", "--method", "mle"), "recovery", {"recovery_mle", "tradeoffs"}, 0),
        (("--models", "wsls,ql", "--method", "mle"), "confusion", {"confusion_bic", "confusion_aic"}, 0),
        (("--model", "ql", "--effect", "w=1", "--repeats", 2, *QUICK), "power", {"power", "effects"}, 3),
    ],
)
def test_recover_writes_each_kind_of_result(run_cpsych, tmp_path, options, table, drawn, expected_status):
    status, _, _ = run_cpsych("recover", *options, "--subjects", 8, "--trials", 30, "--out", tmp_path)
    assert status == expected_status
    assert len(pd.read_csv(tmp_path / f"{table}.csv")) > 0
    assert {"parameter", "method", "r", "bias", "rmse", "coverage"} <= set(pd.read_csv(tmp_path / "recovery.csv"))
    assert figures(tmp_path) == drawn


@pytest.mark.parametrize("arguments", [("compare", EXAMPLE, "--folds", 0), ("recover", "--effect", "w_pos")])
def test_wrong_options_exit_2_and_write_nothing(run_cpsych, tmp_path, arguments):
    status, _, err = run_cpsych(*arguments, "--out", tmp_path / "out")
    assert (status, err.count("Error:")) == (2, 1)
    assert not (tmp_path / "out").exists()
