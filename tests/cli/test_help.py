import subprocess
import sys

import pytest

from ofdmrelay import __version__
from tests.manual import ROOT, command_names, help_example

COMMANDS = list(command_names())

_ALL_HELP = """
import contextlib, sys
from ofdmrelay.cli.app import main
for command in sys.argv[1:]:
    with contextlib.suppress(SystemExit):
        main([*command.split(), "--help"])
print("loaded:", *sorted({"numpy", "numba", "scipy", "matplotlib"} & set(sys.modules)))
"""


@pytest.mark.parametrize("command", COMMANDS)
def test_help_has_an_example_of_its_own_command(command, cli):
    run = cli(*command.split(), "--help")
    assert run.code == 0
    assert f"ofdmrelay {command}" in help_example(run.out)


def test_help_loads_no_heavy_library():
    command = [sys.executable, "-c", _ALL_HELP, *COMMANDS]
    out = subprocess.run(command, cwd=ROOT / "src", capture_output=True, text=True, check=True).stdout
    assert out.count("Usage: ofdmrelay") == len(COMMANDS)
    assert out.splitlines()[-1] == "loaded:"


def test_version(cli):
    assert cli("--version").out == f"ofdmrelay {__version__}\n"
