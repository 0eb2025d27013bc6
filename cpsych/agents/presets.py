"""The agents of Lin et al. (2020), by name, and agents with a user's own parameters."""

import math
import zlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from cpsych.modelling.traits import PRESET_TRAITS
from cpsych.support.errors import InputError, unknown

NOT_A_DIAGNOSIS = (
    "The presets named after disorders are inspirations, not models of patients. Resembling one diagnoses nobody."
)


class Algorithm(IntEnum):
    """How an agent's two tables learn and are combined."""

    SQL = 0
    SQL2 = 1
    MP = 2
    QL = 3
    SARSA = 4
    DQL = 5


class Traits(NamedTuple):
    """The memory λ and the weight w of the reward stream and of the penalty stream."""

    lambda_pos: float = 1.0
    w_pos: float = 1.0
    lambda_neg: float = 1.0
    w_neg: float = 1.0


NO_JITTER = Traits(0.0, 0.0, 0.0, 0.0)


@dataclass(frozen=True)
class Agent:
    """An ε-greedy learner. `jitter` holds the standard deviation of the normal noise on each trait."""

    name: str
    algorithm: Algorithm = Algorithm.SQL
    traits: Traits = Traits()  # noqa: RUF009 (a tuple cannot change)
    jitter: Traits = NO_JITTER
    epsilon: float = 0.05

    @property
    def table_names(self) -> tuple[str, ...]:
        """What to call the tables that the agent uses."""
        if self.algorithm in (Algorithm.QL, Algorithm.SARSA):
            return ("Q",)
        return ("QA", "QB") if self.algorithm == Algorithm.DQL else ("Q+", "Q-")

    def rng(self, *seeds: int) -> np.random.Generator:
        """Random numbers of the agent's own, so that its results do not depend on which others play."""
        return np.random.default_rng([zlib.crc32(self.name.encode(errors="replace")), *seeds])


def _jittered(name: str, *traits: float) -> Agent:
    return Agent(name, traits=Traits(*traits), jitter=Traits(*(10.0 if trait == 100 else 0.1 for trait in traits)))


DISORDER_INSPIRED = tuple(
    _jittered(name, *PRESET_TRAITS[name]) for name in ("ADD", "ADHD", "AD", "CP", "bvFTD", "PD", "M")
)
PAPER_AGENTS = (
    Agent("QL", Algorithm.QL),
    Agent("DQL", Algorithm.DQL),
    Agent("SARSA", Algorithm.SARSA),
    Agent("MP", Algorithm.MP),
    Agent("SQL"),
    Agent("SQL2", Algorithm.SQL2),
    Agent("PQL", traits=Traits(*PRESET_TRAITS["PQL"])),
    Agent("NQL", traits=Traits(*PRESET_TRAITS["NQL"])),
    *DISORDER_INSPIRED,
)
PRESETS = {agent.name: agent for agent in (*PAPER_AGENTS, Agent("random", Algorithm.QL, epsilon=1.0))}

MAX_AGENTS = 40
"""More would not fit in the figures."""

_MAX_TRAITS = Traits(lambda_pos=1.5, w_pos=1e6, lambda_neg=1.5, w_neg=1e6)
_MAX_NAME_LENGTH = 40


def own_agent(name: str, traits: Iterable[float]) -> Agent:
    """A Split-QL agent with the given λ⁺, w⁺, λ⁻ and w⁻, and no jitter."""
    if not 0 < len(name) <= _MAX_NAME_LENGTH:
        raise InputError(f'An agent is called "{name}". Give it a name of 1 to {_MAX_NAME_LENGTH} characters.')
    if name in PRESETS or name == "human":
        raise InputError(f'The name "{name}" is taken. Give your own agent another.')
    checked = Traits(*traits)
    for trait, value, maximum in zip(Traits._fields, checked, _MAX_TRAITS, strict=True):
        if math.isnan(value) or not 0 <= value <= maximum:
            raise InputError(f'Agent "{name}" has {trait} = {value:g}. Give a number from 0 to {maximum:,.7g}.')
    return Agent(name, traits=checked)


def parse_agents(given: str | Sequence[str]) -> list[Agent]:
    """Agents from presets' names and from ``NAME=λ⁺:w⁺:λ⁻:w⁻``, in a list or separated by commas."""
    entries = given.split(",") if isinstance(given, str) else given
    return [_parse_agent(str(entry).strip()) for entry in entries if str(entry).strip()]


def check_roster(names: Sequence[str]) -> None:
    """Refuse a line-up that is empty, too long, or has two agents of one name."""
    if not 0 < len(names) <= MAX_AGENTS:
        raise InputError(f"There are {len(names):,} agents. Give from 1 to {MAX_AGENTS}, as in --agents QL,SQL.")
    if repeated := [name for name in names if names.count(name) > 1]:
        raise InputError(f'Two agents are called "{repeated[0]}". Name each agent once.')


def caveats(names: Iterable[str]) -> list[str]:
    """What must be said wherever the named agents are shown."""
    return [NOT_A_DIAGNOSIS] if set(names) & {agent.name for agent in DISORDER_INSPIRED} else []


def _parse_agent(entry: str) -> Agent:
    name, equals, numbers = entry.partition("=")
    if not equals:
        if preset := next((agent for agent in PRESETS.values() if agent.name.lower() == name.lower()), None):
            return preset
        raise unknown("agent", name, PRESETS)
    try:
        lambda_pos, w_pos, lambda_neg, w_neg = (float(number) for number in numbers.split(":"))
    except ValueError:
        layout = ":".join(Traits._fields)
        raise InputError(f'Cannot read the agent "{entry}". Write NAME={layout}, as in wary=1:1:0.9:2.') from None
    return own_agent(name.strip(), (lambda_pos, w_pos, lambda_neg, w_neg))
