"""Codebooks, MCS tables and users' schemes under unequal phases and a mask."""

from pathlib import Path

import numpy as np
import pytest

import ofdmrelay as rl
from tests import reference

MASKED = rl.SumPower(4).masked(source=[1, 0, 0.6, 1], relay=0.7)


def test_a_trained_codebook_keeps_to_both_and_nears_the_optimum(tmp_path):
    training, fresh = (rl.rayleigh(4, 300, relay_position=0.25, seed=seed) for seed in (1, 2))
    rl.train_codebook(training, MASKED, 2, forwarding="block", time_split=0.3).save(tmp_path / "book.json")
    book = rl.Codebook.load(tmp_path / "book.json")
    assert (book.time_split, book.budget) == (0.3, MASKED)
    reference.check_allocation(book.codewords, MASKED, "enhanced")
    rates = [reference.rate(word, fresh) for word in book]
    np.testing.assert_allclose(book.rate(fresh), np.max(rates, axis=0))
    optimum = rl.allocate(fresh, MASKED, forwarding="block", time_split=0.3).rate.mean()
    assert 0.85 * optimum < book.rate(fresh).mean() < optimum


def test_training_chooses_the_split_of_two_steady_hops():
    channel = rl.Channel(*np.tile([[[0]], [[15]], [[1]]], (1, 8, 1)))  # 4 bits and 1
    book = rl.train_codebook(
        channel, rl.PeakPower(1, 1), 0, method="rate-only", forwarding="block", time_split="best"
    )
    assert book.time_split == pytest.approx(0.2, abs=0.03)
    assert book.goodput(channel[0]) == pytest.approx(0.8, rel=0.05)


def test_an_mcs_table_follows_the_split():
    """At 0.25, parity of about 1.6 bits has three symbols for each one of data; at 0.75, a third of one."""
    channel, table = rl.Channel([0, 2, 0], [40, 0, 0], [0, 0, 3]), rl.McsTable([2, 4, 6], [0.5, 0.5, 0.5])
    words = [0, 1, 2], [True, False, False], [1, 1, 0], [0, 9, 0], [0, 0, 1]
    for split, relayed, direct in (0.25, 2, 1), (0.75, -1, 0):
        choice = rl.choose_mcs(rl.Allocation(*words, "block", time_split=split), channel, table)
        assert choice.index.tolist() == [relayed, direct]
        np.testing.assert_allclose(choice.rates, [split * (relayed + 1), direct + 1])


def test_version_3_with_a_split_and_a_mask_opens():
    book = rl.Codebook.load(Path(__file__).parents[1] / "data" / "codebook_v3_split.json")
    assert (book.time_split, book.budget) == (0.25, rl.PeakPower(1, 1).masked([1, 0], 1))
    assert book.rate(rl.Channel([0, 0], [7, 0], [0, 1])) == pytest.approx(0.75)


ROUGH = {"relayed": [1, 0, 0, 0], "source_power_1": [3, 3, 3, 3], "source_power_2": [0, 0, 3, 3]}
ROUGH |= {"relay_power": [3, 3, 0, 0], "forwarding": "block", "time_split": 0.2}


def test_a_scheme_is_checked_against_the_mask_and_make_feasible_mends_it():
    class Fixed(rl.Scheme):
        forwarding, sent = "block", None

        def allocation(self, feedback):
            return self.sent

    with pytest.raises(rl.InputError, match="on subcarrier 1, more than the mask of 0;"):
        Fixed(MASKED, sent=rl.make_feasible(ROUGH, MASKED.masked())).rate(rl.rayleigh(4))
    mended = rl.make_feasible(ROUGH, MASKED)
    reference.check_allocation(mended, MASKED, "enhanced")
    np.testing.assert_allclose(mended.relay_power[0], 0.7 * 4 / (0.4 * 2.6 + 1.6 * 3))
    assert Fixed(MASKED, sent=mended).allocate(rl.rayleigh(4)[0]).time_split == 0.2


def test_refusals():
    channel, words = (
        rl.rayleigh(4, 8),
        [rl.make_feasible(ROUGH | {"time_split": t}, MASKED) for t in (0.2, 0.4)],
    )
    with pytest.raises(rl.InputError, match="one time split"):
        rl.Codebook(words, MASKED)
    with pytest.raises(rl.InputError, match="pairs cannot be trained under a mask"):
        rl.train_codebook(channel, MASKED, 1)
    with pytest.raises(rl.InputError, match="equal length"):
        rl.train_codebook(channel, rl.SumPower(4), 1, time_split="best")
    with pytest.raises(rl.InputError, match="a mask does not fit"):
        rl.train_gain_quantiser(channel, MASKED, 3, forwarding="block")
