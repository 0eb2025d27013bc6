"""The reports of results that are a few tables and figures."""

from collections.abc import Mapping
from pathlib import Path

from cpsych.reporting import embedding_figures, simulation_figures
from cpsych.reporting.page import Block, Page, Table
from cpsych.spreadsheet import read_table
from cpsych.storage import read_run

_TASKS = {"igt": "the Iowa Gambling Task", "mdp": "the bimodal MDP", "pacman": "Pac-Man"}
_TEXT_COLUMNS = ("agent", "id", "model", "parameter")


def simulation_page(folder: Path) -> Page:
    run = read_run(folder)
    headings = {"rank": "Rank", "agent": "Agent", "regime": "Regime", "batch": "Batch", "total_mean": "Reward"}
    headings |= {"total_se": "SE", "good_share": "Good decks", "better_share": "Better choices"}
    return Page(
        title=f"Simulated agents on {_TASKS[run['task']]}",
        subtitle="An experiment of the Split Q-Learning paper, Lin et al. (2020)",
        run=run,
        simulated=True,
        sections={
            "Summary": [run["notes"], _table(folder, "summary", headings, "Means, and the reward's standard error.")],
            "Figures": list(simulation_figures.charts(folder)),
        },
    )


def embedding_page(folder: Path) -> Page:
    run = read_run(folder)
    quality = {"features": "Features", "trustworthiness": "Trustworthiness", "stability": "Stability"}
    quality |= {"clusters": "Clusters", "silhouette": "Silhouette"}
    classifier = _table(
        folder,
        "classifier",
        {"agent": "Agent", "pairs": "Pairs of a person and a run", "accuracy": "Accuracy"},
        "How well a classifier tells each agent from people, with 95% intervals. At 0.5 the agent passes for human.",
        accuracy=("accuracy_low", "accuracy_high"),
    )
    maps: list[Block] = [_table(folder, "quality", quality)]
    likeness: list[Block] = [classifier]
    for chart in embedding_figures.charts(folder):
        (likeness if chart.name == "classifier" else maps).append(chart)
    left_out = _table(folder, "left_out", {"id": "Person", "reason": "Reason"})
    return Page(
        title="People beside simulated agents",
        subtitle="t-SNE maps and clusters of trajectories on the Iowa Gambling Task",
        run=run,
        verdict=run["notes"],
        warnings=run["warnings"] + run["data_warnings"],
        sections={"Maps": maps, "Passing for human": likeness, "Left out": [left_out] if len(left_out.rows) else []},
    )


def _table(folder: Path, name: str, headings: Mapping[str, str], caption: str = "", **ends: tuple[str, str]) -> Table:
    return Table(read_table(folder / f"{name}.csv", _TEXT_COLUMNS), headings, caption, ends, f"{name}.csv")
