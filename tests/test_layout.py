"""What the import contracts cannot see."""

import re
from collections import Counter
from pathlib import Path

PACKAGE = Path(__file__).parents[1] / "cpsych"
MODULES = [path.relative_to(PACKAGE) for path in PACKAGE.rglob("*.py")]


def speaking_of(words, task):
    others = [path for path in MODULES if path.parts[:2] != ("tasks", task)]
    return {path.as_posix() for path in others if re.search(words, (PACKAGE / path).read_text("utf-8"), re.IGNORECASE)}


def test_a_tasks_words_stay_in_its_folder():
    assert speaking_of(r"deck|\bcards?\b", "igt") == {"__init__.py", "cohort.py", "reporting/figures/panels.py"}
    assert speaking_of(r"bandit|\barms?\b", "bandit") == {"tasks/registry.py", "tasks/igt/reading/deck_checks.py"}


def test_folders_are_small_and_names_are_distinct():
    modules = [path for path in MODULES if not path.name.startswith("_")]
    assert max(Counter(path.parent for path in modules).values()) <= 12
    # A command is named as the workflow that it calls, and every task has a declaration.
    names = Counter(path.name for path in modules if path.parts[0] != "cli" and path.name != "declaration.py")
    assert [name for name, count in names.items() if count > 1] == []
