"""Does every model's hierarchical fit converge with default options? On the 162 people of Horstmann's study."""

import pandas as pd

import cpsych
from fitting.saved import TABLES, convergence, fitted


def main() -> None:
    cohort = cpsych.load("steingroever", study="Horstmann")
    models = cpsych.list_models()["model"].unique()
    table = pd.DataFrame(convergence(fitted(f"horstmann-{model}", cohort, model, "bayes")) for model in models)
    table.round(4).to_csv(TABLES / "horstmann_convergence.csv", index=False)
    print(table)


if __name__ == "__main__":
    main()
