"""Files that are open, locked or read-only, as Windows treats them; and paths that start with ``~``."""

import os
import shutil
import stat
from pathlib import Path

import pytest

import cpsych
from cpsych.kernels.llvm import machine_code
from cpsych.kernels.loops.jit import compiled
from cpsych.options import ExecutionOptions
from cpsych.support.errors import InputError
from cpsych.support.executor import open_executor
from cpsych.support.filesystem import remove, user_path
from cpsych.support.storage import (
    cache_folder,
    check_destination,
    check_file_destination,
    provenance,
    result_folder,
    write_atomically,
)
from tests.cohorts import FIXTURES
from tests.support.windows import hold_open, refuse, refuse_new_files


def write(out, text, meanwhile=lambda: None):
    with result_folder(out, provenance("fit"), force=True) as folder:
        (folder / "table.csv").write_text(text)
        meanwhile()


@pytest.fixture
def table(tmp_path):
    write(tmp_path / "out", "first")
    return tmp_path / "out" / "table.csv"


def test_an_open_file_is_found_before_any_work(table, monkeypatch):
    hold_open(monkeypatch, table)
    with pytest.raises(InputError, match="Close the files in this folder"):
        check_destination(table.parent, force=True)
    with pytest.raises(InputError, match="Close it in other programs"):
        check_file_destination(table, force=True)


def test_a_file_opened_during_the_work_leaves_earlier_results_whole(table, monkeypatch, tmp_path):
    with pytest.raises(InputError, match="Close the files in this folder"):
        write(table.parent, "second", lambda: hold_open(monkeypatch, table))
    assert table.read_text() == "first"
    assert list(tmp_path.iterdir()) == [table.parent]


def test_a_file_that_is_held_for_a_moment_is_waited_for(table, monkeypatch):
    write(table.parent, "second", lambda: hold_open(monkeypatch, table, times=3))
    assert table.read_text() == "second"
    refusals = hold_open(monkeypatch, table, times=3)
    write_atomically(table, b"third")
    assert (table.read_text(), len(refusals)) == ("third", 3)


def test_a_failed_clean_up_is_only_a_warning(table, monkeypatch, tmp_path, caplog):
    refuse(monkeypatch, os, "unlink", lambda path: path.name == table.name)
    write(table.parent, "second")
    [left] = set(tmp_path.iterdir()) - {table.parent}
    assert table.read_text() == "second"
    assert f"Delete {left} yourself" in caplog.text


def test_a_users_file_that_cannot_be_moved_back_is_kept_and_named(table, monkeypatch, tmp_path, caplog):
    (notes := table.with_name("notes.txt")).write_text("mine")
    monkeypatch.setattr("cpsych.support.filesystem._SECONDS_BETWEEN_TRIES", [0])
    refuse(monkeypatch, os, "replace", lambda path, to: path.name == notes.name)
    write(table.parent, "second")
    [kept] = tmp_path.rglob(notes.name)
    assert (table.read_text(), kept.read_text()) == ("second", "mine")
    assert f"Take them from {kept.parent}" in caplog.text


def test_read_only_files_are_removed_and_links_are_not_followed(table, monkeypatch, tmp_path):
    (mine := tmp_path / "mine").write_text("")
    table.with_name("link").symlink_to(mine)
    for path in (table, mine):
        path.chmod(stat.S_IREAD)
    refuse(monkeypatch, os, "unlink", lambda path: path.name == table.name and not table.stat().st_mode & stat.S_IWRITE)
    assert remove(table.parent)
    assert list(tmp_path.iterdir()) == [mine]
    assert stat.S_IMODE(mine.stat().st_mode) == stat.S_IREAD


@pytest.mark.parametrize("check", [check_destination, check_file_destination])
def test_a_folder_that_refuses_files_is_tried_once(check, monkeypatch, tmp_path):
    refusals = refuse_new_files(monkeypatch, tmp_path)
    with pytest.raises(InputError, match=r"Cannot write .*Access is denied"):
        check(tmp_path / "out")
    assert len(refusals) == 1


def test_a_cache_that_refuses_compiled_code_is_tried_once(monkeypatch, tmp_path):
    @compiled
    def following(number):
        return number + 1

    monkeypatch.setattr(machine_code, "cache_folder", lambda _: tmp_path)
    refusals = refuse_new_files(monkeypatch, tmp_path)
    assert following(1) == 2
    assert len(refusals) == 1


@pytest.fixture
def home(tmp_path, monkeypatch):
    """The user's home. Nothing may appear in the working folder, where a ``~`` that is not expanded would."""
    for name in ("home", "work"):
        (tmp_path / name).mkdir()
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path / "home"))
    monkeypatch.chdir(tmp_path / "work")
    yield tmp_path / "home"
    assert not list(Path().iterdir())


def test_a_tilde_is_the_home_unless_it_starts_a_name(home, monkeypatch):
    monkeypatch.setenv("CPSYCH_CACHE", "~/cache")
    assert cache_folder("data") == home / "cache" / "data"
    for name in ("~$igt.xlsx", "~ draft/fit", "a/~/b"):
        assert user_path(name) == Path(name)


def test_results_are_saved_and_opened_under_a_tilde(home):
    shutil.copytree(FIXTURES / "release_1", home / "old")
    assert cpsych.Fit.load("~/old/fit-own").save("~/fit") == home / "fit"
    for params in ("~/old/fit-groups", "~/old/fit-groups/mle.csv"):
        assert len(cpsych.simulate("igt", params=params, model="wsls", trials=5, runs=1).trajectories)
    people = "~/old/people.csv"
    again = cpsych.compare(people, "wsls,ql", folds=2, test=people, reuse="~/old/compare")
    assert again.run["reused"] == ["ql", "wsls"]
    assert again.save("~/compared") == home / "compared"
    assert cpsych.report("~/old/recover-power") == home / "old" / "recover-power" / "report.html"


def test_pieces_are_kept_under_a_tilde(home):
    with open_executor(ExecutionOptions(resume="~/kept"), {}) as executor:
        executor.map(abs, [-1])
    assert len(list((home / "kept").glob("*.piece"))) == 1
