import re
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]


@pytest.fixture
def command(tmp_path):
    """Runs the command line in the test's folder."""
    def run(line, status=0):
        done = subprocess.run([ROOT / "tools/dacfast", *line.split()], cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == status, done.stderr
        return done.stderr
    return run


@pytest.fixture
def root():
    return ROOT


@pytest.fixture
def block():
    """The first block of code in a language on a page of the manual."""
    return lambda page, language: re.search(f"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text(), re.S)[1]
