"""JSON as experiments in the browser write it."""

import json

import pandas as pd
import pytest

import cpsych
from cpsych.reading.findings import Findings
from cpsych.reading.formats.table import NoTrials
from tests.reading.formats.samples import HEADER, RECORDS, records_of, tables_of, zipped

LIST = json.dumps(RECORDS)
LINES = "\n".join(map(json.dumps, RECORDS))
COLUMNS = {name: [record[name] for record in RECORDS] for name in HEADER}
ONE_TABLE = {
    "a list": LIST,
    "indented": json.dumps(RECORDS, indent=2),
    "a record a line": LINES + "\n\n",
    "records run together": LINES.replace("\n", ""),
    "records and commas": LINES.replace("\n", ",\n") + ",",
    "under a key": json.dumps({"trials": RECORDS}),
    "under any keys": json.dumps({"study": {"gambling": RECORDS}}),
    "in a string": json.dumps({"data": LIST}),
    "columns": json.dumps(COLUMNS),
    "columns by row number": pd.DataFrame(RECORDS).to_json(),
    "records by key": json.dumps({f"-N{at}": record for at, record in enumerate(RECORDS)}),
    "single values in lists": json.dumps([{name: [cell] for name, cell in record.items()} for record in RECORDS]),
}


@pytest.mark.parametrize("text", ONE_TABLE.values(), ids=ONE_TABLE)
def test_ways_to_write_one_table(text):
    (table,) = tables_of(text, "lab/101.txt")
    assert (table.name, table.stem, records_of(table)) == ("lab/101.txt", "101", RECORDS)


@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_every_unicode_encoding(encoding, mark):
    records = [record | {"subject": "山田" * 100} for record in RECORDS]
    assert records_of(tables_of((mark + json.dumps(records, ensure_ascii=False)).encode(encoding))[0]) == records


@pytest.mark.parametrize(
    ("text", "stems"),
    [
        (f"{LIST}\n{LIST}", ["jatos-1", "jatos-2"]),
        (LIST + LIST, ["jatos-1", "jatos-2"]),
        (json.dumps([RECORDS, RECORDS]), ["jatos-1", "jatos-2"]),
        (json.dumps([{"trials": RECORDS}] * 2), ["jatos-1", "jatos-2"]),
        (json.dumps({"results": [{"data": RECORDS}] * 2}), ["jatos-1", "jatos-2"]),
        (json.dumps([COLUMNS, COLUMNS]), ["jatos-1", "jatos-2"]),
        (json.dumps({"007": RECORDS, "b": RECORDS}), ["007", "b"]),
        (json.dumps({"people": {"007": {"trials": RECORDS}, "b": {"trials": RECORDS}}}), ["007", "b"]),
    ],
)
def test_people_without_ids_are_never_merged(text, stems):
    tables = tables_of(text, "jatos.txt")
    assert [table.stem for table in tables] == stems
    assert all(records_of(table) == RECORDS for table in tables)


@pytest.mark.parametrize("trials", [{"data": RECORDS}, COLUMNS])
def test_the_fields_beside_the_records_hold_for_them_all(trials):
    people = [{"subject": subject, "about": {"age": 30}, **trials} for subject in ("007", "8")]
    tables = tables_of(json.dumps({"site": "Oslo", "people": people}))
    assert [records_of(table) for table in tables] == [
        [{"site": "Oslo", "subject": subject, "about.age": 30, **record} for record in RECORDS]
        for subject in ("007", "8")
    ]


def test_one_persons_blocks_are_one_table():
    (table,) = tables_of(json.dumps({"subject": 1, "parts": [{"part": at, "trials": RECORDS} for at in (1, 2)]}))
    assert records_of(table) == [{"subject": 1, "part": at, **record} for at in (1, 2) for record in RECORDS]


def test_a_list_a_trial_is_one_table():
    (table,) = tables_of("\n".join(json.dumps([record]) for record in RECORDS * 2))
    assert records_of(table) == RECORDS * 2


def test_the_only_list_of_trials_is_named_after_the_file():
    tables = tables_of(json.dumps({"survey": [{"mood": 3}], "gambling": RECORDS}), "101.json")
    assert [(table.name, table.stem) for table in tables] == [
        ("101.json/survey", "survey"),
        ("101.json/gambling", "101"),
    ]


