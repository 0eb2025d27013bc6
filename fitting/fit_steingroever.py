"""Split-QL on the 617 people of Steingroever et al. (2015), under both choice rules, and again with another seed."""

import numpy as np
import pandas as pd

from fitting.saved import TABLES, convergence, fitted


def main() -> None:
    softmax = fitted("steingroever-split-ql", "steingroever", "split-ql", seed=1)
    greedy = fitted("steingroever-split-ql-egreedy", "steingroever", "split-ql-egreedy", seed=1)
    again = fitted("steingroever-split-ql-seed-2", "steingroever", "split-ql", "bayes", seed=2)
    for fit in (softmax, greedy):
        assert fit.population is not None
        fit.population.drop(columns="group").round(4).to_csv(TABLES / f"population_{fit.model.name}.csv", index=False)
    runs = pd.DataFrame(map(convergence, (softmax, again, greedy)))
    runs.round(4).to_csv(TABLES / "steingroever_convergence.csv", index=False)

    assert softmax.population is not None
    assert again.population is not None
    one, two = softmax.population, again.population
    seeds = one[["parameter", "statistic"]].assign(seed_1=one["mean"], seed_2=two["mean"])
    seeds["difference_in_mcse"] = (one["mean"] - two["mean"]) / np.hypot(one["mcse"], two["mcse"])
    seeds.round(4).to_csv(TABLES / "seeds.csv", index=False)
    print(runs, seeds, sep="\n")


if __name__ == "__main__":
    main()
