import numpy as np
import pytest

import cpsych
from tests.cohorts import QUICK, simulated

SCRIPT = "<script>alert(1)</script>"
MARKUP = r'<img src="x"> $\x$'


@pytest.fixture(scope="session")
def group_fit():
    """Twelve simulated people in two groups, with awkward names, unequal lengths and chains too short to converge."""
    latent = np.random.default_rng(0).normal(0, 0.4, (12, 2)) + [[0, -0.8], [0, 0.8]] * 6
    cohort = simulated("wsls", latent, [60] * 10 + [35] * 2, group=["plain", MARKUP] * 6)
    cohort.people.loc[0, "subject"] = SCRIPT
    return cpsych.fit(cohort, "wsls", by="group", reference="plain", jobs=1, **QUICK)


@pytest.fixture(scope="session")
def group_report(group_fit, tmp_path_factory):
    return cpsych.report(group_fit.save(tmp_path_factory.mktemp("report") / "fit"))
