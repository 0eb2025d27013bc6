"""SPSS files."""

import re
import tempfile
from collections import Counter
from pathlib import Path
from typing import Any

import pandas as pd

from cpsych.reading.findings import Findings
from cpsych.reading.formats.cells import as_text, clean, is_missing
from cpsych.reading.formats.files import File
from cpsych.reading.formats.format import Format, Frames
from cpsych.reading.formats.limits import check_cells
from cpsych.reading.formats.table import IsName
from cpsych.support.wording import quoted, some


def _read(file: File, is_name: IsName, findings: Findings) -> Frames:
    import pyreadstat

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "trials.sav")
        path.write_bytes(file.content)
        _, sizes = pyreadstat.read_sav(str(path), metadataonly=True)
        check_cells(file.name, (sizes.number_rows or 0) * (sizes.number_columns or 0))
        frame, about = pyreadstat.read_sav(str(path))
    labelled = []
    for name, labels in about.variable_value_labels.items():
        if not _keeps_codes(name, frame.columns, is_name):
            texts = _texts(frame[name], labels, about.variable_measure.get(name) == "nominal")
            if texts:
                frame[f"{name}_coded"] = frame.get(f"{name}_coded", frame[name])
                frame[name] = frame[name].map(texts)
                labelled.append(name)
    if labelled:
        names = some(map(quoted, labelled), 12)
        findings.notes.add(f"SPSS's labels replace the codes in {names}. The codes are in NAME_coded.", file.name)
    return {"": frame}


def _keeps_codes(name: str, names: pd.Index, is_name: IsName) -> bool:
    """Known names do, also if numbered. So do a left and a right: a task is told by its choice being one of them."""
    mirrored = re.sub("left|right", lambda side: "right" if side[0] == "left" else "left", name.lower())
    is_side = mirrored != name.lower() and mirrored in names.str.lower()
    return is_side or is_name(name) or is_name(re.sub(r"\d+", "", name))


def _texts(column: pd.Series, labels: dict[Any, str], is_nominal: bool) -> dict[Any, str]:
    """The text for each code of a column; none for a measure of which only some values, such as the ends, have one."""
    labels = {code: text for code, label in labels.items() if (text := as_text(clean(label)))}
    codes = [code for code in column.dropna().unique() if code != ""]
    n_labelled = sum(code in labels for code in codes)
    if n_labelled == 0 or (n_labelled < len(codes) and not is_nominal):
        return {}
    texts = {code: labels.get(code, as_text(clean(code))) for code in (*labels, *codes)}
    counts = Counter(texts.values())
    # Two codes must not become one, nor a label such as "None" a missing value.
    return {
        code: f"{text} ({as_text(clean(code))})" if counts[text] > 1 or is_missing(text) else text
        for code, text in texts.items()
    }


FORMAT = Format("an SPSS file", rb"\$FL[23]", _read)
