import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("cpsych", derandomize=True, deadline=None, database=None)
settings.load_profile("cpsych")
os.environ["CPSYCH_OFFLINE"] = "1"
if os.environ.get("CPSYCH_DATA"):
    # Tests change folder, which would break a relative path.
    os.environ["CPSYCH_DATA"] = str(Path(os.environ["CPSYCH_DATA"]).resolve())


@pytest.fixture(scope="session")
def human_data():
    """The folder of public human data. Without it a test skips, which CI counts as a failure."""
    folder = os.environ.get("CPSYCH_DATA")
    if not folder or not Path(folder).is_dir():
        (pytest.fail if os.environ.get("CI") else pytest.skip)("set CPSYCH_DATA to the folder of public IGT data")
    return Path(folder)


@pytest.fixture
def run_cpsych(capsys):
    """Run a command in this process, and return its exit status, standard output and standard error."""
    from cpsych.cli import main

    def run(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as stopped:
            main([str(argument) for argument in arguments])
        return stopped.value.code or 0, *capsys.readouterr()

    return run
