"""Write a table of trials in each layout, as the programs do, without any of cpsych's code."""

import csv
import gzip
import io
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import rdata
from scipy.io import savemat

SAMPLES = Path(__file__).parents[1] / "fixtures" / "samples"
COLUMNS = ["subject", "trial", "choice", "win", "loss"]
ODD_IDS = ["007", "7", "NA", "=1+1", "<b>x</b>", "a/b", "$x$", "Zoë", "1e3", "-5", 'say "hi"', "a,b;c"]


def expected():
    return pd.read_csv(SAMPLES / "expected.csv", dtype={"subject": str})


def rows_of(table):
    return list(table[COLUMNS].itertuples(index=False, name=None))


def write_rows(path, rows, encoding="utf-8", **dialect):
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("w", newline="", encoding=encoding) as file:
        csv.writer(file, **dialect).writerows(rows)
    return path


def write_csv(path, table, **options):
    path.parent.mkdir(parents=True, exist_ok=True)
    table.to_csv(path, index=False, **options)
    return path


def numbered(table, first=1):
    return table.assign(choice=table["choice"].map("ABCD".index) + first)


def with_totals(table):
    return table.assign(total=2000 + (table["win"] + table["loss"]).groupby(table["subject"]).cumsum())


def plain(table, folder):
    return write_csv(folder / "plain.csv", table)


def shuffled(table, folder):
    return write_csv(folder / "shuffled.csv", table.sample(frac=1, random_state=0))


def hbayesdm(table, folder):
    renamed = numbered(table).drop(columns="trial").rename(columns={"subject": "subjID", "win": "gain"})
    return write_csv(folder / "igt.txt", renamed, sep="\t")


def r_write_table(table, folder):
    rows = [[str(number), *row] for number, row in enumerate(rows_of(numbered(table)), start=1)]
    header = ["subjID", "trial", "deck", "gain", "loss"]
    return write_rows(folder / "r.txt", [header, *rows], delimiter=" ", quoting=csv.QUOTE_NONNUMERIC)


def zero_based(table, folder):
    counted = numbered(table, first=0).assign(trial=table["trial"] - 1, loss=table["loss"].abs())
    return write_csv(folder / "zero.csv", counted.set_axis(["id", "trial", "action", "reward", "punishment"], axis=1))


def net_gain(table, folder):
    return write_csv(folder / "net.csv", table.assign(win=table["win"] + table["loss"]))


def european(table, folder):
    money = table.astype({"win": float}).assign(loss=table["loss"].abs().astype(float))
    return write_csv(folder / "eu.csv", money, sep=";", decimal=",", float_format="%.2f", encoding="cp1252")


def pebl(table, folder):
    full = with_totals(numbered(table)).assign(net=table["win"] + table["loss"])
    names = ["subNum", "trialnum", "chosendeck", "win", "lose", "totalscore", "net"]
    return write_csv(folder / "pebl.csv", full.set_axis(names, axis=1))


def pebl_old(table, folder):
    names = ["subNum", "trialnum", "resp", "reward", "penalty", "total"]
    return write_csv(folder / "pebl.csv", with_totals(numbered(table)).set_axis(names, axis=1).assign(abstime=1))


def inquisit(table, folder, prefix="values."):
    names = ["subject", "trialcode", "response", *(prefix + name for name in ("cardsselected", "gain", "loss"))]
    for number, (subject, own) in enumerate(numbered(table).groupby("subject")):
        rows = [names, [subject, "instructions", 57, 0, 0, 0]]
        for _, trial, deck, win, loss in rows_of(own):
            rows += [[subject, "igt", f"deck{deck}", trial, win, -loss], [subject, "feedback", 0, trial, win, -loss]]
        write_rows(folder / f"raw_{number}.iqdat", rows, delimiter="\t")
    return folder


def inquisit_new(table, folder):
    return inquisit(table, folder, prefix="")


def psychopy(table, folder):
    for number, (subject, own) in enumerate(table.groupby("subject")):
        rows = [[trial - 1, [f"deck_{deck}"], win, -loss, subject, ""] for _, trial, deck, win, loss in rows_of(own)]
        header, pause = (
            ["trials.thisN", "mouse.clicked_name", "win", "loss", "participant", ""],
            [*[""] * 4, subject, ""],
        )
        write_rows(folder / f"{number}.csv", [header, pause, *rows, pause], encoding="utf-8-sig")
    return folder


def psytoolkit(table, folder):
    for subject, own in with_totals(numbered(table)).groupby("subject"):
        rows = [
            [900, card.choice, int(card.loss < 0), card.total - card.win - card.loss, card.total, card.win, fee]
            for card in own.itertuples()
            for fee in [-card.loss or 250]  # the fee is written even when it is not charged
        ]
        write_rows(folder / f"{subject}.txt", rows, delimiter=" ")
    return folder


def wide(table, folder):
    n_trials = table["trial"].max()
    for part, column, title in (("choice", "choice", "Choice"), ("wi", "win", "Wins"), ("lo", "loss", "Losses")):
        grid = numbered(table).pivot(index="subject", columns="trial", values=column).astype(object).fillna("NA")
        header = [f"{title}_{trial}" for trial in grid.columns]
        write_rows(folder / f"{part}_{n_trials}.csv", [header, *grid.itertuples()])
    return folder


def zipped(table, folder):
    with zipfile.ZipFile(folder / "lab.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for path in sorted(psychopy(table, folder / "raw").iterdir()):
            archive.writestr(zipfile.ZipInfo(f"raw/{path.name}"), path.read_bytes(), zipfile.ZIP_DEFLATED)
    return folder / "lab.zip"


def gzipped(table, folder):
    path = folder / "igt.csv.gz"
    path.write_bytes(gzip.compress(table.to_csv(index=False).encode(), mtime=0))
    return path


def write_workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
        for cell in (cell for row in sheet for cell in row if cell.data_type == "f"):
            cell.data_type = "s"
    content = io.BytesIO()
    book.save(content)
    path.write_bytes(content.getvalue())
    return path


def workbook(table, folder):
    top = [["Gambling task"], [], ["Participant ID", "Trial #", "Deck ", "Won ($)", "Lost ($)"]]
    return write_workbook(folder / "typed.xlsx", Sheet=[*top, *rows_of(table.assign(loss=-table["loss"]))])


def parquet(table, folder):
    table.astype({"win": "float32", "choice": "category"}).to_parquet(folder / "igt.parquet")
    return folder / "igt.parquet"


def spss(table, folder):
    pyreadstat.write_sav(numbered(table).astype({"subject": object}), str(folder / "igt.sav"))
    return folder / "igt.sav"


def matlab(table, folder):
    columns = {name: column.to_numpy() for name, column in numbered(table).items()}
    columns["choice"] = columns["choice"].astype(np.uint8)
    savemat(folder / "igt.mat", {"data": columns}, do_compression=True)
    return folder / "igt.mat"


def r_data(table, folder):
    rdata.write_rda(folder / "igt.rdata", {"igt": table.astype({"subject": object, "choice": "category"})})
    return folder / "igt.rdata"


WRITERS = [
    *(plain, shuffled, hbayesdm, r_write_table, zero_based, net_gain, european, pebl, pebl_old),
    *(inquisit, inquisit_new, psychopy, psytoolkit, wide, zipped, gzipped),
    *(workbook, parquet, spss, matlab, r_data),
]
