"""Where Stan and cpsych disagree, on ORL for 162 people: whose population has the higher posterior density?

People are integrated out by importance sampling, from proposals that cover both samplers' draws, at points along the
line from Stan's posterior mean (0) to ours (1). Run ``benchmark`` first.
"""

import numpy as np
import pandas as pd

import cpsych
from analysis.hbayesdm import peer
from analysis.hbayesdm.benchmark import FOLDER, stan_draws
from analysis.measuring import publish
from cpsych.inference.diagnostics.convergence import summarise
from cpsych.inference.draws import Sampling
from cpsych.inference.new_people.marginal import integrate
from cpsych.inference.new_people.population_draws import PopulationDraws
from cpsych.inference.population.design import build_design
from cpsych.inference.population.hierarchy import log_hyperprior
from cpsych.inference.posterior import sample_posterior
from cpsych.tasks.find_model import get_model


def main() -> None:
    cohort, model = cpsych.load("steingroever", study="Horstmann"), get_model("orl", "hbayesdm")
    answer, n = peer.sample("orl", cohort, FOLDER), len(model.parameters)
    mu, sigma = np.split(np.concatenate(stan_draws(answer, "population"))[:, None], 2, axis=-1)
    theirs = mu + sigma * np.concatenate(stan_draws(answer, "scores")).reshape(len(mu), n, -1).swapaxes(1, 2)
    ours = sample_posterior(model, cohort, build_design(cohort), Sampling(), 1)
    print("mu of K:", summarise(ours.coefficients[..., model.names.index("K"), :]).to_string(), sep="\n")
    guesses = np.concatenate([theirs, ours.latent[ours.spaced(len(theirs))]])[None]
    start = np.array([mu.mean(axis=(0, 1)), sigma.mean(axis=(0, 1))])
    end = np.array([each[..., 0].mean(axis=(0, 1)) for each in (ours.coefficients, ours.sigma)])
    rows = []
    for place in (0, 0.5, 0.75, 1, 1.25):
        point = start + place * (end - start)
        people = integrate(model, cohort, PopulationDraws(*point[:, None, None]), guesses, seed=1)
        hyper = np.column_stack([point[0], np.log(point[1]), np.zeros(n)])
        prior = sum(log_hyperprior(ours.hierarchy, k, hyper[k]) for k in range(n))
        rows.append((place, point[0, model.names.index("K")], people.loglik.sum() + prior, people.sampling_error))
    table = pd.DataFrame(rows, columns=["place", "mu_K", "log_posterior", "error"])
    publish("hbayesdm_arbitration", table.assign(log_posterior=table["log_posterior"] - table["log_posterior"][0]))


if __name__ == "__main__":
    main()
