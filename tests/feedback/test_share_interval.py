import numpy as np
import pytest
from scipy.special import exp1

from ofdmrelay.feedback.intervals import mean_interval, share_interval


def test_no_event_in_n_trials_leaves_the_closed_form():
    assert share_interval(np.zeros(500, bool)) == pytest.approx((0, 1 - 0.025 ** (1 / 500)))


@pytest.mark.parametrize(("chance", "burst"), [(0.002, 1), (0.3, 1), (0.03, 10)])
def test_the_interval_holds_the_truth_95_times_in_100(chance, burst):
    series = np.repeat(np.random.default_rng(0).random((400, 2000 // burst)) < chance, burst, axis=1)
    low, high = np.transpose([share_interval(events, ordered=burst > 1) for events in series])
    assert np.mean((low <= chance) & (chance <= high)) >= 0.94
    # A series is allowed for the memory of Jakes fading, which these bursts lack.
    assert np.mean(high - low) < (6 if burst == 1 else 6.5) * np.sqrt(chance * burst / 2000)


@pytest.mark.parametrize("cycles", [0.02, 0.1])
def test_the_interval_of_a_mean_holds_on_jakes_fading(cycles):
    """The series are white noise through Clarke's spectrum, made apart from the package's generator."""
    rng, edges = np.random.default_rng(0), (np.arange(-4096, 4097) - 0.5) / 8192
    spectrum = np.diff(np.arcsin(np.clip(edges / cycles, -1, 1))) / np.pi
    noise = rng.standard_normal((600, 2 * 8192)).view(complex)
    gains = np.abs(np.fft.fft(noise * np.sqrt(spectrum / 2))[:, :1200]) ** 2
    rates, truth = np.log1p(gains), np.e * exp1(1)
    covered = [abs(series.mean() - truth) < mean_interval(series, ordered=True) for series in rates]
    assert 0.935 < np.mean(covered) < 0.985
