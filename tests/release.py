"""What a release promises, and the record of it that `test_release.py` holds later code to.

    python tests/release.py FOLDER

writes the record of the cpsych that Python imports. ``fixtures/release_1`` is that of commit f2a0cdd.
"""

import contextlib
import inspect
import json
import shutil
import sys
from pathlib import Path

import typer

import cpsych
from cpsych.cli import app, main

ROOT = Path(__file__).resolve().parents[1]
OWN_MODEL = Path(__file__).resolve().parent / "fixtures" / "own_model.py"
_SHORT = "--draws 12 --tune 20 --thin 1 --chains 2"
COMMANDS = {
    "simulate-igt": "simulate igt --agents PQL,ADD,random --runs 4 --trials 20 --scheme 3",
    "simulate-mdp": "simulate mdp --agents SQL,DQL --scenarios 2 --runs 2 --episodes 5",
    "simulate-pacman": "simulate pacman --agents QL --episodes 2 --runs 2 --regime flip",
    "fit-own": "fit {people} --model {own}:sticky --method mle --bounds rate=0,0.9",
    "fit-groups": "fit {people} --model wsls --by group --formula age --own-spread " + _SHORT,
    "simulate-twins": "simulate igt --params {out}/fit-groups/mle.csv --model wsls --trials 10",
    "compare": "compare {people} --models wsls,ql --folds 2 --test {people} " + _SHORT,
    "recover": "recover --models wsls,ql --subjects 4 --trials 15 " + _SHORT,
    "recover-power": "recover --model wsls --effect p_stay=1 --subjects 4 --trials 15 --repeats 2 " + _SHORT,
    "embed": "embed {people} --agents QL --runs 4 --trials 20 --features choices",
}


def run_command(name, record, out):
    """Write ``out/name``, from the people of the `record`."""
    places = {"people": record / "people.csv", "own": OWN_MODEL, "out": record}
    arguments = [each.format(**places) for each in COMMANDS[name].split()]
    with contextlib.suppress(SystemExit):
        main([*arguments, "--out", str(out / name), "--jobs", "1", "--quiet"])


def functions():
    """Each public callable's parameters, as [name, kind, default]."""
    found = {name: getattr(cpsych, name) for name in cpsych.__all__ if name != "InputError"}
    methods = {"Cohort": ["take", "to_frame"], "Fit": ["save", "load", "summary"], "Model": ["adjusted"]}
    methods |= {name: ["save"] for name in ("Comparison", "Recovery", "Simulation", "Embedding")}
    for name, theirs in methods.items():
        found |= {f"{name}.{method}": getattr(found[name], method) for method in theirs}
    return {
        name: [
            [each.name, each.kind.name, getattr(each.default, "__name__", repr(each.default))]
            for each in inspect.signature(function).parameters.values()
        ]
        for name, function in found.items()
        if name == "Model" or name not in methods
    }


def attributes():
    kinds = ("Cohort", "Fit", "Comparison", "Recovery", "Simulation", "Embedding", "Model", "Parameter", "Prior")
    listed = {name: {*dir(kind := getattr(cpsych, name)), *kind.__dataclass_fields__} for name in kinds}
    reference = (Path(cpsych.__file__).parents[1] / "docs" / "api.md").read_text(encoding="utf-8")
    return {
        name: sorted(x for x in its if f"`{x}`" in reference or f"`{x}(" in reference) for name, its in listed.items()
    }


def flags(command=None, name="cpsych"):
    """For each command, whether each flag or argument is a switch, and whether it can be repeated."""
    command = command or typer.main.get_command(app)
    found = {
        name: {
            flag if flag.startswith("-") else "argument": [getattr(each, "is_flag", False), each.multiple]
            for each in command.params
            for flag in (*each.opts, *each.secondary_opts)
        }
    }
    for word, child in getattr(command, "commands", {}).items():
        found |= flags(child, f"{name} {word}")
    return found


def write_record(folder):
    trials = cpsych.simulate("igt", agents="random", runs=10, trials=20).trajectories.drop(columns="agent")
    number = trials.index // 20
    trials.assign(group=["ab"[each % 2] for each in number], age=20 + number).to_csv(folder / "people.csv", index=False)
    figures = {}
    for name in COMMANDS:
        run_command(name, folder, folder)
        figures[name] = sorted(path.name for path in (folder / name / "figures").iterdir())
        shutil.rmtree(folder / name / "figures")
        (folder / name / "report.html").unlink()
        run = folder / name / "run.json"
        run.write_text(run.read_text(encoding="utf-8").replace(f"{ROOT}/", ""), encoding="utf-8")
    record = {"functions": functions(), "attributes": attributes(), "flags": flags(), "figures": figures}
    record["models"] = cpsych.list_models()[["model", "parameter", "range", "prior"]].to_numpy().tolist()
    (folder / "surface.json").write_text(json.dumps(record) + "\n")


if __name__ == "__main__":
    write_record(Path(sys.argv[1]).resolve())
