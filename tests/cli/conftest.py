import json
import shlex
import shutil
from pathlib import Path
from typing import NamedTuple

import pandas as pd
import pytest

from spca_models._cli import main

SAMPLE = Path(__file__).parents[2] / "instances" / "sample.csv"


class Outcome(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def json(self):
        assert self.code == 0, self.err
        return json.loads(self.out, parse_constant=pytest.fail)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """Every test runs in a folder of its own that holds sample.csv."""
    shutil.copy(SAMPLE, tmp_path)
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def spca(capfd):
    def run(line):
        return Outcome(main(shlex.split(line)), *capfd.readouterr())

    return run


@pytest.fixture
def refused(spca):
    """Assert that a command ends with one line of error that holds `message`, and prints no answer."""

    def run(line, message, code=2):
        outcome = spca(line)
        assert (outcome.code, outcome.out) == (code, "")
        assert outcome.err.splitlines()[-1].startswith("Error: ")
        assert message in outcome.err.splitlines()[-1]

    return run


@pytest.fixture
def samples():
    return pd.read_csv(SAMPLE, index_col=0).drop(columns="river")
