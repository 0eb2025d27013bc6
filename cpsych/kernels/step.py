"""One trial of a model, traced: from the state and the trial to a log-probability and the next state."""

import itertools
import traceback
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from cpsych.cohort import CHOICE2, STATE
from cpsych.kernels.graph import COMPARISONS, COSTLY, Graph, Source
from cpsych.kernels.inputs import PAIR, Inputs, as_run, as_trial, before_choice, log_probabilities, restarted
from cpsych.kernels.traced import Traced
from cpsych.modelling.choice import RULES
from cpsych.modelling.model import Model, Params, State, pick
from cpsych.support.errors import InputError

Transform = Callable[[Any], Any]
"""Maps the coordinate that a kernel is called with to a parameter's natural value."""


@dataclass(frozen=True)
class Step:
    """Nodes of `graph`. The lists `initial`, `state` and `next_state` run in parallel."""

    graph: Graph
    coordinates: list[int]
    initial: list[int]
    state: list[int]
    next_state: list[int]
    choices: list[tuple[int, int]]
    """Each choice's log-probability, and whether it was made: not if missed, nor after a person's last trial."""

    def is_feature(self, node: int) -> bool:
        """Whether a node is read from the packed trials: the data, and costly functions of the data alone."""
        operation, _, _, source = self.graph.nodes[node]
        return source == Source.DATA and operation in ("input", *COSTLY)

    @cached_property
    def features(self) -> list[int]:
        needed = self.graph.ancestry([*itertools.chain(*self.choices), *self.next_state], self.is_feature)
        return [node for node in needed if self.is_feature(node)]

    @cached_property
    def differentiable(self) -> set[int]:
        """The nodes that move the log-probability smoothly, on this trial or a later one."""
        earlier = dict(zip(self.state, zip(self.initial, self.next_state, strict=True), strict=True))
        reached, waiting = set(), [log_probability for log_probability, _ in self.choices]
        while waiting:
            if (node := waiting.pop()) not in reached:
                reached.add(node)
                operation, operands, _, _ = self.graph.nodes[node]
                if operation not in COMPARISONS:
                    waiting += earlier.get(node, operands[1:] if operation == "where" else operands)
        return reached


def trace(model: Model, inputs: Inputs, n_options: int, transforms: Sequence[Transform] | None = None) -> Step:
    """Run the model's functions once, recording their arithmetic. Of the `inputs`, only names and shapes count."""
    try:
        return _trace(as_run(model, inputs), inputs, n_options, transforms or [np.positive] * len(model.parameters))
    except (TypeError, AttributeError, ValueError, IndexError, KeyError, NameError) as error:
        files = {getattr(getattr(f, "__code__", None), "co_filename", "") for f in (model.values, model.update)}
        frames = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename in files]
        place = f" ({Path(frames[-1].filename).name}, line {frames[-1].lineno})" if frames else ""
        raise InputError(f"Model {model.name}{place}: {error}. Correct the model's definition.") from error


def _trace(model: Model, inputs: Inputs, n_options: int, transforms: Sequence[Transform]) -> Step:
    graph = Graph()

    def variable(name: str, source: Source, shape: tuple[int, ...] = (1,)) -> Traced:
        names = [name] if shape == (1,) else [f"{name}.{option}" for option in range(n_options)]
        return Traced(graph, np.reshape([graph.input(each, source) for each in names], shape))

    def flat(values: Any) -> list[int]:
        return [int(node) for value in values for node in value.nodes.flat]

    coordinates = [variable(f"parameter.{name}", Source.PARAMETERS) for name in model.names]
    natural = [transform(coordinate) for transform, coordinate in zip(transforms, coordinates, strict=True)]
    params = model.bind(dict(zip(model.names, natural, strict=True)))
    data = {name: variable(name, Source.DATA, (*values.shape[1:], 1)) for name, values in inputs.items()}
    trial = as_trial(data, n_options)

    def shaped(name: str, value: Any, expected: tuple[int, ...] | None = None) -> Traced:
        nodes = np.atleast_1d(Traced.of(graph, value).nodes)
        nodes = np.repeat(nodes, n_options, axis=0) if nodes.shape == (1, 1) else nodes
        if nodes.shape not in ([expected] if expected else [(1,), (n_options, 1)]):
            raise ValueError(
                f"{name} has the wrong shape; start anything that has a value for each option with per_option()"
            )
        return Traced(graph, nodes)

    initial = {name: shaped(name, value) for name, value in model.init(params).items()}
    state = {name: variable(f"state.{name}", Source.STATE, value.shape) for name, value in initial.items()}
    current = restarted(state, initial, data)
    values = shaped("what values() returns", model.values(params, before_choice(current, data)), (n_options, 1))
    choices = [(_of_the_choice(model, params, values, trial.response, data), data["choice"] >= 0)]
    if CHOICE2 in data and model.second_values is not None:
        second = model.second_values(params, State(**current), data[STATE])
        values = shaped("what second_values() returns", second, (n_options, 1))
        choices.append((pick(trial.second.response, log_probabilities(model, params, values, data)), data[CHOICE2] > 0))
    updated = model.update(params, State(**current), trial)
    if missing := [name for name in state if name not in updated]:
        raise ValueError(f'update() must return every state of init(), and leaves out "{missing[0]}"')
    next_state = [shaped(name, updated[name], value.shape) for name, value in state.items()]
    return Step(
        graph,
        flat(coordinates),
        flat(initial.values()),
        flat(state.values()),
        flat(next_state),
        [(int(log_probability.nodes.item()), int(is_made.nodes.item())) for log_probability, is_made in choices],
    )


def _of_the_choice(model: Model, params: Params, values: Any, response: Any, data: Inputs) -> Any:
    """Its log-probability. A built-in rule treats options alike, and so needs only the two that are on offer."""
    if PAIR[0] not in data or model.choice not in RULES:
        return pick(response, log_probabilities(model, params, values, data))
    options, is_first = np.arange(values.shape[0])[:, None], np.array([[True], [False]])
    offered = np.where(is_first, *(pick(data[each] == options, values) for each in PAIR))
    return pick(np.where(is_first, *(data["choice"] == data[each] for each in PAIR)), model.choice(params, offered))
