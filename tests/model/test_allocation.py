import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

import ofdmrelay as rl
from tests import reference

VALID = {
    "pairing": [1, 0],
    "relayed": [True, False],
    "source_power_1": [1, 3],
    "source_power_2": [7, 2],
    "relay_power": [0, 1],
}


def random_allocation(snapshots, subcarriers):
    rng = np.random.default_rng(0)
    pairing = rng.random((snapshots, subcarriers)).argsort()
    relayed = rng.random(pairing.shape) < 0.6
    first, second, relay = rng.exponential(size=(3, *pairing.shape))
    return rl.Allocation(
        pairing, relayed, first, second, relay * np.take_along_axis(relayed, pairing.argsort(), 1)
    )


@pytest.mark.parametrize(("sr", "relayed_snr"), [(100, 1 + (3 + 2) ** 2), (15, 15)])
def test_rate_worked_by_hand(sr, relayed_snr):
    channel = rl.Channel(sd=[1, 2], sr=[sr, 0], rd=[50, 9])
    expected = (math.log2(1 + relayed_snr) + math.log2(1 + 2 * 3) + math.log2(1 + 1 * 7)) / 2
    assert rl.rate(rl.Allocation(**VALID), channel) == pytest.approx(expected)


def test_rate_matches_its_twin_with_either_side_shared():
    allocation, channel = random_allocation(9, 7), rl.rayleigh(7, 9)
    for pair in ((allocation, channel), (allocation[2], channel), (allocation, channel[2])):
        assert_allclose(rl.rate(*pair), reference.rate(*pair), rtol=1e-12)
    assert type(rl.rate(allocation[0], channel[0])) is float


def test_rate_of_a_batch_that_is_scored_in_parts():
    allocation, channel = random_allocation(9, 8192), rl.rayleigh(8192, 9)
    assert_allclose(rl.rate(allocation, channel), reference.rate(allocation, channel), rtol=1e-12)


def test_a_tiny_rate_keeps_its_digits():
    rate = rl.rate(rl.Allocation([0], [False], [1e-30], [0], [0]), rl.Channel([1], [0], [0]))
    assert rate == pytest.approx(1e-30 / (2 * math.log(2)), rel=1e-12, abs=0)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"pairing": [1, 1]}, "each of 0 to 1 once"),
        ({"pairing": [1, 2]}, "each of 0 to 1 once"),
        ({"pairing": [0.5, 1]}, "each of 0 to 1 once"),
        ({"relayed": [2, 0]}, "relayed at subcarrier 0 is 2"),
        ({"source_power_1": [1, -1]}, "source_power_1 at subcarrier 1 is -1"),
        ({"source_power_2": [np.nan, 1]}, "source_power_2 at subcarrier 0 is nan"),
        ({"source_power_2": [1j, 1]}, "must be real"),
        ({"relay_power": [1]}, "relay_power has shape"),
        ({"relay_power": [1, 0]}, "relay_power at subcarrier 0 .* not relayed"),
    ],
)
def test_a_bad_allocation_is_named(change, message):
    with pytest.raises(rl.InputError, match=message):
        rl.Allocation(**VALID | change)


@pytest.mark.parametrize(("subcarriers", "draws"), [(3, 2), (2, 3)])
def test_rate_refuses_a_channel_of_another_shape(subcarriers, draws):
    with pytest.raises(rl.InputError, match=r"shape \(2, 2\), but the channel"):
        rl.rate(random_allocation(2, 2), rl.rayleigh(subcarriers, draws))
