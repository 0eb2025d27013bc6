"""The walk-throughs of CONTRIBUTING.md, as they are written."""

import json
import re
import runpy
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import cpsych
from cpsych.reading.formats import decoding
from cpsych.tasks import registry
from tests.cohorts import SAMPLE

ROOT = Path(__file__).parents[1]
PAGE = (ROOT / "CONTRIBUTING.md").read_text(encoding="utf-8")


def listing(section, language):
    return re.search(rf"## {section}\n.*?```{language}\n(.*?)```", PAGE, re.DOTALL)[1]


@pytest.fixture
def pictures(tmp_path, monkeypatch):
    """The new folder and the line in the registry, with the package itself left as it is."""
    ((name, module),) = json.loads(f"{{{listing('Add a task', 'text').strip().rstrip(',')}}}").items()
    folder = tmp_path / "tasks" / name
    folder.mkdir(parents=True)
    (folder / "__init__.py").touch()
    (folder / "declaration.py").write_text(listing("Add a task", "python"), encoding="utf-8")
    monkeypatch.setattr(sys.modules["cpsych.tasks"], "__path__", [str(ROOT / "cpsych" / "tasks"), str(folder.parent)])
    monkeypatch.setitem(registry.TASKS, name, module)
    return f"""
from cpsych import tasks
from cpsych.tasks import registry
tasks.__path__.append({str(folder.parent)!r})
registry.TASKS[{name!r}] = {module!r}
"""


def test_every_command_takes_the_new_task(pictures, tmp_path):
    script = f"""{pictures}
from cpsych.cli import main
for line in {listing("Add a task", "sh").splitlines()!r}:
    try:
        main([*line.split()[1:], "--quiet"])
    except SystemExit as stopped:
        assert not stopped.code, line
"""
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    fit = cpsych.Fit.load(tmp_path / "fit")
    for trials in (fit.trials, pd.read_csv(tmp_path / "twins" / "trajectories.csv")):
        assert ((trials["choice"] == trials["left"]) | (trials["choice"] == trials["right"])).all()
    chances = fit.trials[[f"p_{k}" for k in range(1, 5)]].to_numpy()
    np.testing.assert_array_equal(chances > 0, fit.data.columns["offered"])
    weights = fit.summary().set_index("group")["median"]
    assert weights["SQL"] > 3 * weights["random"]
    chance = pd.read_csv(tmp_path / "compare" / "comparison.csv").set_index("model").loc["chance", "heldout_loss"]
    assert chance == pytest.approx(np.log(2))

    people = cpsych.read(fit.data.to_frame().drop(columns="agent"), task="pictures")
    assert len(cpsych.embed(people, agents="QL", runs=4, features="choices", jobs=1).embedding) == 16


def test_a_choice_that_was_not_on_offer_is_refused(pictures):
    table = pd.DataFrame(
        {"subject": "a", "left": [1, 2, 3], "right": [2, 3, 1], "choice": [1, 1, 3], "outcome": [1, -1, 1]}
    )
    with pytest.raises(cpsych.InputError, match='row 2: the choice "1" was not on offer, which was "2" and "3"'):
        cpsych.read(table, task="pictures")
    environment = cpsych.environment("pictures")
    assert len(set(environment.reset(seed=1)[0])) == environment.action_space.n == 2


def test_the_new_format_is_read(tmp_path, monkeypatch):
    (tmp_path / "format.py").write_text(listing("Add a file format", "python"), encoding="utf-8")
    monkeypatch.setattr(decoding, "FORMATS", [*decoding.FORMATS, runpy.run_path(tmp_path / "format.py")["FORMAT"]])
    cpsych.convert(SAMPLE).to_feather(tmp_path / "trials.feather")
    assert cpsych.read(tmp_path / "trials.feather").sha256 == cpsych.read(SAMPLE).sha256
