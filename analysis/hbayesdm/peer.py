"""hBayesDM's own Stan models, fetched when they are needed and run through RStan."""

import json
import re
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

import cpsych
from analysis.measuring import watch

RELEASE = "1.1.1"


def stan_source(model: str, folder: Path) -> str:
    archive = folder / f"hbayesdm-{RELEASE}.tar.gz"
    if not archive.exists():
        download = [sys.executable, "-m", "pip", "download", "--quiet", "--no-deps", f"hbayesdm=={RELEASE}"]
        subprocess.run([*download, "--dest", folder], check=True)
    with tarfile.open(archive) as files:
        member = files.extractfile(f"hbayesdm-{RELEASE}/hbayesdm/common/stan_files/igt_{model.replace('-', '_')}.stan")
        assert member is not None
        return re.sub(r"#include.*", "", member.read().decode())


def stan_data(cohort: cpsych.Cohort) -> dict[str, Any]:
    outcome = cohort.padded(cohort.win + cohort.loss) / cohort.payoff_scale
    return {
        "N": len(cohort),
        "T": outcome.shape[1],
        "Tsubj": cohort.n_trials.tolist(),
        "choice": cohort.padded(cohort.choice + 1).tolist(),
        "outcome": outcome.tolist(),
        "sign_out": np.sign(outcome).tolist(),
    }


def sample(model: str, cohort: cpsych.Cohort, folder: Path, **lengths: int) -> dict[str, Any]:
    """What ``sample.R`` answers, with the peak memory. `lengths` are chains, cores, tune and draws."""
    saved = folder / f"stan-{model}-{len(cohort)}.json"
    if not saved.exists():
        source = stan_source(model, folder)
        request = {"data": stan_data(cohort), "scores": re.findall(r"vector\[N\] (\w+_pr);", source), **lengths}
        with tempfile.TemporaryDirectory() as name:
            work = Path(name)
            (work / "model.stan").write_text(source)
            (work / "request.json").write_text(json.dumps(request))
            usage = watch(["Rscript", Path(__file__).with_name("sample.R"), work], after=work / "compiled")
            answer = json.loads((work / "answer.json").read_text())
        saved.write_text(json.dumps(answer | lengths | {"megabytes": usage.megabytes}))
    return dict(json.loads(saved.read_text()))
