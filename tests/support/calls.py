"""A small call of each long command, and a way to compare what two runs of it give."""

import numpy as np
import pandas as pd

import cpsych
from tests.cohorts import QUICK, simulated


def people(model="ev", count=20):
    latent = np.random.default_rng(0).normal(0, 0.5, (count, len(cpsych.list_models().query("model == @model"))))
    return simulated(model, latent, 30, group=["a", "b"] * (count // 2))


CALLS = {
    "fit": lambda **how: cpsych.fit(people(count=70), "ev", by="group", **QUICK | {"tune": 100}, **how),
    "compare": lambda **how: cpsych.compare(people(count=10), "wsls,ev", folds=2, test=people("ql"), **QUICK, **how),
    "recover": lambda **how: cpsych.recover("wsls", subjects=6, trials=20, repeats=8, **QUICK, **how),
    "igt": lambda **how: cpsych.simulate("igt", agents="QL,ADD,M", runs=3, trials=20, **how),
    "mdp": lambda **how: cpsych.simulate("mdp", agents="QL,ADD", scenarios=3, runs=3, episodes=10, **how),
    "pacman": lambda **how: cpsych.simulate("pacman", agents="QL", runs=3, episodes=3, **how),
    "embed": lambda **how: cpsych.embed(
        cpsych.read(people().to_frame()), agents="QL", runs=10, trials=20, perplexity=5, features="wins,choices", **how
    ),
}


def assert_same(one, other):
    names = ("mle", "subjects", "population", "effects", "trials", "checks")
    first, second = (getattr(each, "tables", None) or {n: getattr(each, n) for n in names} for each in (one, other))
    assert list(first) == list(second)
    for name, table in first.items():
        if table is not None:
            pd.testing.assert_frame_equal(table, second[name], check_exact=True, obj=name)
