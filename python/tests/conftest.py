import json
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]


@pytest.fixture(autouse=True)
def in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def command(*arguments):
    return subprocess.run(
        [sys.executable, "-m", "girante", *map(str, arguments)], capture_output=True, text=True, check=False
    )


def command_json(line):
    done = command(*line.split(), "--json")
    assert done.returncode in (0, 3), done.stderr
    return json.loads(done.stdout)


def assert_same(one, other):
    assert one == other
    assert one.tables == other.tables
    assert all(one.table(name).equals(other.table(name)) for name in one.tables)
