import copy

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import ofdmrelay as rl

ONES = [[1.0, 1.0], [1.0, 1.0]]


@pytest.mark.parametrize(
    ("sr", "message"),
    [
        ([[1, 1], [np.nan, 1]], "sr at snapshot 1, subcarrier 0 is nan"),
        ([[1, np.inf], [1, 1]], "sr at snapshot 0, subcarrier 1 is inf"),
        ([[1, 1], [1, -3]], "sr at snapshot 1, subcarrier 1 is -3.* dB"),
        ([[1, 1], [1, 1e101]], "past the limit"),
        ([[1j, 1], [1, 1]], "sr is complex.*from_coefficients"),
        ([1, 1], r"sd has shape \(2, 2\), sr has shape \(2,\)"),
        ([[1, 1], [1]], "sr must be an array of numbers"),
        ([["1", "1"], ["1", "1"]], "sr must hold numbers"),
        (None, "sr must hold numbers"),
        (np.ma.masked_equal([[1, 2], [1, 1]], 2), "sr has masked entries"),
    ],
)
def test_a_bad_link_is_named(sr, message):
    with pytest.raises(rl.InputError, match=message):
        rl.Channel(sd=ONES, sr=sr, rd=ONES)


@pytest.mark.parametrize(
    ("shape", "message"),
    [
        ((), "must have shape"),
        ((2, 2, 2), "must have shape"),
        ((0,), "empty"),
        ((0, 4), "empty"),
        ((8193,), "past the limit of 8192"),
        ((10**12, 64), "in parts"),
    ],
)
@pytest.mark.parametrize("build", [rl.Channel, rl.Channel.from_db, rl.Channel.from_coefficients])
def test_a_bad_size_is_refused_before_any_copy(build, shape, message):
    link = np.broadcast_to(1.0, shape)
    with pytest.raises(rl.InputError, match=message):
        build(link, link, link)


def test_the_largest_band_is_valid():
    assert rl.Channel(*np.zeros((3, 8192))).subcarriers == 8192


def test_decibels():
    channel = rl.Channel.from_db(sd=[0, -10], sr=np.array([20, 100], np.int8), rd=[-np.inf, 30])
    assert_allclose([channel.sd, channel.sr, channel.rd], [[1, 0.1], [100, 1e10], [0, 1000]])
    with pytest.raises(rl.InputError, match="rd at subcarrier 0 is nan"):
        rl.Channel.from_db([0], [0], [np.nan])


def test_coefficients_and_each_receivers_noise():
    links = [3 + 4j], np.array([-100], np.int8), [2j]
    channel = rl.Channel.from_coefficients(*links, noise=2, relay_noise=10)
    assert (channel.sd[0], channel.sr[0], channel.rd[0]) == (12.5, 1000, 2)
    assert rl.Channel.from_coefficients(*links, noise=2).sr[0] == 5000
    with pytest.raises(rl.InputError, match="noise must be above 0"):
        rl.Channel.from_coefficients(*links, noise=0)


def test_a_channel_cannot_change():
    gains = np.ones(2)
    channel = rl.Channel(gains, gains, gains)
    gains[0] = -1
    assert channel.sd[0] == 1
    for same in (channel, channel[0], copy.deepcopy(channel)):
        with pytest.raises(ValueError, match="read-only"):
            same.sd[0] = -1


def test_picking_snapshots_keeps_the_subcarrier_numbers():
    gains = np.arange(6).reshape(3, 2)
    channel = rl.Channel(gains, gains + 1, gains + 2, subcarrier_numbers=[-1, 1])
    for pick in (1, -1, slice(0, 3, 2), [2, 0], np.array([True, False, True])):
        assert_array_equal(channel[pick].rd, gains[pick] + 2)
        assert channel[pick].subcarrier_numbers.tolist() == [-1, 1]
    assert [snapshot.shape for snapshot in channel] == [(2,)] * 3
    for pick in (slice(0, 0), (0, 1)):
        with pytest.raises(rl.InputError):
            channel[pick]


@pytest.mark.parametrize("numbers", [[1, 1], [0], [0.5, 1]])
def test_bad_subcarrier_numbers(numbers):
    with pytest.raises(rl.InputError, match="2 different integers"):
        rl.Channel(ONES, ONES, ONES, subcarrier_numbers=numbers)
