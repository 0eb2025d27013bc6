"""The last commit beside an earlier one, each in a fresh clone: ``make demo``, or ``compare`` on Ahn's 129 people.

python -m analysis.benchmark_release demo COMMIT
python -m analysis.benchmark_release compare COMMIT
"""

import argparse
import os
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pandas as pd

from analysis.measuring import publish, watch

REPOSITORY = Path(__file__).parents[1]
MODELS = (
    "split-ql",
    "split-ql-egreedy",
    "ql",
    "split-ql-plus",
    "pvl-delta",
    "pvl-decay",
    "vpp",
    "orl",
    "vse",
    "ev",
    "wsls",
)

# Run in either clone. The first comparison is there to compile.
_COMPARE = """
import sys, time, cpsych
cohort = cpsych.load("ahn2014")
cpsych.compare(cohort.take(list(range(10))), ["ql", "split-ql-egreedy"], jobs=1)
for model in sys.argv[1:]:
    start = time.process_time()
    result = cpsych.compare(cohort, [model], jobs=1)
    loss = result.comparison.set_index("model").loc[model, "heldout_loss"]
    print(time.process_time() - start, loss, int(result.tables["fits"]["converged"][0]))
"""


def clone(commit: str, folder: Path) -> Path:
    subprocess.run(["git", "clone", "--quiet", "--no-checkout", REPOSITORY, folder], check=True)
    subprocess.run(["git", "checkout", "--quiet", "--detach", commit], cwd=folder, check=True)
    return folder


def demo(checkout: Path) -> pd.DataFrame:
    """With an empty cache. Installing is timed apart, since it depends on the network."""
    make = ["make", "--silent", "-C", str(checkout), f"PYTHON={sys.executable}"]
    own = {"CPSYCH_CACHE": str(checkout / "cache"), "PYTHONPATH": ""}
    steps = {"install": ".venv/installed", "demo": "demo"}
    return pd.DataFrame(
        [watch([*make, target], None, **own) for target in steps.values()], pd.Index(steps, name="step")
    )


def compare(checkout: Path) -> pd.DataFrame:
    """Processor-seconds, on one core."""
    environment = os.environ | {"PYTHONPATH": str(checkout)}
    lines = subprocess.check_output([sys.executable, "-c", _COMPARE, *MODELS], cwd=checkout, env=environment, text=True)
    rows = [list(map(float, line.split())) for line in lines.splitlines()]
    return pd.DataFrame(rows, pd.Index(MODELS, name="model"), ["seconds", "loss", "converged"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("work", choices=["demo", "compare"])
    parser.add_argument("commit")
    arguments = parser.parse_args()
    # The demo takes all cores, so the clones take turns. The comparisons take one each, and run together.
    work, n_at_once = (demo, 1) if arguments.work == "demo" else (compare, 2)
    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(n_at_once) as pool:
        checkouts = clone("HEAD", Path(folder, "now")), clone(arguments.commit, Path(folder, "earlier"))
        now, earlier = pool.map(work, checkouts)
    table = now.join(earlier.add_suffix("_earlier"))
    table.loc["total"] = table[["seconds", "seconds_earlier"]].sum()
    table = table.assign(speed=table["seconds_earlier"] / table["seconds"], earlier=arguments.commit)
    publish(f"release_{arguments.work}", table.reset_index())


if __name__ == "__main__":
    main()
