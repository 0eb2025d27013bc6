"""Whether a fit can be trusted, and if not what to do, in plain words."""

from typing import Any

import numpy as np
import pandas as pd

from cpsych.inference import convergence as rule
from cpsych.inference.draws import Draws, Sampling
from cpsych.trials.cohort import Cohort
from cpsych.trials.findings import counted, n_people, some

_LITTLE_CONTRACTION = 0.5
_MUCH_SHRINKAGE = 0.6

STEPWISE_CAUTION = (
    "This model's likelihood has steps, and a person's narrowest modes can escape all chains whatever R-hat says. "
    "Fit again with another --seed, and report only what agrees."
)


def judge(cohort: Cohort, sampling: Sampling, draws: Draws, subjects: pd.DataFrame) -> dict[str, Any]:
    """The entries of ``run.json`` on convergence. A diagnostic that cannot be computed fails, and is None."""
    summary = rule.summarise(draws.population_series())
    worst = {
        "max_r_hat": summary["r_hat"].max(skipna=False),
        "min_ess_bulk": summary["ess_bulk"].min(skipna=False),
        "min_ess_tail": summary["ess_tail"].min(skipna=False),
    }
    r_hat, ess = worst["max_r_hat"], np.minimum(worst["min_ess_bulk"], worst["min_ess_tail"])
    divergent_share = 0.0 if draws.diverging is None else float(draws.diverging.mean())
    faults = {
        f"only {sampling.chains} of the {rule.MIN_CHAINS} chains needed were run": sampling.chains < rule.MIN_CHAINS,
        f"the chains disagree (R-hat {r_hat:.3f}, above {rule.MAX_R_HAT})": not r_hat <= rule.MAX_R_HAT,
        f"there are too few effective draws ({ess:.0f}, below {rule.MIN_ESS})": not ess >= rule.MIN_ESS,
        f"{divergent_share:.1%} of transitions diverged": divergent_share > rule.MAX_DIVERGENT_SHARE,
    }
    found = [fault for fault, is_found in faults.items() if is_found]
    verdict = (
        f"Not converged: {'; '.join(found)}. Do not report these numbers. {_remedy(sampling, draws)}"
        if found
        else f"Converged: on every population parameter R-hat is at most {r_hat:.3f} and there are at least "
        f"{ess:,.0f} effective draws. The population's estimates can be reported."
    )
    is_settled = (subjects["r_hat"] <= rule.MAX_PERSON_R_HAT).to_numpy().reshape(len(cohort), -1).all(axis=1)
    return {
        "converged": not found,
        "verdict": verdict,
        **{name: float(value) if np.isfinite(value) else None for name, value in worst.items()},
        "divergent_share": divergent_share,
        "flagged_subjects": [label for label, settled in zip(cohort.labels, is_settled, strict=True) if not settled],
    }


def _remedy(sampling: Sampling, draws: Draws) -> str:
    if sampling.sampler == "nuts":
        return "Run again without --sampler nuts: the default sampler copes with several modes."
    if not sampling.may_lengthen:
        return "Run again without --chains, --draws, --tune and --thin, and the chains are lengthened until they pass."
    return (
        f"Run again with --thin {2 * draws.thin} --tune {8 * max(sampling.tune, 1000)}. If that fails too, these data "
        "cannot separate the parameters: hold one with --fix, or take a simpler model."
    )


def posterior_cautions(run: dict[str, Any], population: pd.DataFrame, subjects: pd.DataFrame) -> list[str]:
    """What limits the reading of a posterior, even one that has converged."""
    cautions = []
    if flagged := run["flagged_subjects"]:
        cautions.append(
            f"The chains disagree on {_rows(len(flagged), subjects)} (R-hat above {rule.MAX_PERSON_R_HAT}): "
            f"{some(flagged)}. Do not use their own estimates, or run again with --thin {4 * run['sampling']['thin']}."
        )
    means = population[population["statistic"] == "mu"]
    if vague := list(means.loc[means["contraction"] < _LITTLE_CONTRACTION, "parameter"]):
        cautions.append(f"The data say little about {some(vague, 9)}: the population's estimate is mostly the prior.")
    shrinkage = subjects.groupby("parameter", sort=False)["shrinkage"].median()
    if pooled := list(shrinkage.index[shrinkage > _MUCH_SHRINKAGE]):
        cautions.append(
            f"People's own trials say little about {some(pooled, 9)}, so their estimates are mostly the population's. "
            "Relate them to other measures with --formula, and not by correlating the estimates."
        )
    return cautions


def ridge_cautions(confounded: list[str]) -> list[str]:
    if not confounded:
        return []
    return [
        f"No data can separate {some(confounded, 9)}: they can change together and leave every choice as likely. Their "
        "estimates reflect the priors and bounds, so do not interpret them one by one, or hold one with --fix."
    ]


def individual_cautions(estimates: pd.DataFrame) -> list[str]:
    meanings = {
        "at_bound": "an estimate at a bound",
        "flat": "a parameter that their data leave open",
        "chance": "a fit no better than chance",
    }
    counts = {meaning: estimates["flags"].str.contains(rf"\b{flag}\b").sum() for flag, meaning in meanings.items()}
    listed = [f"{count:,} with {meaning}" for meaning, count in counts.items() if count]
    if not listed:
        return []
    return [f"Of {_rows(len(estimates), estimates)} fitted alone: {', '.join(listed)}. See the flags in mle.csv."]


def _rows(count: int, table: pd.DataFrame) -> str:
    return counted(count, "visit") if "visit" in table else n_people(count)
