"""The public datasets of the Iowa Gambling Task."""

import pandas as pd

from cpsych.reading.datasets import GITHUB, NO_LICENCE, Dataset, Originals, listed_dataset, parsed

_BASE_URL = f"{GITHUB}/romainligneul/igt-toolbox/d9b37261f461f47030e0cb59c6da02a345263395/IGTdata"


def _fridberg(files: Originals) -> pd.DataFrame:
    groups = {"control": "IGTdata_HC.txt", "cannabis": "IGTdata_Cbis.txt"}
    raw = pd.concat(
        [parsed(files[name], "\t").assign(group=group) for group, name in groups.items()], ignore_index=True
    )
    return pd.DataFrame(
        {
            "subject": "fridberg-" + raw["subjID"].astype(str),  # ahn2014 gives the same numbers to other people
            "trial": raw["trial"],
            "choice": raw["deck"],
            "win": raw["gain"],
            "loss": -raw["loss"],
            "group": raw["group"],
        }
    )


STEINGROEVER = Dataset(
    name="steingroever",
    task="igt",
    contents="617 healthy people from 10 studies",
    credit="Steingroever et al. (2015), Journal of Open Psychology Data 3(1):e5, doi:10.5334/jopd.ak",
    licence="reported as CC BY-SA 4.0",
    deposit="osf.io/8t7rm",
    folder="steingroever2015",
    url=f"{_BASE_URL}/opendata504subjects",
    checksums={
        "choice_100.csv": "e4573548f4abc7923ec43b9c63f8afbdfe206b6f420b1c7b189d901d7a2192e1",
        "choice_150.csv": "90dbd9ac4b79cd6d7bca9cc629949a5edf667e95f9eb23b214696b9569b5568d",
        "choice_95.csv": "90d9445125daa0f3a5a99958c13bac002bc21276987fccfda57421aa6d732875",
        "index_100.csv": "a7ff41b437c9f06dc0af332d24bb8e388ab063ac46322107685853796ed91f2c",
        "index_150.csv": "fab1bdc3f770820b0cab7618bd9e5227957783c85b90a554f6a2f81498fb6d56",
        "index_95.csv": "581191dba650e98261f14a48d60374638665f11c0eacb8423d88b1f4dd8c294a",
        "lo_100.csv": "3664148ff34c594348d87c02eae75853ffa72460476facb8717eeef9fc6918a0",
        "lo_150.csv": "2e4fd1ed90266c56525dcaf8a9204520ee9b006bc1f504d90a60be205549a3ac",
        "lo_95.csv": "0f4ef4eaa4e452b2de35936182b195fe150f1db963959e3ca706d175bef50f5c",
        "wi_100.csv": "774bf4f8607ac76fb81b24da09eb1269f3389b0e4560f4c0a2ef09c198b52ada",
        "wi_150.csv": "b9314595bf3409711887e5902865e1cd3949ddf98810ae2e0c9c75dacc38259b",
        "wi_95.csv": "9e037ef655c19fbd4e9766a21d3bcad280ec58c3a4370b931055b772c1408d14",
    },
)
AHN = Dataset(
    name="ahn2014",
    task="igt",
    contents="48 controls, 38 amphetamine users and 43 heroin users",
    credit="Ahn et al. (2014), Frontiers in Psychology 5:849",
    licence="reported as CC BY 4.0",
    deposit="figshare 1101324",
    folder="ahn2014",
    url=f"{_BASE_URL}/ahn2014_addiction",
    checksums={
        "IGTdata_amphetamine.txt": "6c3befbd507b3fed88a98604e39bebb83395dbfeb31756130df218443b13e633",
        "IGTdata_healthy_control.txt": "3eaa857081d9a619c8450e6ae5504477e0c9f801942ab4d14e8005e470b6a391",
        "IGTdata_heroin.txt": "93208b8d7965761dd18fc56934677fb00074751106c37d124c6549d3dfb7998d",
    },
)
FRIDBERG = listed_dataset(
    "igt_fridberg2010",
    task="igt",
    contents="15 controls, who are also in steingroever, and 17 chronic cannabis users",
    credit="Fridberg et al. (2010), Journal of Mathematical Psychology 54:28-38, doi:10.1016/j.jmp.2009.10.002",
    licence=f"{NO_LICENCE} (this is a third party's copy)",
    deposit="github.com/BayesianBoi/decisionmaking-igt",
    url=f"{GITHUB}/BayesianBoi/decisionmaking-igt/9dd89eb0a53bdea933a5334e6618a6e3335d3ab9/data/raw/Fridberg_2010",
    tidy=_fridberg,
    other_tasks=("bandit",),
    overlaps={
        STEINGROEVER.name: "The controls of igt_fridberg2010 and the study Fridberg of steingroever (95-001 to 95-015) "
        "are the same 15 people. Do not count both."
    },
)
DATASETS = (STEINGROEVER, AHN, FRIDBERG)
