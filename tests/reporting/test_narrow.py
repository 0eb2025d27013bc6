"""Figures set again for a phone keep their lettering whole, apart and large enough."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from matplotlib.text import Text

from cpsych.reporting.figures import narrow, recovery_figures, simulation_figures
from cpsych.reporting.figures.style import DPI
from cpsych.reporting.fit_figures import behaviour, people, population, predictions


def lettering(chart, monkeypatch):
    """The picture's width in inches, and each text that was drawn, once it is known to be legible."""
    drawn, draw = [], Text.draw

    def record(text, renderer):
        draw(text, renderer)
        if text.get_visible() and text.get_text():
            drawn.append((text.get_text(), text.get_size(), text.get_window_extent(renderer).padded(-2)))

    monkeypatch.setattr(Text, "draw", record)
    picture = narrow.narrow_picture(chart)
    for words, size, box in drawn:
        assert size >= 7.5 and min(box.min) >= 0 and all(box.max <= picture.size), words
    assert [(a[0], b[0]) for a, b in combinations(drawn, 2) if a[2].overlaps(b[2])] == []
    return picture.width / DPI, [words for words, _, _ in drawn]


@pytest.mark.parametrize("draw", [behaviour.choices, predictions.habits, people.forest, population.effects])
def test_awkward_names_fit(group_fit, draw, monkeypatch):
    width, _ = lettering(draw(group_fit), monkeypatch)
    assert width == pytest.approx(narrow.WIDTH, abs=0.01)


def test_each_panel_says_what_its_row_and_column_said(group_fit, monkeypatch):
    _, texts = lettering(predictions.over_time(group_fit), monkeypatch)
    assert texts.count("Deck B") == texts.count("Observed") + 1 == 2 and texts.count("Bin") == 10
    assert sum(text.startswith("plain") for text in texts) == 3


def test_a_long_name_wraps(monkeypatch):
    summary = pd.DataFrame({"agent": ["n" * 70, "QL"], "total_mean": [1, 2], "total_se": 1})
    width, texts = lettering(simulation_figures._ranking("ranking", "Ranking", summary, "runs"), monkeypatch)
    assert width == pytest.approx(narrow.WIDTH, abs=0.01) and "n" * 70 in [text.replace("\n", "") for text in texts]


def test_a_large_matrix_gets_wider_and_not_smaller(monkeypatch):
    names = [f"p{n}" for n in range(12)]
    pairs = pd.DataFrame(combinations(names, 2), columns=["parameter", "other"]).assign(method="mle", r=-np.pi / 10)
    width, texts = lettering(recovery_figures._tradeoffs(pairs, names), monkeypatch)
    assert width > narrow.WIDTH and texts.count("−0.31") == len(pairs)


def test_precision_has_a_panel_a_parameter(monkeypatch):
    rows = pd.DataFrame({"parameter": list("aabbcc"), "trials": [25, 1000] * 3, "precision": [0.3, 0.9] * 3})
    _, texts = lettering(recovery_figures.precision_by_trials(rows.assign(model="m", se=0.01), 0.8), monkeypatch)
    assert {"m: a", "m: b", "m: c"} < set(texts)
