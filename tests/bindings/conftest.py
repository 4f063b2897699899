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
def compile_host(tmp_path):
    """Builds a.out in the test's folder, against the C library."""
    library = sorted((ROOT / "artifacts/library").glob("*/libdacfast.so"))[0].parent
    flags = ["-Wall", "-Werror", f"-I{ROOT}/include", f"-L{library}", "-ldacfast", f"-Wl,-rpath,{library}"]
    return lambda *words: subprocess.run([*words, *flags], cwd=tmp_path, check=True)


@pytest.fixture
def root():
    return ROOT


@pytest.fixture
def block():
    """The first block of code in a language on a page of the manual."""
    return lambda page, language: re.search(f"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text(), re.S)[1]
