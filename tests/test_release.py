"""Programs written against the first release keep working, and what it saved still opens."""

import json
import shutil

import pandas as pd
import pytest

import cpsych
from tests import release
from tests.cohorts import FIXTURES

RECORD = FIXTURES / "release_1"
SURFACE = json.loads((RECORD / "surface.json").read_text())
# What a seed fixes on any processor. The sampler's draws turn on the last digit, and the priors of groups were mended.
SAME_NUMBERS = {
    **{name: "*" for name in release.COMMANDS if name.startswith("simulate")},
    "compare": "individual",
    "embed": "nearest",
}


@pytest.mark.parametrize("name", SURFACE["functions"])
def test_functions_take_what_they_took(name):
    then, now = SURFACE["functions"][name], release.functions()[name]
    positional = [each for each in then if each[1] == "POSITIONAL_OR_KEYWORD"]
    assert now[: len(positional)] == positional
    assert all(each in now for each in then)
    assert all(default != "_empty" for _, _, default in (each for each in now if each not in then))


def test_attributes_flags_and_models_are_all_there():
    attributes, flags = release.attributes(), release.flags()
    assert all(set(theirs) <= set(attributes[name]) for name, theirs in SURFACE["attributes"].items())
    for command, theirs in SURFACE["flags"].items():
        assert theirs.items() <= flags[command].items(), command
    models = cpsych.list_models()[["model", "parameter", "range", "prior"]].to_numpy().tolist()
    assert models[: len(SURFACE["models"])] == SURFACE["models"]


def keys(entry, path=""):
    if not isinstance(entry, dict):
        return {path}
    return {path}.union(*(keys(value, f"{path}/{key}") for key, value in entry.items()))


@pytest.mark.parametrize("name", release.COMMANDS)
def test_commands_write_the_files_columns_and_numbers_that_they_wrote(name, tmp_path):
    release.run_command(name, RECORD, tmp_path)
    then, now = RECORD / name, tmp_path / name
    assert keys(json.loads((then / "run.json").read_text("utf-8"))) <= keys(
        json.loads((now / "run.json").read_text("utf-8"))
    )
    assert {path.name for path in then.iterdir()} <= {path.name for path in now.iterdir()}
    assert set(SURFACE["figures"][name]) <= {path.name for path in (now / "figures").iterdir()}
    for path in then.glob("*.csv"):
        old, new = pd.read_csv(path), pd.read_csv(now / path.name)
        assert [column for column in new if column in old] == list(old), path.name
        if SAME_NUMBERS.get(name) in ("*", path.stem):
            pd.testing.assert_frame_equal(new[list(old)], old, rtol=1e-6, obj=path.name)


@pytest.mark.parametrize("name", release.COMMANDS)
def test_saved_folders_get_their_reports(name, tmp_path):
    folder = shutil.copytree(RECORD / name, tmp_path / name)
    assert cpsych.report(folder).is_file()
    assert set(SURFACE["figures"][name]) <= {path.name for path in (folder / "figures").iterdir()}


def test_a_users_model_gives_the_likelihood_that_it_gave():
    fit = cpsych.Fit.load(RECORD / "fit-own", f"{release.OWN_MODEL}:sticky")
    assert list(cpsych.loglik(fit.model, fit.data, fit.mle)) == pytest.approx(list(fit.mle["loglik"]), rel=1e-10)


def test_a_saved_comparison_can_be_reused():
    people = RECORD / "people.csv"
    again = cpsych.compare(people, "wsls,ql", folds=2, test=people, reuse=RECORD / "compare")
    assert again.run["reused"] == ["ql", "wsls"]
    pd.testing.assert_frame_equal(again.comparison, pd.read_csv(RECORD / "compare" / "comparison.csv"), atol=1e-9)
