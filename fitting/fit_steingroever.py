"""Split-QL on the 617 people of Steingroever et al. (2015), under both choice rules, and again with another seed."""

import numpy as np
import pandas as pd

from fitting.saved import TABLES, convergence, fitted


def main() -> None:
    runs, comparisons = [], {}
    for model in ("split-ql", "split-ql-egreedy"):
        first = fitted(f"steingroever-{model}", "steingroever", model, seed=1)
        second = fitted(f"steingroever-{model}-seed-2", "steingroever", model, "bayes", seed=2)
        one, two = pd.DataFrame(first.population), pd.DataFrame(second.population)
        one.drop(columns="group").round(4).to_csv(TABLES / f"population_{model}.csv", index=False)
        runs += [convergence(first), convergence(second)]
        comparisons[model] = one[["parameter", "statistic"]].assign(
            seed_1=one["mean"],
            seed_2=two["mean"],
            difference_in_mcse=(one["mean"] - two["mean"]) / np.hypot(one["mcse"], two["mcse"]),
            difference_in_sd=(one["mean"] - two["mean"]) / one["sd"],
        )
    seeds = pd.concat(comparisons, names=["model"]).reset_index(level=0)
    seeds.round(4).to_csv(TABLES / "seeds.csv", index=False)
    pd.DataFrame(runs).round(4).to_csv(TABLES / "steingroever_convergence.csv", index=False)
    print(seeds.to_string(index=False))


if __name__ == "__main__":
    main()
