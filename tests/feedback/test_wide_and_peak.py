import numpy as np
import pytest

import ofdmrelay as rl
from ofdmrelay.feedback.training.lloyd import annealed

TRAINING, FRESH = rl.rayleigh(4, 600, seed=1), rl.rayleigh(4, 3000, seed=2)


@pytest.mark.parametrize("method", ["refined", "lloyd"])
def test_a_peak_budget_holds_in_each_phase_and_its_second_phase_is_used(method):
    book = rl.train_codebook(TRAINING, rl.PeakPower(6, 1), 2, method=method)
    words = book.codewords
    for powers, limit in ((words.source_power_1, 6), (words.source_power_2, 6), (words.relay_power, 1)):
        assert powers.sum(axis=1).max() == pytest.approx(limit, rel=1e-6)
    within = rl.train_codebook(TRAINING, rl.IndividualPower(6, 1), 2, method=method)
    assert book.rate(FRESH).mean() > 1.1 * within.rate(FRESH).mean()


def test_with_no_relay_a_peak_budget_is_water_filled_in_both_phases():
    channel = rl.Channel(np.tile([1.0, 0.5], (8, 1)), *np.zeros((2, 8, 2)))
    book = rl.train_codebook(channel, rl.PeakPower(3, 1), 0)
    assert book.rate(channel[0]) == pytest.approx(np.log2(3 * 1.5), rel=1e-4)  # powers 2 and 1, twice


@pytest.mark.parametrize("budget", [rl.SumPower(151), rl.PeakPower(60, 30)])
def test_training_on_runs_of_neighbours_loses_next_to_nothing(budget, monkeypatch):
    training, fresh = (rl.tdl("TDL-C", 151, 400, seed=seed) for seed in (1, 2))
    on_runs = rl.train_codebook(training, budget, 1)
    monkeypatch.setattr(annealed, "run_count", lambda task: task.subcarriers)
    whole = rl.train_codebook(training, budget, 1)
    assert len(on_runs.training.rate) < len(whole.training.rate), "the band was not cut into runs"
    assert on_runs.rate(fresh).mean() > 0.985 * whole.rate(fresh).mean()


def test_independent_subcarriers_are_not_grouped(monkeypatch):
    monkeypatch.setattr(annealed, "coarse_task", lambda *_: pytest.fail("grouped"))
    assert len(rl.train_codebook(rl.rayleigh(150, 10), rl.SumPower(150), 0)) == 1
