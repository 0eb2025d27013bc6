"""A random cohort in a random mix of layout, names, format and folders is read rightly or refused, never misread."""

import json
import os
import random

import numpy as np
import pandas as pd

import cpsych
from tests.reading.test_round_trips import CARDS
from tests.reading.writers import COLUMNS, write_csv

NAMES = {
    "subject": ["subject", "Participant ID", "subjID", "id", "Proband"],
    "trial": ["trial", "Trial #", "trials.thisN", "trial_index", "Zug"],
    "choice": ["choice", "Deck", "response", "chosen_deck"],
    "win": ["win", "Gain ($)", "reward", "Gewinn"],
    "loss": ["loss", "Penalty", "lost", "FeeAmnt"],
    "total": ["total", "cash", "Kontostand"],
}
DECKS = ["ABCD", "1234", "0123", "abcd", [f"deck{x}.png" for x in "ABCD"], [f"{x}.00E+00" for x in "1234"], "asdf"]
PATHS = ["{}", "{}/igt", "raw/{}/tasks/igt", "sub-{}/beh/sub-{}_task-igt_events"]
N_LABS = int(os.environ.get("CPSYCH_RANDOM_LABS", "120"))


def cohort(rng):
    n_trials, ids = rng.choice([30, 40]), rng.sample(["7", "007", "p12", "Zoë", "101", "S2"], rng.randint(2, 4))
    rows = [(x, trial + 1, *rng.choice(CARDS)) for x in ids for trial in range(n_trials)]
    return pd.DataFrame(rows, columns=COLUMNS)


def as_a_lab_keeps_it(table, rng):
    def maybe(chance=0.3):
        return rng.random() < chance

    table = table.assign(total=2000 + (table["win"] + table["loss"]).groupby(table["subject"]).cumsum())
    table["choice"] = table["choice"].map(dict(zip("ABCD", rng.choice(DECKS), strict=True)))
    table["loss"] *= rng.choice([1, -1])
    if maybe():
        table = table.assign(block=(table["trial"] - 1) // 10, trial=(table["trial"] - 1) % 10 + 1)
    table = table.assign(rt=[rng.randint(200, 2000) for _ in table.index], trial=table["trial"] - maybe())
    if maybe(0.15):
        table = table.assign(fee=1 * (table["loss"] != 0), loss=table["loss"].replace(0, table["loss"].min() * maybe()))
    if maybe():
        kind = rng.choice(["trial_type", "Zone Type", "screen"])
        screens = table.filter(["subject", "block", "trial"][: rng.choice([2, 3])]).assign(**{kind: "fixation"})
        table = pd.concat([table.assign(**{kind: "card"}).astype(object), screens]).sort_index(kind="stable")
    return table.drop(columns=[name for name in ("trial", "total", "rt") if maybe()])


def write(table, path, rng):
    path.parent.mkdir(parents=True, exist_ok=True)
    if (kind := rng.choice(["csv", "csv", "tsv", "json"])) == "json":
        records = [{name: x for name, x in row.items() if pd.notna(x)} for row in table.to_dict("records")]
        path.with_name(f"{path.name}.json").write_text(json.dumps(records, default=float), encoding="utf-8")
    else:
        encoding, separator = (
            rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
            rng.choice(",;") if kind == "csv" else "\t",
        )
        write_csv(path.with_name(f"{path.name}.{kind}"), table, encoding=encoding, sep=separator)


def write_lab(truth, folder, rng):
    table, names = as_a_lab_keeps_it(truth, rng), {role: rng.choice(names) for role, names in NAMES.items()}
    layout, style = rng.choice(["one file", "a file each", "ids in paths", "id once", "wide"]), rng.random()
    if layout == "wide":
        wide = truth.rename(columns=names).pivot(index=names["subject"], columns=names["trial"])
        pattern = rng.choice(["{}_{}", "{}{}", "{}.{}", "t{1}_{0}"])
        return write(
            wide.set_axis([pattern.format(*x) for x in wide.columns], axis=1).reset_index(), folder / "all", rng
        )
    if layout == "one file":
        return write(table.rename(columns=names), folder / "all", rng)
    pattern = rng.choice(PATHS)
    for subject, own in table.groupby("subject"):
        own = own.assign(subject=np.where(np.arange(len(own)) == 0, subject, None)) if layout == "id once" else own
        own = own.drop(columns="subject") if layout == "ids in paths" else own
        write(own.rename(columns=names), folder / pattern.replace("{}", subject), random.Random(style))
    return None


def people_of(table):
    return sorted(own[COLUMNS[1:]].to_numpy().tolist() for _, own in table.groupby("subject"))


def test_a_random_lab_is_read_rightly_or_refused(tmp_path):
    n_read = 0
    for seed in range(N_LABS):
        truth = cohort(rng := random.Random(seed))
        write_lab(truth, folder := tmp_path / str(seed), rng)
        try:
            read = cpsych.read(folder)
        except cpsych.InputError:
            continue
        n_read += 1
        assert people_of(read.to_frame()) == people_of(truth), f"seed {seed}"
        assert set(read.labels) == set(truth["subject"]) or "named after their rows" in str(read.warnings), (
            f"seed {seed}"
        )
    assert n_read > 0.6 * N_LABS
