"""The manual's table is made from the code's. `python -m tests.model.test_compatibility` rewrites it."""

import itertools
from pathlib import Path

import pytest

import ofdmrelay as rl
from ofdmrelay.model.compatibility import RULES, refusal
from ofdmrelay.solver.methods import METHODS

PAGE = Path(__file__).resolve().parents[2] / "docs" / "combinations.md"
HEADER = "| this | with | is refused, since |\n|---|---|---|\n"
IN_WORDS = {
    "delay": "a delay",
    "trained_delay": "training for a delay",
    "estimation_error": "an estimation error",
    "index_error_rate": "index errors",
    "link": "a study's `[link]`",
    "network": "a network",
    "mcs": "an MCS table",
    "target_rate": "a target rate",
    "mask": "a mask",
    "time_split": "a time split",
    "harq": "HARQ",
    "bler_target": "an outer loop",
    "symbols": "uncoded symbols",
    "subbands": "subbands",
    "feedback": "limited feedback",
}


def setting(name, values):
    if name in IN_WORDS and values != ("best",):
        return IN_WORDS[name]
    return " or ".join(values) if name == "scheme" else f"{name} " + " or ".join(f"`{v}`" for v in values)


def table():
    rows = {}
    for entries, reason in RULES:
        *first, last = itertools.starmap(setting, entries.items())
        rows.setdefault((", ".join(first), reason), []).append(last)
    return HEADER + "".join(
        f"| {first} | {', or '.join(last)} | {why} |\n" for (first, why), last in rows.items()
    )


def test_the_manual_has_the_table_of_the_code():
    assert PAGE.read_text(encoding="utf-8").endswith(table())


def test_a_misspelt_setting_is_not_passed_over():
    assert refusal(forwarding="amplify", protocol="beamforming")
    with pytest.raises(TypeError, match="protocoll"):
        refusal(forwarding="amplify", protocoll="beamforming")


@pytest.mark.parametrize("forwarding", ["pair", "block", "amplify"])
def test_every_problem_is_solved_or_refused_with_the_tables_reason(forwarding):
    channel = rl.rayleigh(3, 2)
    budgets = rl.SumPower(3), rl.IndividualPower(2, 1), rl.PeakPower(1, 1)
    for budget, protocol, method in itertools.product(
        budgets, ("selective", "enhanced", "beamforming"), METHODS
    ):
        reason = refusal(
            method=method, protocol=protocol, forwarding=forwarding, budget=type(budget).__name__
        )
        if reason:
            with pytest.raises(rl.InputError) as refused:
                rl.allocate(channel, budget, protocol, method, forwarding=forwarding)
            assert str(refused.value) == reason
        else:
            solution = rl.allocate(channel, budget, protocol, method, forwarding=forwarding)
            assert solution.rate == pytest.approx(rl.rate(solution.allocation, channel))
            assert all(
                (budget.spent(a, solution.allocation).sum(1) <= a.limit * (1 + 1e-9)).all()
                for a in budget.accounts
            )


if __name__ == "__main__":
    PAGE.write_text(PAGE.read_text(encoding="utf-8").partition(HEADER)[0] + table(), encoding="utf-8")
