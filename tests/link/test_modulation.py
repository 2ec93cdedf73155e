import numpy as np
import pytest
from scipy import integrate, special

import ofdmrelay as rl
from ofdmrelay.link import link_rate
from ofdmrelay.link.modulation import symbol_information

SIDES = {"qpsk": 2, "16qam": 4, "64qam": 8}


def information_by_entropy(modulation, snr):
    """Twice h(output) - h(noise) on one axis."""
    levels = np.linspace(-1, 1, SIDES[modulation])
    levels *= np.sqrt(snr / np.mean(levels**2))
    heard = np.linspace(levels[0] - 10, levels[-1] + 10, 20_001)
    density = np.exp(-0.5 * (heard[:, None] - levels) ** 2).mean(axis=1) / np.sqrt(2 * np.pi)
    return (2 * integrate.simpson(special.entr(density), x=heard) - np.log(2 * np.pi * np.e)) / np.log(2)


@pytest.mark.parametrize("modulation", SIDES)
def test_the_information_matches_an_integral_of_the_output_entropy(modulation):
    snrs = np.geomspace(1e-6, 2e4, 41)
    expected = [information_by_entropy(modulation, snr) for snr in snrs]
    assert symbol_information(snrs, modulation) == pytest.approx(expected, rel=2e-5)
    assert symbol_information(np.array([0, 1e200]), modulation).tolist() == [
        0,
        2 * np.log2(SIDES[modulation]),
    ]


def test_qpsk_carries_one_bit_at_the_known_limit_of_half_rate_codes():
    assert symbol_information(np.array([10**0.0187]), "qpsk") == pytest.approx(1, abs=2e-4)


def test_a_pair_counts_its_weaker_receiver_or_both_of_its_streams():
    channel = rl.Channel(sd=[1, 2], sr=[3, 0], rd=[0, 7])
    allocation = rl.Allocation([1, 0], [True, False], [1, 1], [5, 0], [0, 1])
    expected = 0.5 * sum(information_by_entropy("16qam", snr) for snr in (3, 2, 5))
    result = rl.simulate_link(channel, allocation, modulation="16-QAM", symbols=1)
    assert result.mutual_information == pytest.approx(expected, rel=2e-5)
    assert result.mutual_information == link_rate(channel, allocation, modulation="16qam") < result.rate
