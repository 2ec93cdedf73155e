import math

import pytest

import ofdmrelay as rl
from ofdmrelay.model.budget import snr_db


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        (-1, "must not be negative"),
        (math.nan, "must be a finite number"),
        (math.inf, "must be a finite number"),
        (10**400, "must be a finite number"),
        (1e101, "must be at most"),
        ("3", "must be a number"),
        (True, "must be a number"),
    ],
    ids=lambda value: str(value)[:12],
)
def test_a_bad_budget_is_named(value, cause):
    with pytest.raises(rl.InputError, match=f"power budget {cause}"):
        rl.SumPower(value)
    with pytest.raises(rl.InputError, match=f"source's budget {cause}"):
        rl.IndividualPower(value, 1)
    with pytest.raises(rl.InputError, match=f"relay's budget {cause}"):
        rl.IndividualPower(1, value)


def test_snr_is_total_power_over_subcarriers():
    assert rl.SumPower.from_snr_db(-10, 20).total == pytest.approx(2)
    assert snr_db(rl.IndividualPower(300, 100), 4) == pytest.approx(20)
    assert snr_db(rl.SumPower(0), 4) == -math.inf
