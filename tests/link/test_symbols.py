"""The simulated symbols against closed forms."""

import tracemalloc

import numpy as np
import pytest
from scipy import stats

import ofdmrelay as rl

Q = stats.norm.sf
DIRECT = rl.Allocation([0], [False], [1], [0], [0])
RELAYED = rl.Allocation([0], [True], [1], [0], [1])


def gray_qam_ber(modulation, snr):
    if modulation == "qpsk":
        return Q(np.sqrt(snr))
    if modulation == "16qam":
        return Q(np.sqrt(snr / 5) * np.array([1, 3, 5])) @ [3, 2, -1] / 4
    return Q(np.sqrt(snr / 21) * np.array([1, 3, 5, 9, 13])) @ [7, 6, -1, 1, -1] / 12


def assert_near(ber, interval, expected):
    """Within twice the reach of the 95 % interval, about four standard errors, which must itself be tight."""
    low, high = interval
    assert 2 * low - ber <= expected <= 2 * high - ber
    assert high - low < 0.12 * expected


@pytest.mark.parametrize(
    ("modulation", "snr"),
    [("qpsk", 0.5), ("qpsk", 7), ("16qam", 0.5), ("16qam", 30), ("64qam", 0.5), ("64qam", 150)],
)
def test_a_fixed_direct_link_has_the_textbook_error_rate(modulation, snr):
    result = rl.simulate_link(rl.Channel([snr], [0], [0]), DIRECT, modulation=modulation, symbols=500_000)
    assert result.bits == 500_000 * {"qpsk": 2, "16qam": 4, "64qam": 6}[modulation]
    assert result.ber_interval == result.ber_noise_interval
    assert_near(result.ber, result.ber_interval, gray_qam_ber(modulation, snr))


@pytest.mark.parametrize("snr", [1, 10])
def test_qpsk_on_two_rayleigh_branches_has_the_textbook_error_rate(snr):
    channel = rl.rayleigh(1, 300_000, seed=1, path_loss_exponent=0)
    result = rl.simulate_link(
        channel, rl.Allocation([0], [True], [snr], [0], [snr]), relay="ideal", symbols=8
    )
    mu = np.sqrt(snr / (2 + snr))
    assert_near(result.ber, result.ber_interval, ((1 - mu) / 2) ** 2 * (2 + mu))
    assert result.relay_ber == 0


@pytest.mark.parametrize("joining", [0, 1.5])
def test_a_forwarded_error_pulls_the_combiner_the_wrong_way(joining):
    sd, sr, rd = 2.0, 3.0, 4.0
    allocation = rl.Allocation([0], [True], [1], [joining], [1])
    result = rl.simulate_link(rl.Channel([sd], [sr], [rd]), allocation, symbols=500_000)
    together = sd + (np.sqrt(sd * joining) + np.sqrt(rd)) ** 2
    against = (sd + sd * joining - rd) / np.sqrt(together)
    slip = Q(np.sqrt(sr))
    assert_near(result.ber, result.ber_interval, (1 - slip) * Q(np.sqrt(together)) + slip * Q(against))
    assert result.relay_ber == pytest.approx(slip, rel=0.02)


def random_allocation(protocol, subcarriers):
    rng = np.random.default_rng(4)
    pairing, relayed = rng.permutation(subcarriers), np.arange(subcarriers) % 3 > 0
    relaying = relayed[np.argsort(pairing)]
    second = {"selective": False, "enhanced": ~relaying, "beamforming": True}[protocol]
    powers = rng.uniform(1, 5, (3, subcarriers))
    return rl.Allocation(pairing, relayed, powers[0], powers[1] * second, powers[2] * relaying)


@pytest.mark.parametrize("optimal", [False, True])
@pytest.mark.parametrize(("modulation", "relay"), [("qpsk", "ideal"), ("64qam", "forward")])
@pytest.mark.parametrize("protocol", ["selective", "enhanced", "beamforming"])
def test_measured_snrs_give_the_rate_formula(protocol, modulation, relay, optimal):
    channel = rl.rayleigh(12, 3, relay_position=0.5, seed=2)
    solution = rl.allocate(channel, rl.SumPower(80), protocol, workers=1) if optimal else None
    allocation = solution.allocation if optimal else random_allocation(protocol, 12)
    result = rl.simulate_link(channel, allocation, modulation=modulation, relay=relay, symbols=30_000)
    measured_rate = 0.5 * np.nansum(np.log2(1 + result.measured_snr), axis=(1, 2))
    assert measured_rate == pytest.approx(rl.rate(allocation, channel), rel=0.005)
    np.testing.assert_allclose(result.measured_snr, result.predicted_snr, rtol=0.04, atol=0.03)
    assert 0 < abs(result.snr_offset_db) < 0.03
    assert np.isfinite(result.measured_snr[..., 1]).any() == (protocol != "selective")


def test_the_measured_snr_scatters_as_an_unbiased_estimate_from_samples_must():
    gains = np.ones((20_000, 1))
    channel = rl.Channel(gains, 3 * gains, 2 * gains)  # both receivers equally strong, as at the optimum
    measured = rl.simulate_link(channel, RELAYED, symbols=20, relay="ideal").measured_snr[:, 0, 0]
    assert measured.mean() == pytest.approx(3, rel=0.01)
    assert measured.var() == pytest.approx(stats.ncf(1, 39, 120).var() * (37 / 39 / 40) ** 2, rel=0.06)


@pytest.mark.parametrize("snr", [1e-2, 1e20])
def test_extreme_snrs_are_measured_too(snr):
    result = rl.simulate_link(rl.Channel([snr], [0], [0]), DIRECT, symbols=500_000)
    assert result.measured_snr[0, 0] == pytest.approx(snr, rel=0.08)


def test_no_power_carries_no_bits_and_no_gain_leaves_a_guess():
    allocation = rl.Allocation([1, 2, 0], [False, True, True], [1, 0, 1], [0, 0, 0], [1, 0, 1])
    result = rl.simulate_link(rl.Channel([0, 0, 0], [0, 9, 0], [0, 0, 9]), allocation, symbols=20_000)
    assert result.bits == 2 * 2 * 20_000
    assert np.isnan(result.predicted_snr).tolist() == [[False, True], [True, True], [False, True]]
    assert result.ber == pytest.approx(0.5, abs=0.01)
    silent = rl.simulate_link(rl.rayleigh(3, 4), rl.SumPower(0))
    assert not silent.bits.any()
    assert np.isnan([silent.ber, silent.relay_ber, silent.snr_offset_db, *silent.ber_interval]).all()


def test_the_seed_settles_the_result_on_any_number_of_workers():
    channel, allocation = rl.rayleigh(12, 100), random_allocation("enhanced", 12)
    one, three, other = (
        rl.simulate_link(channel, allocation, symbols=2000, seed=seed, workers=workers)
        for seed, workers in [(1, 1), (1, 3), (2, 1)]
    )
    np.testing.assert_array_equal(one.measured_snr, three.measured_snr)
    assert one.ber_interval == three.ber_interval != other.ber_interval


def test_many_symbols_take_no_memory():
    channel = rl.Channel([1], [3], [2])
    rl.simulate_link(channel, RELAYED, symbols=1)
    tracemalloc.start()
    result = rl.simulate_link(channel, RELAYED, symbols=2_500_000, relay="ideal")
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 200_000
    assert_near(result.ber, result.ber_interval, Q(np.sqrt(3)))
