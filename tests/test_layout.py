"""What the import contracts cannot see."""

import re
from collections import Counter
from pathlib import Path

PACKAGE = Path(__file__).parents[1] / "cpsych"
MODULES = [path.relative_to(PACKAGE) for path in PACKAGE.rglob("*.py")]


def speaking_of(words, *tasks):
    """Public data sets are named as their authors named them."""
    others = [path for path in MODULES if path.parent.name not in tasks and path.parent.parent.name not in tasks]
    texts = {path.as_posix(): (PACKAGE / path).read_text("utf-8") for path in others if "_data" not in path.name}
    return {name for name, text in texts.items() if re.search(words, text, re.IGNORECASE)}


def test_a_tasks_words_stay_in_its_folder():
    outside = speaking_of(r"\bdecks?\b|_deck|deck_|\bcards?\b", "igt", "go_nogo")  # play-or-pass has decks too
    of_the_options = {"options.py", "cli/command.py", "reading/layouts/given.py", "reading/layouts/recoding.py"}
    assert outside == {"__init__.py", "cohort.py", "reporting/figures/panels.py", *of_the_options}
    assert speaking_of(r"bandit|\barms?\b", "bandit") == {"tasks/registry.py", "tasks/igt/reading/deck_checks.py"}


def test_folders_are_small_and_names_are_distinct():
    modules = [path for path in MODULES if not path.name.startswith("_")]
    assert max(Counter(path.parent for path in modules).values()) <= 12
    # A command is named as the workflow that it calls, and every task has a declaration.
    names = Counter(path.name for path in modules if path.parts[0] != "cli" and path.name != "declaration.py")
    assert [name for name, count in names.items() if count > 1] == []
