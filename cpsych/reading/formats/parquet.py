"""Parquet files."""

import io

from cpsych.reading.formats.files import File, Format, Frames
from cpsych.reading.formats.limits import check_bytes, check_cells


def _read(file: File) -> Frames:
    import pyarrow.parquet

    stored = pyarrow.parquet.ParquetFile(io.BytesIO(file.content))
    sizes = stored.metadata
    check_cells(file.name, sizes.num_rows * sizes.num_columns)
    check_bytes(file.name, sum(sizes.row_group(group).total_byte_size for group in range(sizes.num_row_groups)))
    return {"": stored.read().to_pandas(integer_object_nulls=True)}


FORMAT = Format("a Parquet file", rb"PAR1", _read)
