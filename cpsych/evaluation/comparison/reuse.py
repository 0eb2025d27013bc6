"""Taking models' assessments over from an earlier comparison, so that adding a model costs only its own fits."""

from pathlib import Path
from typing import Any

from cpsych.errors import InputError
from cpsych.evaluation.comparison.assessment import ASSESSMENT_TABLES, Tables
from cpsych.spreadsheet import read_table
from cpsych.storage import PathLike, read_run


def earlier_assessments(folder: PathLike, run: dict[str, Any]) -> dict[str, Tables]:
    """Those that `run` would repeat. A user's own model is always fitted again, since its code may have changed."""
    earlier = read_run(folder, "compare")
    must_agree = {
        "data": _data,
        "folds or sampling options": lambda each: each["options"],
        "seed": lambda each: each["seed"],
        "version of cpsych": lambda each: each["versions"]["cpsych"],
    }
    try:
        differences = [what for what, entry in must_agree.items() if entry(earlier) != entry(run)]
        text = ("model", "subject", "visit", "parameter")
        tables = {name: read_table(Path(folder) / f"{name}.csv", text) for name in ASSESSMENT_TABLES}
        assessments = {
            model: {name: table[table["model"] == model].drop(columns="model") for name, table in tables.items()}
            for model, about in run["models"].items()
            if about["definition"]["built_in"] and about == earlier["models"].get(model)
            if model not in earlier["failures"]
        }
    except (OSError, ValueError, KeyError) as error:
        raise InputError(f"{folder} is damaged or was edited ({error}). Restore it, or drop --reuse.") from error
    if differences:
        raise InputError(f"{folder} differs from this run in its {differences[0]}. Make them agree, or drop --reuse.")
    return assessments


def _data(run: dict[str, Any]) -> list[tuple[str, float]]:
    return [(about["sha256"], about["payoff_scale"]) for about in (run["data"], run["test"]) if about]
