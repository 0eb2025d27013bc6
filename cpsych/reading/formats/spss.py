"""SPSS files."""

import tempfile
from pathlib import Path

from cpsych.reading.formats.files import File, Format, Frames
from cpsych.reading.formats.limits import check_cells


def _read(file: File) -> Frames:
    import pyreadstat

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "trials.sav")
        path.write_bytes(file.content)
        _, sizes = pyreadstat.read_sav(str(path), metadataonly=True)
        check_cells(file.name, (sizes.number_rows or 0) * (sizes.number_columns or 0))
        return {"": pyreadstat.read_sav(str(path))[0]}


FORMAT = Format("an SPSS file", rb"\$FL[23]", _read)
