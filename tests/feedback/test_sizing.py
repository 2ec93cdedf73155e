import numpy as np
import pytest
from scipy import stats

import ofdmrelay as rl
from ofdmrelay.feedback import train_gain_quantiser
from ofdmrelay.feedback.evaluation.shares import PerfectCsi
from ofdmrelay.feedback.intervals import mean_interval, ratio_interval
from ofdmrelay.feedback.objectives import Rate
from tests import reference
from tests.feedback.naive import same_words

CHANNEL, BUDGET = rl.rayleigh(4, 1000), rl.SumPower(4)


def test_the_fewest_bits_are_named_and_the_last_snapshots_judge():
    sizing = rl.size_codebook(CHANNEL, BUDGET, 0.75, method="lloyd", bits=[4, 0, 3], subbands=[1, 2])
    assert [row.codebook.feedback_bits for row in sizing.rows] == [0, 3, 4, 6, 8]
    assert (sizing.feedback_bits, sizing.training_draws, sizing.held_out_draws) == (3, 800, 200)
    book = rl.train_codebook(CHANNEL[:800], BUDGET, 3, method="lloyd")
    assert same_words(sizing.enough.codebook, book)
    share = book.rate(CHANNEL[800:]).mean() / rl.allocate(CHANNEL[800:], BUDGET).rate.mean()
    assert sizing.enough.share.value == pytest.approx(share)
    for row in sizing.rows:
        assert row.share.low < row.share.value < row.share.high
        assert 0 < row.loss_db.low < row.loss_db.value < row.loss_db.high


def test_a_target_out_of_reach_and_bits_held_to_the_snapshots():
    with pytest.warns(rl.InputWarning, match="only 2 of 10 snapshots held out"):
        sizing = rl.size_codebook(CHANNEL[:10], BUDGET, 0.999, method="lloyd")
    assert (sizing.enough, sizing.feedback_bits, len(sizing.rows)) == (None, None, 4)


@pytest.mark.parametrize("power", [0.3, 1, 4, 7, 30])
def test_a_channel_that_never_changes_needs_no_bits_even_for_the_whole_rate(power):
    still = CHANNEL[np.full(100, 2)]
    assert rl.size_codebook(still, rl.SumPower(power), 1, method="lloyd", bits=0).feedback_bits == 0


def test_the_held_out_snapshots_do_not_reach_training():
    changed = rl.Channel(np.concatenate([CHANNEL.sd[:800], 100 * CHANNEL.sd[800:]]), CHANNEL.sr, CHANNEL.rd)
    one, other = (rl.size_codebook(channel, BUDGET, bits=1).rows[0] for channel in (CHANNEL, changed))
    assert same_words(one.codebook, other.codebook)
    assert other.rate > 2 * one.rate


def test_with_no_rate_there_is_nothing_to_lose():
    assert rl.size_codebook(CHANNEL[:100], rl.SumPower(0), bits=0).rows[0].loss_db.value == 0


@pytest.mark.parametrize("down_db", [0.2, 2.0, 7.3])
def test_the_loss_in_db_is_the_power_given_up(down_db):
    perfect, factor = (
        PerfectCsi(CHANNEL[:100], rl.IndividualPower(3, 1), "enhanced", "pair", Rate()),
        10 ** (-down_db / 10),
    )
    share = perfect.share(rl.allocate(CHANNEL[:100], rl.IndividualPower(3 * factor, factor)).rate)
    assert perfect.loss_db(share).value == pytest.approx(down_db, abs=0.005)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"target": 90}, "target must be at most 1"),
        ({"held_out": 1}, "held_out must be a fraction"),
        ({"bits": []}, "nothing to try"),
        ({"bits": range(11)}, "too few training draws.*has 800 besides the 200 held out"),
        ({"bits": "0-3"}, "such as range.*not '0-3'"),
        ({"bits": np.array(13)}, "past the limit of 12"),
        ({"channel": CHANNEL[0]}, "leaves none"),
    ],
)
def test_bad_settings_are_refused(change, cause):
    with pytest.raises(rl.InputError, match=cause):
        rl.size_codebook(**{"channel": CHANNEL, "budget": BUDGET} | change)


def test_the_interval_of_a_mean_is_students():
    values = np.array([1.0, 2, 4, 8])
    assert mean_interval(values) == pytest.approx(stats.t.interval(0.95, 3, 0, stats.sem(values))[1])


def test_the_interval_of_a_share_covers_it_in_a_time_series():
    rng = np.random.default_rng(0)
    bottoms = np.repeat(rng.uniform(1, 3, (500, 100)), 10, axis=1)
    tops = bottoms * np.repeat(rng.uniform(0.6, 1, (500, 100)), 10, axis=1)
    errors = abs(tops.mean(axis=1) / bottoms.mean(axis=1) - 0.8)
    halves = [ratio_interval(top, bottom, ordered=True) for top, bottom in zip(tops, bottoms, strict=True)]
    # This series has a short memory, so the allowance for that of Jakes fading widens it, by √2 at most.
    assert np.mean(errors < halves) > 0.95
    assert 0.92 < np.mean(errors < np.divide(halves, np.sqrt(2))) < 0.98


@pytest.mark.parametrize("budget", [BUDGET, rl.IndividualPower(3, 1)])
def test_quantised_gains_keep_to_their_bits_and_approach_the_optimum(budget):
    training, fresh = CHANNEL[:300], CHANNEL[300:]
    shares, optimal = [], rl.allocate(fresh, budget).rate.mean()
    for bits in (0, 5, 12, 96):
        quantiser = train_gain_quantiser(training, budget, bits)
        allocation = quantiser.allocate(fresh)
        reference.check_allocation(allocation, budget, "enhanced")
        assert quantiser.feedback_bits <= bits
        assert len(np.unique(allocation.source_power_1, axis=0)) <= 2**bits
        assert quantiser.rate(fresh[3]) == pytest.approx(quantiser.rate(fresh)[3])
        shares.append(quantiser.rate(fresh).mean() / optimal)
    assert shares == sorted(shares)
    assert 0.99 < shares[-1] <= 1


def test_quantised_gains_on_dead_links_and_another_width():
    quantiser = train_gain_quantiser(
        rl.Channel(0 * CHANNEL.sd, CHANNEL.sr * [1, 1, 0, 1], CHANNEL.rd)[:30], BUDGET, 6
    )
    assert quantiser.rate(CHANNEL).mean() > 1
    with pytest.raises(rl.InputError, match="for 4 subcarriers"):
        quantiser.rate(rl.rayleigh(3))
