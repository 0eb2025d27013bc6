"""Every kind of workbook is read alike."""

import struct

import pytest

import cpsych
from cpsych.reading.findings import Findings
from cpsych.reading.formats.table import NoTrials
from tests.reading.formats.samples import HEADER, RECORDS, ROWS, ods, records_of, tables_of, xls, xlsb, xlsx

SHEET = [["Gambling task"], [], HEADER, *ROWS]
every_kind = pytest.mark.parametrize("write", [xlsx, xls, xlsb, ods])


@every_kind
def test_each_sheet_is_a_table_with_its_row_numbers(write):
    tables = tables_of(write({"101": SHEET, "Zoe\u0308": [[], *SHEET]}), "lab")
    assert [(table.name, table.stem, table.rows[0]) for table in tables] == [
        ("lab/101", "101", 4),
        ("lab/Zoë", "Zoë", 5),
    ]
    assert all(records_of(table) == RECORDS for table in tables)


@every_kind
def test_hidden_sheets_are_left_out_with_a_warning(write):
    (table,) = tables_of(write({"101": SHEET, "Pilot": SHEET}, hidden=["Pilot"]), "lab", findings := Findings())
    assert table.stem == "101"
    assert findings.warnings.lines() == ("lab/Pilot: left out, as the sheet is hidden. Unhide it to have it read.",)
    with pytest.raises(NoTrials, match='only on hidden sheets: "Pilot"'):
        tables_of(write({"Pilot": SHEET}, hidden=["Pilot"]))


def test_a_folder_may_hold_every_kind_and_copies_of_them(tmp_path):
    for name, write in {"1.xlsx": xlsx, "1.xls": xls, "2.xls": xls, "3.xlsb": xlsb, "4.ods": ods}.items():
        (tmp_path / name).write_bytes(write({"Sheet1": SHEET}))
    cohort = cpsych.read(tmp_path)
    assert (cohort.labels, len(cohort.choice)) == (["1", "2", "3", "4"], 12)


def locked_xls():
    """The record after the first becomes FilePass, with the kind of encryption that Excel 97 has."""
    content = xls({"Sheet1": SHEET})
    start = content.index(b"\x09\x08\x10\x00") + 20
    return content[:start] + struct.pack("<3H", 0x2F, 2, 1) + content[start + 6 :]


@pytest.mark.parametrize(
    "write",
    [
        locked_xls,
        lambda: b"\xd0\xcf\x11\xe0" + bytes(508) + "EncryptedPackage\0".encode("utf-16-le"),
        lambda: ods(
            {"Sheet1": SHEET}, manifest="<manifest:file-entry><manifest:encryption-data/></manifest:file-entry>"
        ),
    ],
    ids=["xls", "xlsx", "ods"],
)
def test_a_password_is_named(write):
    with pytest.raises(NoTrials, match="password-protected"):
        tables_of(write())
