"""cpsych beside hBayesDM's Stan models: speed, memory, and whether the two agree.

Run it as ``python -m analysis.hbayesdm.benchmark``. Stan's fits take most of an hour, and each is kept in
``results/hbayesdm`` as it ends; delete that folder to measure them again.
"""

from pathlib import Path

import cpsych
from analysis.hbayesdm import peer

FOLDER = Path(__file__).parents[2] / "results" / "hbayesdm"
CHAINS = CORES = 2
# Model, people, and Stan's warm-up and draws. At hBayesDM's own 1,000 and 3,000, these would take most of a day.
CASES = [("pvl-delta", 30, 300, 600), ("pvl-decay", 30, 300, 600), ("orl", 30, 300, 400), ("vpp", 30, 250, 300)]
CASES += [("orl", 162, 200, 200)]


def main() -> None:
    horstmann = cpsych.load("steingroever", study="Horstmann")
    FOLDER.mkdir(parents=True, exist_ok=True)
    for model, n, tune, draws in CASES:
        peer.sample(model, horstmann.take(range(n)), FOLDER, chains=CHAINS, cores=CORES, tune=tune, draws=draws)


if __name__ == "__main__":
    main()
