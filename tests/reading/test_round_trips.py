"""Random cohorts come back unchanged from every layout, and damaged files never give a foreign error."""

import tempfile
from contextlib import suppress
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cpsych
from tests.reading import writers
from tests.reading.writers import COLUMNS, ODD_IDS, WRITERS, expected, rows_of

LOSSES = {"A": [0, 150, 350], "B": [0, 1250], "C": [0, 25, 50, 75], "D": [0, 250]}
CARDS = [(deck, 100 if deck in "AB" else 50, -loss) for deck, losses in LOSSES.items() for loss in losses]
# These show how decks are counted and whether a gain is net, without which some layouts are rightly refused.
TELLING_CARDS = [("A", 100, -150), ("D", 50, 0)]


@st.composite
def cohorts(draw, as_file_names=False):
    ids = st.from_regex(r"[0-9a-z]{1,5}", fullmatch=True)
    ids = ids if as_file_names else ids | st.sampled_from(ODD_IDS)
    unit = draw(st.sampled_from([1, 10, 0.5]))
    rows = []
    for subject in draw(st.lists(ids, min_size=1, max_size=4, unique=True)):
        cards = draw(st.permutations(TELLING_CARDS + draw(st.lists(st.sampled_from(CARDS), max_size=12))))
        rows += [(subject, trial, deck, win * unit, loss * unit) for trial, (deck, win, loss) in enumerate(cards, 1)]
    return pd.DataFrame(rows, columns=COLUMNS)


@pytest.mark.parametrize("write", WRITERS)
@settings(max_examples=12)
@given(data=st.data())
def test_a_random_cohort_is_read_back_unchanged(write, data):
    table = data.draw(cohorts(as_file_names=write is writers.psytoolkit))
    with tempfile.TemporaryDirectory() as folder:
        read_back = cpsych.read(write(table, Path(folder))).to_frame()
    assert sorted(rows_of(read_back)) == sorted(rows_of(table))


DAMAGE = st.tuples(
    st.floats(0, 1),
    st.sampled_from([0, 1, 1, 5, 10**6]),
    st.binary(max_size=3) | st.sampled_from([b'"', b",", b"\t", b";", b" ", b"\n", b"-", b"9e99", b"NA"]),
)


@pytest.mark.parametrize("write", WRITERS)
def test_a_damaged_file_gives_a_valid_cohort_or_our_own_error(write, tmp_path):
    source = write(expected().query("trial <= 6"), tmp_path)
    victim = min(source.iterdir()) if source.is_dir() else source
    original = victim.read_bytes()

    @settings(max_examples=20)
    @given(st.lists(DAMAGE, min_size=1, max_size=3))
    def read_damaged(damages):
        content = bytearray(original)
        for share, n_removed, inserted in damages:
            place = int(share * len(content))
            content[place : place + n_removed] = inserted
        victim.write_bytes(content)
        with suppress(cpsych.InputError):
            table = cpsych.read(source).to_frame()
            assert table["choice"].isin(list("ABCD")).all()
            assert (table["win"] >= 0).all() and (table["loss"] <= 0).all() and (table["trial"] >= 1).all()
            assert not table.duplicated(["subject", "trial"]).any()

    read_damaged()
