import numpy as np
import pytest
from scipy.optimize import minimize_scalar

import ofdmrelay as rl

CHANNEL = rl.rayleigh(5, 40, seed=3)
BUDGETS = {rl.SumPower(6): 3, rl.IndividualPower(4, 9): 2, rl.PeakPower(1.5, 9): 1.5}  # and a phase's power


def water_filling(gains, power):
    """Over both phases: the least of the dual function, which has no gap."""

    def dual(level):
        powers = np.maximum(level - 1 / gains, 0)
        return np.log1p(gains * powers).sum() + (power - powers.sum()) / level

    return minimize_scalar(dual, bounds=(1e-3, 1e3), options={"xatol": 1e-12}).fun / np.log(2)


@pytest.mark.parametrize("protocol", ["selective", "enhanced", "beamforming"])
@pytest.mark.parametrize("budget", BUDGETS)
def test_the_optimum_is_water_filling_over_both_phases_whatever_the_protocol(budget, protocol):
    solution = rl.allocate(CHANNEL, budget, protocol, forwarding="none")
    assert solution.rate == pytest.approx([water_filling(gains, BUDGETS[budget]) for gains in CHANNEL.sd])
    assert set(solution.status) == {"optimal"}
    assert rl.stream_rates(solution.allocation, CHANNEL) == pytest.approx(solution.rate[:, None])
    flat = rl.allocate(CHANNEL, budget, protocol, "uniform", forwarding="none")
    assert flat.rate == pytest.approx(np.log2(1 + CHANNEL.sd * BUDGETS[budget] / 5).sum(axis=1))


def test_the_method_direct_still_keeps_to_the_protocol():
    assert not rl.allocate(CHANNEL, rl.SumPower(6), "selective", "direct").allocation.source_power_2.any()


def test_an_allocation_that_uses_the_relay_is_refused():
    with pytest.raises(rl.InputError, match='relay_power at subcarrier 0 is 1, but forwarding is "none"'):
        rl.Allocation([0], [False], [1], [0], [1], "none")


def test_one_rayleigh_subcarrier_gets_the_best_fixed_rate_of_the_closed_form():
    best = minimize_scalar(lambda rate: -rate * np.exp(-(2**rate - 1) / 10), bounds=(0, 8))
    book = rl.train_codebook(
        rl.rayleigh(1, 20000), rl.SumPower(20), 0, objective="goodput", forwarding="none"
    )
    assert book.goodput(rl.rayleigh(1, 100_000, seed=1)).mean() == pytest.approx(-best.fun, rel=0.01)


@pytest.mark.parametrize("settings", [{}, {"mcs": "cqi1"}, {"delay": 2}])
def test_its_codebooks_ignore_the_relays_links_and_survive_a_file(settings, tmp_path):
    series = rl.tdl("TDL-C", 4, 300, doppler=50, snapshot_interval=1e-3)
    book = rl.train_codebook(series, rl.PeakPower(9, 9), 1, "selective", forwarding="none", **settings)
    assert book.codewords.source_power_2.any() and not book.codewords.relay_power.any()
    book.save(tmp_path / "book.json")
    without = rl.Channel(series.sd, 0 * series.sr, 0 * series.rd)
    assert (rl.Codebook.load(tmp_path / "book.json").select(without) == book.select(series)).all()
