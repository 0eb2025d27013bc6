"""cpsych beside hBayesDM's Stan models: speed, memory, and whether the two agree.

Run it as ``python -m analysis.hbayesdm.benchmark``. Stan's fits take most of an hour, and each is kept in
``results/hbayesdm`` as it ends; delete that folder to measure them again.
"""

import json
import math
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import cpsych
from analysis.hbayesdm import peer
from analysis.measuring import publish, watch
from cpsych.inference.diagnostics import convergence
from cpsych.inference.draws import Sampling
from cpsych.inference.population.design import build_design
from cpsych.inference.population.hierarchy import log_hyperprior
from cpsych.inference.posterior import sample_posterior
from cpsych.kernels.likelihood import Likelihood
from cpsych.support.executor import Cores, Executor
from cpsych.tasks.find_model import get_model

FOLDER = Path(__file__).parents[2] / "results" / "hbayesdm"
CHAINS = CORES = 2
# Model, people, and Stan's warm-up and draws. At hBayesDM's own 1,000 and 3,000, these would take many hours.
CASES = [("pvl-delta", 30, 300, 600), ("pvl-decay", 30, 300, 600), ("orl", 30, 300, 400), ("vpp", 30, 250, 300)]
CASES += [("orl", 162, 200, 200)]


def stan_draws(answer: dict[str, Any], name: str) -> np.ndarray:
    """``[chain, draw, quantity]``."""
    return np.array(answer[name]).swapaxes(0, 1)


def density_gap(model: cpsych.Model, cohort: cpsych.Cohort, answer: dict[str, Any]) -> float:
    """The largest difference from Stan's log-density, over all of Stan's draws."""
    n, hierarchy = len(model.parameters), build_design(cohort).hierarchy(model)
    mu, sigma = np.split(np.concatenate(stan_draws(answer, "population")), 2, axis=1)
    scores = np.concatenate(stan_draws(answer, "scores")).reshape(len(mu), n, len(cohort)).transpose(2, 0, 1)
    hyper = np.stack([mu, np.log(sigma), np.zeros(mu.shape)], axis=-1)
    # Ours also holds the prior of the correlation between visits, which at 0 is 1/4.
    prior = [sum(log_hyperprior(hierarchy, k, each[k]) + math.log(4) for k in range(n)) for each in hyper]
    ours = Likelihood.latent(model, cohort)(mu + sigma * scores).sum(axis=0) - (scores**2).sum(axis=(0, 2)) / 2 + prior
    return float(np.abs(ours - stan_draws(answer, "log_density").ravel()).max())


def sample_ours(model: cpsych.Model, cohort: cpsych.Cohort, seed: int) -> tuple[pd.DataFrame, float]:
    """The summary of mu and sigma at hBayesDM's default lengths, and the seconds that it took, warm-up included."""
    design, executor = build_design(cohort), Executor(Cores(CORES))
    sample_posterior(model, cohort, design, Sampling(CHAINS, 10, 100, 1), 1, executor)  # loads the compiled code
    start = time.perf_counter()
    draws = sample_posterior(model, cohort, design, Sampling(CHAINS, 3000, 1000, 1), seed, executor)
    seconds = time.perf_counter() - start
    return convergence.summarise(np.concatenate([draws.coefficients[..., 0], draws.sigma[..., 0]], axis=-1)), seconds


def run_command(name: str, cohort: cpsych.Cohort) -> dict[str, Any]:
    """``cpsych fit`` from its start to its report, with an empty cache and then again. It fails unless it converges."""
    with tempfile.TemporaryDirectory() as folder:
        source, out = Path(folder, "trials.csv"), Path(folder, "fit")
        cohort.to_frame().to_csv(source, index=False)
        options = f"--model {name} --priors hbayesdm --method bayes --jobs {CORES} --force --quiet".split()
        command = [sys.executable, "-m", "cpsych", "fit", str(source), "--out", str(out), *options]
        cold, warm = (watch(command, CPSYCH_CACHE=f"{folder}/cache") for _ in range(2))
        run = json.loads((out / "run.json").read_text())
    return {"cold": cold.seconds, "warm": warm.seconds, "megabytes": warm.megabytes, "fit_ess": run["min_ess_bulk"]}


def measure(name: str, cohort: cpsych.Cohort, answer: dict[str, Any]) -> tuple[dict[str, Any], pd.DataFrame]:
    model = get_model(name, "hbayesdm")
    theirs = convergence.summarise(stan_draws(answer, "population"))
    # One rare visit to a tail can halve an effective sample size, so ours is the median of three seeds.
    runs = [sample_ours(model, cohort, seed) for seed in (1, 2, 3)]
    rates = [summary["ess_bulk"].min() / seconds for summary, seconds in runs]
    ours, our_rate = runs[np.argsort(rates)[1]][0], np.median(rates)
    # Stan gets the benefit of every doubt: both cores fully used, and its rate taken after warm-up.
    warm_up, drawing = answer["sampling"] / CORES * np.array([answer["warm_up_share"], 1 - answer["warm_up_share"]])
    their_rate = theirs["ess_bulk"].min() / drawing
    projected = warm_up * convergence.MIN_CHAINS / CHAINS + convergence.MIN_ESS / their_rate
    gaps = (ours["mean"] - theirs["mean"]) / np.hypot(ours["mcse"], theirs["mcse"])
    row = {
        "model": name,
        "people": len(cohort),
        "stan_ess": theirs["ess_bulk"].min(),
        "stan_r_hat": theirs["r_hat"].max(),
        "stan_divergent": answer["divergent"],
        "stan_rate": their_rate,
        "ess": ours["ess_bulk"].min(),
        "rate": our_rate,
        "ratio": our_rate / their_rate,
        "lowest_ratio": min(rates) / their_rate,
        "stan_projected_cold": projected + answer["compiling"],
        "stan_projected_warm": projected,
        "stan_megabytes": answer["megabytes"],
        **run_command(name, cohort),
        "density_gap": density_gap(model, cohort, answer),
        "largest_gap_in_mcse": gaps.abs().max(),
    }
    labels = [[name], [len(cohort)], ["mu", "sigma"], model.names]
    means = pd.MultiIndex.from_product(labels, names=["model", "people", "statistic", "parameter"]).to_frame(False)
    return row, means.assign(stan=theirs["mean"], cpsych=ours["mean"], sd=ours["sd"], gap_in_mcse=gaps)


def main() -> None:
    horstmann = cpsych.load("steingroever", study="Horstmann")
    FOLDER.mkdir(parents=True, exist_ok=True)
    cases = []
    for name, n, tune, draws in CASES:
        cohort = horstmann.take(list(range(n)))
        answer = peer.sample(name, cohort, FOLDER, chains=CHAINS, cores=CORES, tune=tune, draws=draws)
        cases.append((name, cohort, answer))
    rows, means = zip(*(measure(*case) for case in cases), strict=True)
    publish("hbayesdm_means", pd.concat(means))
    publish("hbayesdm", pd.DataFrame(rows))


if __name__ == "__main__":
    main()
