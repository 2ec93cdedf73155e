"""The commands in tests/cases/README.md make the stored reference cases."""

import importlib
import json
import re
from pathlib import Path

import pytest

TESTS = Path(__file__).parent
COMMANDS = re.findall(
    r"`(\w+\.jsonl)` \| `python -m (\S+\.make_\w+) (\d+) \d+ ?(\w*)`",
    (TESTS / "cases/README.md").read_text(encoding="utf-8"),
)


def test_each_stored_file_has_a_command():
    stored = {path.name for path in TESTS.glob("data/*.jsonl")}
    assert {name for name, *_ in COMMANDS} == stored - {
        "ldpc.jsonl",
        "ldpc_blocks.jsonl",
        "wifi_triple.jsonl",
    }


@pytest.mark.parametrize(("name", "module", "seed", "kind"), COMMANDS, ids=[row[0] for row in COMMANDS])
def test_a_generator_makes_the_first_stored_cases(name, module, seed, kind):
    count = 5 if name == "forwarding.jsonl" else 2  # enough for each kind of problem in the file
    made = importlib.import_module(module).cases(int(seed), count, *([kind] if kind else []))
    for row, line in zip(made, (TESTS / "data" / name).read_text().splitlines()[:count], strict=True):
        stored = json.loads(line)
        rates = [key for key in stored if key.startswith("rate") and stored[key] is not None]
        assert row == stored | {key: pytest.approx(stored[key], rel=1e-5) for key in rates}
