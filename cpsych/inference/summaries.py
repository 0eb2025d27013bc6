"""From draws to labelled results: the posterior's variables and the tables that summarise them."""

import math
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from cpsych.inference.convergence import summarise
from cpsych.inference.design import Design
from cpsych.inference.draws import Draws
from cpsych.models.model import Model
from cpsych.models.parameter import Parameter
from cpsych.trials.cohort import Cohort


def population_draws(model: Model, design: Design, draws: Draws) -> dict[str, np.ndarray]:
    """Each statistic as ``[chain, draw, parameter, group]``."""
    mu = draws.coefficients @ design.profiles.T
    statistics = {"mu": mu, "sigma": np.broadcast_to(draws.sigma, mu.shape), "median": _natural(model, mu)}
    if draws.hierarchy.has_visits:
        statistics["reliability"] = np.broadcast_to(draws.correlation[..., None], mu.shape)
    return statistics


def population_table(model: Model, design: Design, draws: Draws) -> pd.DataFrame:
    """``contraction`` is 1 − posterior variance / prior variance: near 0, the prior is doing the talking."""
    rows = []
    statistics = population_draws(model, design, draws)
    for k, parameter in enumerate(model.parameters):
        for statistic, values in statistics.items():
            table = summarise(values[:, :, k])
            priors = [_prior_sd(parameter, statistic, profile, draws) for profile in design.profiles]
            labels = pd.DataFrame({"parameter": parameter.name, "statistic": statistic, "group": design.groups})
            rows.append(labels.join(table).assign(prior_sd=priors, contraction=1 - (table["sd"] / priors) ** 2))
    return pd.concat(rows, ignore_index=True)


def effects_table(model: Model, design: Design, draws: Draws) -> pd.DataFrame:
    """Effects on the latent scale, and as the change in the median from the reference on the natural scale."""
    index = pd.MultiIndex.from_product([model.names, design.terms], names=["parameter", "term"]).to_frame(index=False)
    baseline, effects = draws.coefficients[..., :1], draws.coefficients[..., 1:]
    table = index.join(summarise(effects))
    table.insert(6, "p_positive", (effects > 0).mean(axis=(0, 1)).ravel())
    natural = summarise(_natural(model, baseline + effects) - _natural(model, baseline))
    # An interaction is a difference of differences, which the link does not carry over.
    natural[np.tile(design.is_interaction, len(model.names))] = np.nan
    return table.join(natural[["mean", "hdi_low", "hdi_high"]].add_prefix("natural_"))


def subjects_table(model: Model, cohort: Cohort, draws: Draws, natural: dict[str, np.ndarray]) -> pd.DataFrame:
    """``shrinkage`` is a person's posterior variance over the population's: near 1, their data added nothing."""
    tables = []
    for k, name in enumerate(model.names):
        spread = (draws.sigma[:, :, k] ** 2).mean(axis=(0, 1))[draws.hierarchy.spread_group]
        table = cohort.keys.assign(parameter=name).join(summarise(natural[name]))
        tables.append(table.assign(shrinkage=draws.latent[..., k].var(axis=(0, 1), dtype=float) / spread))
    return pd.concat(tables).sort_index(kind="stable").reset_index(drop=True)


def people_draws(model: Model, draws: Draws) -> dict[str, np.ndarray]:
    """Each parameter on its natural scale, ``[chain, draw, row]``, in single precision to halve the memory."""
    return {
        parameter.name: np.stack([parameter.natural(chain.astype(float)).astype(np.float32) for chain in latent])
        for parameter, latent in zip(model.parameters, np.moveaxis(draws.latent, -1, 0), strict=True)
    }


def posterior_groups(
    model: Model, cohort: Cohort, design: Design, draws: Draws, natural: dict[str, np.ndarray]
) -> dict[str, Any]:
    """The groups of an ArviZ object, as xarray datasets."""
    import xarray

    sample, is_grouped = ("chain", "draw"), len(design.groups) > 1
    coords: dict[str, Any] = {name: np.arange(size) for name, size in zip(sample, draws.hyper.shape, strict=False)}
    labels = {"parameter": model.names, "subject": cohort.labels}
    variables: dict[str, Any] = {name: ((*sample, "subject"), values) for name, values in natural.items()}
    for name, values in population_draws(model, design, draws).items():
        by_group = is_grouped and name != "reliability"
        variables[name] = (
            ((*sample, "parameter", "level"), values) if by_group else ((*sample, "parameter"), values[..., 0])
        )
    if is_grouped:
        labels["level"] = list(design.groups)
    if design.terms:
        labels["term"] = list(design.terms)
        variables["effect"] = ((*sample, "parameter", "term"), draws.coefficients[..., 1:])
    text = {name: np.array(values, dtype=object) for name, values in labels.items()}
    groups = {"posterior": xarray.Dataset(variables, coords | text, {"model": model.name, "sampler": draws.sampler})}
    if cohort.simulated:
        groups["posterior"].attrs["data"] = "simulated"
    if draws.diverging is not None:
        groups["sample_stats"] = xarray.Dataset({"diverging": (sample, draws.diverging)}, coords)
    return groups


def _natural(model: Model, latent: np.ndarray) -> np.ndarray:
    return model.natural(latent.swapaxes(-1, -2)).swapaxes(-1, -2)


def _prior_sd(parameter: Parameter, statistic: str, profile: np.ndarray, draws: Draws) -> float:
    prior = parameter.prior
    mu_sd = prior.sd * float(np.linalg.norm(profile))
    if statistic == "median":
        return float(parameter.natural(prior.mean + mu_sd * special.ndtri(np.arange(0.5, 2000) / 2000)).std())
    return {
        "mu": mu_sd,
        "sigma": math.nan if prior.heavy_tailed else prior.spread * math.sqrt(1 - 2 / math.pi),
        "reliability": (1 - draws.hierarchy.lowest_correlation) / math.sqrt(12),
    }[statistic]
