"""Do amphetamine and heroin users differ from controls? The three groups of Ahn et al. (2014), under five models."""

import pandas as pd

from fitting.saved import TABLES, convergence, fitted

MODELS = ("pvl-decay", "split-ql", "orl", "split-ql-plus", "vpp")


def main() -> None:
    groups = {"by": "group", "reference": "healthy_control"}
    fits = {model: fitted(f"ahn-{model}", "ahn2014", model, "bayes", **groups) for model in MODELS}
    for name in ("effects", "population"):
        table = pd.concat({model: getattr(fit, name) for model, fit in fits.items()}, names=["model"])
        table.round(4).reset_index(level=0).to_csv(TABLES / f"ahn_{name}.csv", index=False)
    runs = pd.DataFrame(map(convergence, fits.values()))
    runs.round(4).to_csv(TABLES / "ahn_convergence.csv", index=False)
    print(runs)


if __name__ == "__main__":
    main()
