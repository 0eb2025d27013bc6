"""Fitted people's parameters, and simulated twins that play the Iowa Gambling Task with them."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from cpsych.agents.presets import MAX_AGENTS, Agent, Traits, own_agent
from cpsych.errors import InputError
from cpsych.inference.result import Fit
from cpsych.kernels import playback
from cpsych.models.model import Model
from cpsych.models.registry import get_model
from cpsych.spreadsheet import read_table
from cpsych.tasks.schemes import Cards
from cpsych.trials.cohort import Cohort

_AGENT_MODELS = ("split-ql", "split-ql-egreedy")


@dataclass(frozen=True)
class FittedPeople:
    """`estimates` has one row a person, indexed by label. A bare table brings no `data`, and maybe no `model`."""

    estimates: pd.DataFrame
    model: Model | None = None
    data: Cohort | None = None

    @property
    def name(self) -> str:
        """What the twins are called as a group."""
        return f"{self.model.name} twin" if self.model else "twin"

    def as_agents(self) -> list[Agent]:
        """Each person as an ε-greedy Split-QL agent with their λ± and w±."""
        if len(self.estimates) > MAX_AGENTS:
            raise InputError(
                f"--params has {len(self.estimates):,} rows, and each would be an agent. Keep at most {MAX_AGENTS}, "
                "or, on the Iowa Gambling Task, name their --model to simulate them as one group."
            )
        if self.model is not None and self.model.name not in _AGENT_MODELS:
            raise InputError(f"People fitted with {self.model.name} can play only the IGT. Give a fit of split-ql.")
        fixed = self.model.fixed if self.model else {}
        traits = _numbers(self.estimates.assign(**fixed), Traits._fields)
        return [own_agent(str(name), row) for name, *row in traits.itertuples()]

    def play(
        self, labels: Sequence[str], cards: Cards, rng: np.random.Generator, payoff_scale: float = 100.0
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Choices, wins and losses, ``[twin, trial]``, of a twin for each of `labels`, by the model's choice rule."""
        if self.model is None:
            raise InputError(
                "--params is a table, which does not say what was fitted. Name it, as in --model split-ql."
            )
        self._check_currency(cards[0])
        table = _numbers(self.estimates, self.model.names).loc[list(labels)]
        params = {name: table[name].to_numpy() for name in table}
        for name, values in params.items():
            self.model.parameter(name).require_in_range(values)
        scale = payoff_scale if self.data is None else self.data.payoff_scale
        return playback.play(self.model, params, *cards, cards[0].shape[2], rng, scale)

    def _check_currency(self, wins: np.ndarray) -> None:
        """Weights that were fitted to cents would mean something else for dollars."""
        if self.data is not None and not wins.mean() / 3 <= self.data.win.mean() <= wins.mean() * 3:
            raise InputError(
                f"The people in --params won about {self.data.win.mean():.3g} a card, and these decks pay about "
                f"{wins.mean():.3g}. If their payoff scale made up for that, give the fit's mle.csv and its --model."
            )


def read_people(params: Any, model: str | Model | None = None) -> FittedPeople | None:
    """The people of a `Fit`, a fit's folder, a CSV file or a DataFrame; None without `params`."""
    if params is None:
        if model is not None:
            raise InputError("--model needs people to simulate. Add --params with a fit's folder or its mle.csv.")
        return None
    named = None if model is None else get_model(model)
    if isinstance(params, str | os.PathLike):
        params = Fit.load(params, named) if Path(params).is_dir() else _read_file(Path(params))
    if isinstance(params, pd.DataFrame):
        return FittedPeople(_one_row_a_person(params), named)
    if not isinstance(params, Fit):
        raise InputError(f"params is a {type(params).__name__}. Give a Fit, a path or a DataFrame.")
    if named is not None and named.name != params.model.name:
        raise InputError(f"--params holds a fit of {params.model.name}, not of {named.name}. Drop --model.")
    return FittedPeople(params.estimates, params.model, params.data)


def _read_file(path: Path) -> pd.DataFrame:
    try:
        return read_table(path, text=("subject", "visit"))
    except OSError as error:
        raise InputError(f"Cannot read --params {path}: {error.strerror}. Check the path.") from None
    except ValueError:
        raise InputError(f"--params {path} is not a CSV table. Give a file like a fit's mle.csv.") from None


def _one_row_a_person(table: pd.DataFrame) -> pd.DataFrame:
    """Index a table like ``mle.csv`` or ``subjects.csv`` by the labels that a `Cohort` gives its people."""
    if "subject" in table.index.names:
        table = table.reset_index(drop="subject" in table)
    if "subject" not in table or table.empty:
        raise InputError('--params needs a column "subject" and at least one row. Give a table like a fit\'s mle.csv.')
    labels = table["subject"].astype(str)
    if "visit" in table:
        labels += " (" + table["visit"].astype(str) + ")"
    is_long = {"parameter", "mean"} <= set(table)
    table = table.set_index([labels, "parameter"] if is_long else labels)
    if table.index.has_duplicates:
        raise InputError(f'--params has "{labels[table.index.duplicated()].iloc[0]}" twice. Keep one row a person.')
    return table["mean"].unstack().loc[labels.unique()] if is_long else table


def _numbers(table: pd.DataFrame, columns: Sequence[str]) -> pd.DataFrame:
    if missing := [name for name in columns if name not in table]:
        raise InputError(f"--params has no {', '.join(missing)}. Give it a column for each of {', '.join(columns)}.")
    numbers = table[list(columns)].apply(pd.to_numeric, errors="coerce").astype(float)
    for name in columns:
        if len(unreadable := numbers.index[numbers[name].isna()]):
            raise InputError(f'--params has no number for {name} of "{unreadable[0]}". Fill it in, or drop the row.')
    return numbers
