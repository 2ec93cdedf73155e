import re
from pathlib import Path

import pytest

import ofdmrelay as rl

PAGE = (Path(__file__).resolve().parents[1] / "docs" / "api.md").read_text(encoding="utf-8")


@pytest.mark.parametrize(("module", "heading"), [(rl, "| name in `rl` |"), (rl.plots, "| function |")])
def test_the_public_names_are_those_on_the_api_page(module, heading):
    rows = PAGE.split(heading)[1].split("\n\n")[0].splitlines()[2:]
    listed = {name for row in rows for name in re.findall(r"`(\w+)`", row.split("|")[1])}
    assert listed == set(module.__all__) - {"plots"}
    assert all(getattr(module, name).__doc__ for name in listed)
