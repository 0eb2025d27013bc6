import unicodedata

import pandas as pd
import pytest

import cpsych


@pytest.mark.parametrize(
    ("exclude", "kept"),
    [([101.0], ["102", "Zoé"]), (unicodedata.normalize("NFD", "Zoé"), ["101", "102"])],
    ids=["from a column of floats", "as macOS spells a file's name"],
)
def test_an_id_to_exclude_is_read_as_the_ids_of_the_data_are(exclude, kept):
    trials = pd.DataFrame({"choice": list("ABCD"), "win": [100, 100, 50, 50], "loss": [-150, 0, -50, 0]})
    table = pd.concat([trials.assign(subject=subject) for subject in ("101", "102", "Zoé")])
    assert cpsych.read(table, exclude=exclude).labels == kept
