"""R's data files."""

import numpy as np
import pandas as pd

from cpsych.reading.findings import Findings
from cpsych.reading.formats.files import File
from cpsych.reading.formats.format import Format, Frames
from cpsych.reading.formats.table import IsName, numbered


def _read(file: File, is_name: IsName, findings: Findings) -> Frames:
    """Data frames and matrices. The parser is plain Python, and evaluates nothing."""
    import rdata

    stored = rdata.conversion.convert(rdata.parser.parse_data(file.content))
    frames: Frames = {}
    for name, value in (stored if isinstance(stored, dict) else {"": stored}).items():
        if isinstance(value, pd.DataFrame):
            frames[str(name)] = value
        elif getattr(value, "ndim", 0) == 2 and hasattr(value, "to_pandas"):
            frames[str(name)] = value.to_pandas().rename_axis("subject")
        elif getattr(value, "ndim", 0) == 2:
            frames[str(name)] = pd.DataFrame(value, columns=numbered(value.shape[1]))
        elif name.startswith("index_"):  # a matrix of text, which rdata flattens column by column
            frames[str(name)] = pd.DataFrame(np.reshape(value, (2, -1)).T, columns=["subject", "study"])
    return frames


FORMAT = Format("an R data file", rb"RD[AX][23]\n|X\n\0\0\0", _read)
