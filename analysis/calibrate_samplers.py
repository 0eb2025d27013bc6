"""Simulation-based calibration (Talts et al. 2018): is the sampler right, and not only converged?

Draw a population from the prior, let a small cohort from it play, and fit them. If the posterior is right, the true
value's rank among its draws is uniform over repeats, for every quantity.
"""

import functools
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

from cpsych.inference.design import build_design
from cpsych.inference.draws import Sampling
from cpsych.inference.posterior import sample_posterior
from cpsych.kernels.likelihood import Likelihood
from cpsych.kernels.playback import play
from cpsych.models.registry import get_model
from cpsych.parallel.crew import Cores, Crew
from cpsych.tasks.decks import deal
from cpsych.trials.cohort import Cohort

OUTPUT = Path(__file__).parent / "output"
N_REPEATS = {"split-ql": 200, "split-ql-egreedy": 1200}
N_PEOPLE, N_TRIALS, N_KEPT = 8, 60, 99
SAMPLING = Sampling(chains=2, draws=400, tune=400, thin=3)


def ranks(name: str, seed: int, sampling: Sampling = SAMPLING) -> dict[str, float]:
    """One repeat: each true value's rank among the draws, spread over (0, 1) so that it is exactly uniform."""
    model, rng = get_model(name), np.random.default_rng([seed, 1])
    mu = np.array([rng.normal(each.prior.mean, each.prior.sd) for each in model.parameters])
    sigma = np.array([abs(rng.normal(0, each.prior.spread)) for each in model.parameters])
    latent = rng.normal(mu, sigma, (N_PEOPLE, len(mu)))
    params = dict(zip(model.names, model.natural(latent).T, strict=True))
    played = play(model, params, *deal(1, N_PEOPLE, N_TRIALS, rng), N_TRIALS, rng)
    people = pd.DataFrame({"subject": [str(number) for number in range(N_PEOPLE)]})
    cohort = Cohort.from_arrays(people, *played, np.full(N_PEOPLE, N_TRIALS))

    draws = sample_posterior(model, cohort, build_design(cohort), sampling, seed, Crew(Cores(1)))
    kept, likelihood = draws.spaced(N_KEPT), Likelihood.latent(model, cohort)
    pairs = {"loglik": (likelihood(latent).sum(), likelihood(draws.latent[kept].swapaxes(0, 1)).sum(axis=0))}
    for k, parameter in enumerate(model.names):
        pairs[f"mu {parameter}"] = mu[k], draws.coefficients[kept][:, k, 0]
        pairs[f"sigma {parameter}"] = sigma[k], draws.sigma[kept][:, k, 0]
        pairs[f"person {parameter}"] = latent[0, k], draws.latent[kept][:, 0, k]
    return {key: ((drawn < true).sum() + rng.random()) / (N_KEPT + 1) for key, (true, drawn) in pairs.items()}


def uniformity(table: pd.DataFrame) -> pd.DataFrame:
    """For each column of ranks, the Kolmogorov-Smirnov p-value and how often the central 95% holds the truth."""
    p_values = table.apply(lambda column: stats.kstest(column, "uniform").pvalue)
    return pd.DataFrame({"p_uniform": p_values, "coverage": ((table - 0.5).abs() < 0.475).mean()})


def main() -> None:
    results = {}
    for name, n_repeats in N_REPEATS.items():
        results[name] = uniformity(pd.DataFrame(Crew().map(functools.partial(ranks, name), range(n_repeats))))
        print(name, results[name], sep="\n", flush=True)
    pd.concat(results, names=["model", "quantity"]).round(3).to_csv(OUTPUT / "calibration.csv")


if __name__ == "__main__":
    main()
