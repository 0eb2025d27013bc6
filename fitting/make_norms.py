"""Write the norms that ship with the package, from all 617 people: ``python -m fitting.make_norms [MODEL ...]``."""

import sys
from dataclasses import replace

import cpsych
from cpsych.tasks.registry import get_dataset
from cpsych.workflows.scoring.norms import SHIPPED
from fitting.saved import fitted

MODELS = ("split-ql", "split-ql-habit", "pvl-delta", "pvl-decay", "orl")


def main(models: list[str]) -> None:
    for model in models:
        fit = fitted(f"steingroever-{model}", "steingroever", model, "bayes", seed=1)
        if not fit.converged or fit.data.sha256 != cpsych.load("steingroever").sha256 or fit.model.name != model:
            sys.exit(f"results/steingroever-{model} is not a converged fit of {model} to everybody. Fit it again.")
        norms = cpsych.norms(fit)
        norms = replace(norms, content=norms.content | {"credit": get_dataset("steingroever").credit})
        print(norms.save(SHIPPED / f"steingroever-{model}.json", force=True))


if __name__ == "__main__":
    main(sys.argv[1:] or list(MODELS))
