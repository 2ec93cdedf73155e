import itertools

import numpy as np
import pytest

import ofdmrelay as rl
from ofdmrelay.model.allocation import FIELDS
from tests import reference

CHANNEL = rl.rayleigh(6, 50)
BUDGETS = rl.SumPower(6), rl.IndividualPower(4, 2), rl.PeakPower(2, 2)
PROBLEMS = list(itertools.product(BUDGETS, ("selective", "enhanced", "beamforming"), ("pair", "block")))


@pytest.mark.parametrize(("budget", "protocol", "forwarding"), PROBLEMS)
def test_the_optimum_survives_float32_and_stray_power(budget, protocol, forwarding):
    best = rl.allocate(CHANNEL, budget, protocol, forwarding=forwarding)
    rough = {name: getattr(best.allocation, name).astype(np.float32) + 1e-9 for name in FIELDS[1:]}
    rough |= {"pairing": best.allocation.pairing, "forwarding": forwarding}
    mended = rl.make_feasible(rough, budget, protocol)
    reference.check_allocation(mended, budget, protocol)
    assert rl.rate(mended, CHANNEL) == pytest.approx(best.rate, rel=2e-4)


@pytest.mark.parametrize(("budget", "protocol", "forwarding"), [*PROBLEMS, (BUDGETS[0], "enhanced", "none")])
def test_any_numbers_become_feasible_and_then_stay(budget, protocol, forwarding):
    rough = dict(zip(FIELDS[1:], np.random.default_rng(0).normal(0.5, 1, (4, 50, 6)), strict=True))
    mended = rl.make_feasible(rough | {"forwarding": forwarding}, budget, protocol)
    reference.check_allocation(mended, budget, protocol)
    again = rl.make_feasible(mended, budget, protocol)
    assert (rl.rate(mended, CHANNEL) > 0).mean() > 0.9
    assert all(getattr(again, name) == pytest.approx(getattr(mended, name)) for name in FIELDS)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"relay_power": [np.nan]}, "relay_power at subcarrier 0 is nan"),
        ({"relay_power": [1, 1]}, "relay_power must be real, and like the others"),
        ({"relay_powers": [1]}, "did you mean 'relay_power'"),
    ],
)
def test_what_cannot_be_mended_is_named(change, message):
    with pytest.raises(rl.InputError, match=message):
        rl.make_feasible({name: [1] for name in FIELDS[1:]} | change, BUDGETS[0])