def test_a_records_own_lists_and_objects_are_cells():
    own = {
        "mouse": [{"x": 1}],
        "rewards": [100, 50],
        "losses": [5, 0],
        "a": {"b": {"c": True}},
        "rt": None,
        "s": "\ud800",
    }
    (table,) = tables_of(json.dumps([record | own for record in RECORDS]))
    cells = {"mouse": '[{"x": 1}]', "rewards": "[100, 50]", "losses": "[5, 0]", "a.b.c": "true", "s": "?"}
    assert records_of(table) == [record | cells for record in RECORDS]


def test_what_the_options_pay_is_not_taken_for_trials():
    options = [{"deck": deck, "reward": 100} for deck in "ABCD"]
    (table,) = tables_of(json.dumps([record | {"options": options} for record in RECORDS]))
    assert table.column("choice").tolist() == ["A", "B", "D"]
    text = json.dumps({"options": options, "choices": [1, 2], "trials": RECORDS})
    (table,) = tables_of(text, findings=(findings := Findings()))
    assert records_of(table) == [record | {"choices list": "[1, 2]"} for record in RECORDS]
    assert 'under "options" were left out' in findings.warnings.lines()[0]


def test_an_outer_field_never_overwrites_a_records_own():
    (table,) = tables_of(json.dumps({"id": "p", "win": 250, "trials": [record | {"id": 1} for record in RECORDS]}))
    assert records_of(table)[0] == {"id (level 1)": "p", "level1.win": 250, "id": 1, **RECORDS[0]}


def test_records_with_unknown_names_are_still_found():
    assert records_of(tables_of('[{"subject": 1, "data": [{"pick": 2}]}]')[0]) == [{"subject": 1, "pick": 2}]


@pytest.mark.parametrize(
    "value",
    [
        {"Name": "IGT", "Authors": ["A", "B"], "Funding": ["C", "D"]},
        {"choice": {"Description": "Deck", "Levels": {"1": "A", "2": "B"}}, "win": {"Units": "USD"}},
        {"trials": 100, "rewards": [100, 100, 50, 50], "losses": [250, 1250]},
        [],
        [{}],
        [1, 2],
        "text",
    ],
)
def test_json_without_records_is_no_trials(value):
    with pytest.raises(NoTrials, match="without records"):
        tables_of(json.dumps(value), "task.json")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (LINES.replace('"B",', '"B"'), "line 2, column 28: broken JSON"),
        (LINES[:-5], "line 3, .* ends too early"),
        (f"{LIST}\nError 500\n{LIST}", "line 2, column 1"),
        (LINES.replace('"B"', '"B", "choice": "C"'), 'line 2, .*"choice" has two values'),
        (LINES.replace("-1250", "9" * 5000), "line 2, .* too many digits"),
        (json.dumps(COLUMNS | {"win": [1, 2]}), '"win" has 2'),
    ],
)
def test_broken_trials_stop_even_a_folder(text, message):
    with pytest.raises(cpsych.InputError, match=message) as refusal:
        tables_of(text, is_member=True)
    assert not isinstance(refusal.value, NoTrials)


def test_broken_settings_do_not_stop_a_folder():
    with pytest.raises(NoTrials, match="line 2"):
        tables_of('{"trials": 100,\n// in cents\n"reward": 5}', is_member=True)


@pytest.mark.parametrize("top", ['{"version": 2}\n', "[Data]\n", ""])
def test_delimited_text_is_not_taken_for_json(top):
    assert records_of(tables_of(f'{top}"choice","win"\n"A",100\n', "igt.json")[0]) == [{"choice": "A", "win": "100"}]


def test_data_saved_twice_are_read_once(tmp_path):
    text = pd.DataFrame(RECORDS).to_csv(index=False)
    members = {"1.csv": text, "1.json": LIST, "2.csv": "age,sex\n30,f\n", "2.json": LIST, "3.jsonl": LINES}
    (tmp_path / "lab.zip").write_bytes(zipped(members))
    cohort = cpsych.read(tmp_path / "lab.zip")
    assert (cohort.labels, len(cohort.choice)) == (["1", "2", "3"], 9)
    assert any("1.json: left out, as the same table" in note for note in cohort.notes)


def test_values_that_are_no_records_are_reported():
    tables_of(json.dumps([*RECORDS, 17]), findings=(findings := Findings()))
    assert findings.warnings.lines() == ("igt: values that stand among the records, but are none, were left out.",)
