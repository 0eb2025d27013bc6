"""The tasks that people's data can come from. Each is imported on first use, so that ``--help`` answers at once."""

from importlib import import_module
from typing import TYPE_CHECKING

from cpsych.support.errors import unknown

if TYPE_CHECKING:
    from cpsych.reading.datasets import Dataset
    from cpsych.tasks.task import Task

TASKS = {
    "igt": "cpsych.tasks.igt.declaration",
    "bandit": "cpsych.tasks.bandit.declaration",
    "selection": "cpsych.tasks.selection.declaration",
    "go-nogo": "cpsych.tasks.go_nogo.declaration",
    "two-step": "cpsych.tasks.two_step.declaration",
}
"""Each name with the module that defines its ``TASK``."""


def get_task(name: str) -> "Task":
    if name not in TASKS:
        raise unknown("task", name, TASKS)
    return import_module(TASKS[name]).TASK


def all_tasks() -> dict[str, "Task"]:
    return {name: get_task(name) for name in TASKS}


def datasets() -> dict[str, "Dataset"]:
    return {dataset.name: dataset for task in all_tasks().values() for dataset in task.datasets}


def get_dataset(name: str) -> "Dataset":
    if name not in datasets():
        raise unknown("dataset", name, datasets())
    return datasets()[name]
