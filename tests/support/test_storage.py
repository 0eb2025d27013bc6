import codecs
import errno

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cpsych.support.errors import InputError
from cpsych.support.spreadsheet import protect, read_table, restore, write_table
from cpsych.support.storage import check_destination, provenance, read_run, result_folder


def write(out, text, force=False, name="table.csv", failure=None):
    with result_folder(out, provenance("fit"), force) as folder:
        (folder / name).write_text(text)
        if failure:
            raise failure


def test_results_are_replaced_only_with_force_and_the_users_files_stay(tmp_path):
    out = tmp_path / "deep" / "out"
    write(out, "first", name="old.csv")
    (out / "notes.txt").write_text("mine")
    with pytest.raises(InputError, match="--force"):
        write(out, "second")
    write(out, "second", force=True)
    assert {path.name for path in out.iterdir()} == {"table.csv", "notes.txt", "run.json"}
    assert read_run(out)["files"] == ["table.csv"]
    assert list(out.parent.iterdir()) == [out]


def test_force_never_replaces_what_cpsych_did_not_write(tmp_path):
    (tmp_path / "thesis.txt").write_text("years of work")
    with pytest.raises(InputError, match="not cpsych results"):
        write(tmp_path, "x", force=True)
    write(tmp_path / "out", "first")
    (tmp_path / "out" / "extra.csv").write_text("mine")
    with pytest.raises(InputError, match="would be lost"):
        write(tmp_path / "out", "second", force=True, name="extra.csv")
    assert (tmp_path / "out" / "extra.csv").read_text() == "mine"


@pytest.mark.parametrize(
    ("failure", "raised"),
    [(OSError(errno.ENOSPC, "No space left on device"), InputError), (KeyboardInterrupt(), KeyboardInterrupt)],
)
def test_a_failed_write_leaves_earlier_results_whole(tmp_path, failure, raised):
    write(tmp_path / "out", "first")
    with pytest.raises(raised):
        write(tmp_path / "out", "second", force=True, failure=failure)
    assert (tmp_path / "out" / "table.csv").read_text() == "first"
    assert [path.name for path in tmp_path.iterdir()] == ["out"]


def test_an_impossible_destination_is_found_early(tmp_path):
    (tmp_path / "file").write_text("")
    for out, message in [("file", "is a file"), ("file/out", "Cannot write")]:
        with pytest.raises(InputError, match=message):
            check_destination(tmp_path / out)


@given(st.text("'=+-@\t a1"))
def test_protected_text_is_no_formula_and_comes_back(text):
    assert restore(protect(text)) == text
    assert not protect(text).startswith(("=", "+", "-", "@", "\t"))


def test_tables_keep_text_and_every_digit(tmp_path):
    table = pd.DataFrame({"subject": ["007", "NA", "=1", "a,\n"], "-x": [0.1 + 0.2, 1e-300, float("nan"), -1 / 3]})
    write_table(table, tmp_path / "table.csv")
    pd.testing.assert_frame_equal(read_table(tmp_path / "table.csv", ["subject"]), table, check_exact=True)


@pytest.mark.parametrize(("name", "cell"), [("subject", "Muller"), ("subject", "Müller"), ("Größe", "tall")])
@pytest.mark.parametrize("kind", ["str", "category"])
def test_only_a_table_beyond_ascii_has_the_mark_that_excel_needs(name, cell, kind, tmp_path):
    table, path = pd.DataFrame({name: [cell]}), tmp_path / "table.csv"
    write_table(table.astype(kind), path)
    text = f"{name}\n{cell}\n"
    assert path.read_bytes() == codecs.BOM_UTF8 * (not text.isascii()) + text.encode()
    pd.testing.assert_frame_equal(read_table(path, [name]), table)
