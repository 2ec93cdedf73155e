import numpy as np
import pytest
from scipy import stats

from ofdmrelay import InputError, rayleigh


@pytest.mark.parametrize("factor", [0, 0.5, 10])
def test_gains_are_rician_around_the_means_of_the_geometry(factor):
    channel = rayleigh(8, 5000, relay_position=0.25, seed=1, path_loss_exponent=3, rician_k=factor)
    law = stats.ncx2(2, 2 * factor) if factor else stats.chi2(2)
    for gains, mean in [(channel.sd, 1), (channel.sr, 64), (channel.rd, 64 / 27)]:
        assert gains.mean() == pytest.approx(mean, rel=0.02)
        assert stats.kstest(gains.ravel() / mean * 2 * (factor + 1), law.cdf).pvalue > 1e-3


def test_the_factor_of_each_link_can_be_read_back_from_the_moments():
    channel = rayleigh(20, 10_000, seed=2, rician_k={"sd": 1, "sr": 20, "rd": 4})
    for gains, factor in [(channel.sd, 1), (channel.sr, 20), (channel.rd, 4)]:
        steady = np.sqrt(1 - gains.var() / gains.mean() ** 2)
        assert steady / (1 - steady) == pytest.approx(factor, rel=0.04)


@pytest.mark.parametrize("factor", [0, 3])
def test_links_subcarriers_and_draws_are_uncorrelated(factor):
    channel = rayleigh(3, 20_000, seed=3, rician_k=factor)
    columns = np.hstack([channel.sd[1:], channel.sr[1:], channel.rd[1:], channel.sd[:-1]])
    assert np.abs(np.corrcoef(columns.T) - np.eye(12)).max() < 0.03


@pytest.mark.parametrize("factor", [0, 3])
def test_a_seed_fixes_the_fading_at_any_position_and_length(factor):
    short = rayleigh(100, 700, 0.4, seed=5, rician_k=factor)
    long = rayleigh(100, 1400, 0.8, seed=5, rician_k=factor)
    np.testing.assert_array_equal(long.sd[:700], short.sd)
    np.testing.assert_allclose(long.sr[:700] * 2**2.5, short.sr, rtol=1e-12)
    assert not np.allclose(rayleigh(100, 700, seed=6, rician_k=factor).sd, short.sd)


@pytest.mark.parametrize(
    ("factor", "promised"),
    [(0, [2.94187272868, 4.98738261606, 4.84521765327]), (3, [2.91880998633, 11.0175311096, 7.42011434289])],
)
def test_a_seed_gives_what_it_gave_in_the_first_release(factor, promised):
    last = rayleigh(2, 2, seed=7, rician_k=factor)[1]
    assert [last.sd[1], last.sr[1], last.rd[1]] == pytest.approx(promised, rel=1e-10)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"subcarriers": 0}, "subcarriers must be at least 1"),
        ({"draws": 10**12}, "past the limit"),
        ({"relay_position": 1}, "between the source at 0 and the destination at 1"),
        ({"seed": -1}, "seed must be at least 0"),
        ({"rician_k": -3}, "rician_k must not be negative"),
        ({"rician_k": {"sr": 2}}, "needs the keys 'sd', 'sr' and 'rd', but has 'sr'"),
        ({"rician_k": {"sd": 0, "sr": np.nan, "rd": 0}}, "rician_k of sr must be a finite number"),
    ],
)
def test_bad_settings_are_refused(change, message):
    with pytest.raises(InputError, match=message):
        rayleigh(**{"subcarriers": 4, **change})
