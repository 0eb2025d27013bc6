"""Rebuild the tables and figures of Lin et al. (2020), at the paper's size.

    python analysis/replicate_paper.py [--jobs N]

Full results go to results/replication/. The small tables and the figures that docs/replication.md cites go to
analysis/output/replication/.
"""

import argparse
import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
from PIL import Image

ROOT = Path(__file__).resolve().parents[1]
RESULTS = ROOT / "results" / "replication"
OUTPUT = ROOT / "analysis" / "output" / "replication"
REFERENCE = ROOT / "tests" / "fixtures" / "reference"
REFERENCE_RUNS = 4_000

PACMAN = "simulate pacman --agents QL,DQL,SARSA,MP,SQL,SQL2,PQL,NQL,ADD,ADHD,AD,CP,bvFTD,PD,M,random --runs 20"
COMMANDS = {
    # The maps come first: they alone need the human data, and should fail early without it.
    "embed_1": "embed steingroever --scheme 1",
    "embed_2": "embed steingroever --scheme 2",
    "igt_1": "simulate igt --scheme 1",
    "igt_2": "simulate igt --scheme 2",
    "mdp_as_published": "simulate mdp --as-published",
    "mdp_as_printed": "simulate mdp",
    "pacman_as_published": f"{PACMAN} --regime all --batch 10,1 --as-published --video",
    "pacman_as_printed": f"{PACMAN} --regime flip --batch 10,1",
}
KEPT_FIGURES = {
    "embed_1": ["sources_wins", "sources_losses"],
    "embed_2": ["sources_wins", "sources_losses", "clusters_wins"],
    "igt_1": ["good_share_early", "total", "values"],
    "igt_2": ["total"],
    "mdp_as_published": ["wins", "densities", "better_share", "total", "values"],
    "pacman_as_published": ["score_stationary", "score_mute_10", "score_scale_10", "score_flip_10"],
}
KEPT_VIDEOS = ["SQL", "CP"]


def read(result: str, table: str) -> pd.DataFrame:
    return pd.read_csv(RESULTS / result / f"{table}.csv")


def gather(table: str, prefix: str, column: str) -> pd.DataFrame:
    """One table of all results named `prefix`..., with the rest of their names in `column`."""
    parts = {name.removeprefix(prefix): read(name, table) for name in COMMANDS if name.startswith(prefix)}
    return pd.concat(parts, names=[column]).reset_index(level=0)


def igt_against_reference() -> pd.DataFrame:
    """Our summaries, and how many standard errors of the difference they lie from a separate implementation's."""
    ours = gather("summary", "igt_", "scheme").astype({"scheme": int}).set_index(["scheme", "agent"])
    theirs = pd.read_csv(REFERENCE / "igt_agents.csv", index_col=["scheme", "agent"]).reindex(ours.index)
    for name, our_mean in [("total", "total_mean"), ("good_share", "good_share")]:
        se = np.hypot(ours[f"{name}_se"], theirs[f"{name}_sd"] / np.sqrt(REFERENCE_RUNS))
        ours[f"{name}_reference"] = theirs[f"{name}_mean"]
        ours[f"{name}_z"] = (ours[our_mean] - theirs[f"{name}_mean"]) / se
    return ours.reset_index()


def mdp_against_paper() -> pd.DataFrame:
    ours = gather("wins", "mdp_", "variant").pivot(index=["agent", "opponent"], columns="variant", values="wins")
    paper = pd.read_csv(REFERENCE / "mdp_wins.csv").drop(columns="losses").rename(columns={"wins": "paper"})
    both = paper.join(ours, on=["agent", "opponent"])
    return both.assign(gap=both["as_published"] - both["paper"])


def pacman_contrasts() -> pd.DataFrame:
    """Differences in mean final score, paired by run, since in a run all agents meet the same changes of reward."""
    conditions = ["variant", "regime", "batch"]
    games = gather("trajectories", "pacman_", "variant")
    totals = games.groupby([*conditions, "run", "agent"])["total"].mean().unstack()
    pairs = [("SQL", "QL"), ("SQL", "DQL"), ("ADHD", "SQL"), ("ADHD", "random")]
    differences = {f"{first} - {second}": totals[first] - totals[second] for first, second in pairs}
    by_condition = pd.concat(differences, names=["contrast"]).groupby(["contrast", *conditions])
    return by_condition.agg(difference="mean", se="sem").reset_index()


def keep_figures() -> None:
    for result, names in KEPT_FIGURES.items():
        for name in names:
            with Image.open(RESULTS / result / "figures" / f"{name}.png") as figure:
                # A palette makes the file a third of the size, which matters in a repository.
                figure.convert("RGB").quantize(128).save(OUTPUT / f"{result}_{name}.png", optimize=True)
    for agent in KEPT_VIDEOS:
        (video,) = (RESULTS / "pacman_as_published" / "figures").glob(f"game_*_{agent}.gif")
        (OUTPUT / f"pacman_{agent}.gif").write_bytes(video.read_bytes())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--jobs", help="how many cores to use (default: all)")
    jobs = parser.parse_args().jobs
    started = time.perf_counter()
    for name, command in COMMANDS.items():
        print(f"cpsych {command}", flush=True)
        options = ["--out", str(RESULTS / name), "--force", "--quiet", *(["--jobs", jobs] if jobs else [])]
        if status := subprocess.call([sys.executable, "-m", "cpsych", *command.split(), *options]):
            sys.exit(status)

    tables = {
        "igt_summary": igt_against_reference(),
        "mdp_wins": mdp_against_paper(),
        "mdp_summary": gather("summary", "mdp_", "variant"),
        "pacman_summary": gather("summary", "pacman_", "variant"),
        "pacman_contrasts": pacman_contrasts(),
        "embed_quality": gather("quality", "embed_", "scheme"),
        "embed_clusters": gather("clusters", "embed_", "scheme"),
        "embed_classifier": gather("classifier", "embed_", "scheme"),
    }
    OUTPUT.mkdir(parents=True, exist_ok=True)
    for name, table in tables.items():
        table.round(3).to_csv(OUTPUT / f"{name}.csv", index=False)
    keep_figures()

    gaps = tables["mdp_wins"].query("agent == 'QL'")["gap"].abs()
    print(f"IGT: at most {tables['igt_summary'].filter(like='_z').abs().max().max():.1f} SE from the reference.")
    print(f"MDP: the wins of QL are on average {gaps.mean():.1f} from the paper's.")
    print(f"Done in {time.perf_counter() - started:.0f} s ({sum(os.times()[:4]):.0f} s of CPU).")


if __name__ == "__main__":
    main()
