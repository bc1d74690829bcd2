import json
import subprocess
import sysconfig
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[3]


@pytest.fixture(autouse=True)
def in_the_repository(monkeypatch):
    monkeypatch.chdir(ROOT)


@pytest.fixture
def command():
    """Runs the `slotq` command that the package installed."""

    def run(line, text=""):
        words = [Path(sysconfig.get_path("scripts"), "slotq"), *line.split()]
        return subprocess.run(words, input=text, capture_output=True, text=True, check=False)

    return run


@pytest.fixture
def command_json(command):
    return lambda line, text="": json.loads(command(f"{line} --format json", text).stdout)
