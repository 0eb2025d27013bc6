import pytest

import cpsych


@pytest.fixture
def read_text(tmp_path):
    """Read a file that holds the given lines under a header."""

    def read(*lines, header="subject,trial,choice,win,loss", **options):
        path = tmp_path / "igt.csv"
        path.write_text("\n".join([header, *lines]) + "\n", encoding="utf-8")
        return cpsych.read(path, **options)

    return read
