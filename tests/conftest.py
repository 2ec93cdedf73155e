import json
from dataclasses import dataclass
from pathlib import Path

import pytest

from ofdmrelay.cli.app import main

MEASURED = Path(__file__).resolve().parents[2] / "shared" / "measured"


@pytest.fixture
def measured():
    """The folder of other people's captures, which the repository does not hold."""
    if not MEASURED.is_dir():
        pytest.skip("the measured captures are not in ../shared/measured")
    return MEASURED


@dataclass
class Run:
    code: int
    out: str
    err: str

    @property
    def json(self):
        assert self.code == 0, self.err
        return json.loads(self.out)


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Run the command line in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Run(stop.value.code or 0, *capsys.readouterr())

    return run
