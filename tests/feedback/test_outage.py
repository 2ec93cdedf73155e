import itertools

import numpy as np
import pytest

import ofdmrelay as rl
from ofdmrelay.feedback.training.gradient import ascent, blocks
from tests import reference

TRAINING, FRESH = rl.rayleigh(4, 2000, seed=1), rl.rayleigh(4, 20000, seed=2)


@pytest.fixture(autouse=True)
def short_schedule(monkeypatch):
    monkeypatch.setattr(ascent, "_STEPS", 120)
    monkeypatch.setattr(ascent, "_TRIAL_STEPS", 10)
    for name in "_CANDIDATES", "_SCORING_DRAWS":
        monkeypatch.setattr(blocks, name, 512)


def train(budget, bits, channel=TRAINING, **settings):
    return rl.train_codebook(channel, budget, bits, **{"forwarding": "block", "target_rate": 2} | settings)


def outage(book, channel=FRESH, target=2, delay=0):
    return np.mean(rl.link_goodput(channel, book, delay=delay) < target * (1 - 1e-9))


@pytest.mark.parametrize(("snr", "bits"), [(3, 0), (30, 1), (1000, 0)])
def test_one_rayleigh_subcarrier_has_the_outage_of_the_closed_form(snr, bits):
    book = train(rl.SumPower(2 * snr), bits, rl.rayleigh(1, 2000), forwarding="none")
    expected = 1 - np.exp(-(2**2 - 1) / snr)
    found = outage(book, rl.rayleigh(1, 400_000, seed=1))
    assert found == pytest.approx(expected, abs=3 * np.sqrt(expected / 400_000))


def test_outage_falls_with_the_snr_and_the_bits_and_stays_above_perfect_csi():
    budgets = [rl.SumPower(power) for power in (1, 3, 9)]
    found = np.array([[outage(train(budget, bits)) for bits in (0, 1, 3)] for budget in budgets])
    least = [np.mean(rl.allocate(FRESH, budget, forwarding="block").rate < 2) for budget in budgets]
    assert (np.diff(found, axis=0) < 0).all()
    assert (np.diff(found, axis=1) < 2 * np.sqrt(found[:, 1:] / len(FRESH))).all()
    assert (found[1:, 2] < 0.8 * found[1:, 0]).all() and (found[:, 2] >= least).all()


def test_no_flat_pair_of_blocks_does_better_under_peak_budgets():
    def flat(listens, sends):
        relayed, relay = np.arange(4) < listens, np.arange(4) < sends
        powers = np.full(4, 0.5), 2 * ~relay / max(4 - sends, 1), 2 * relay / sends
        carried = rl.stream_rates(rl.Allocation(range(4), relayed, *powers, "block"), FRESH)
        return min(np.mean((carried < [r, 2 - r]).any(axis=1)) for r in np.linspace(0, 2, 21))

    book = train(rl.PeakPower(2, 2), 0)
    reference.check_allocation(book.codewords, book.budget, "enhanced")
    assert book.rates.sum() == pytest.approx(2)
    assert outage(book) < 1.05 * min(itertools.starmap(flat, itertools.product((2, 3, 4), (1, 2, 3, 4))))


def test_with_a_table_every_codeword_reaches_the_target_and_beats_one_for_goodput():
    book, other = (
        train(rl.SumPower(12), 1, mcs="cqi1"),
        train(rl.SumPower(12), 1, mcs="cqi1", target_rate=None),
    )
    assert (book.rates.sum(axis=1) >= 2).all()
    assert outage(book) < 0.7 * outage(other)


def test_training_for_the_delay_lowers_the_outage_after_it():
    earlier, later = (
        rl.tdl("TDL-C", 4, 6000, 3e-6, seed=s, doppler=100, snapshot_interval=1e-3) for s in (1, 2)
    )
    prompt, late = (train(rl.SumPower(6), 3, earlier, delay=delay) for delay in (0, 3))
    assert outage(late, later, delay=3) < 0.8 * outage(prompt, later, delay=3)


def test_the_destination_selects_the_widest_margin_and_a_file_keeps_that(tmp_path):
    off = np.zeros((2, 2))
    words = rl.Allocation([[0, 1]] * 2, off, [[3, 0], [0, 3]], off, off, "none")
    rl.Codebook(words, rl.SumPower(3), rates=[0.5], target_rate=0.5).save(tmp_path / "book.json")
    book, channel = rl.Codebook.load(tmp_path / "book.json"), rl.Channel([1, 5], [0, 0], [0, 0])
    assert (book.objective, book.target_rate, book.select(channel)) == ("outage", 0.5, 1)
    assert rl.Codebook(words, rl.SumPower(3), rates=[0.5]).select(channel) == 0


@pytest.mark.parametrize("text", ["60 kbit/s", "0.06Mbit/s", "0,06 Mbps", "6e4 b/s", "2"])
def test_a_target_may_have_a_unit(text):
    book = train(rl.SumPower(4), 0, rl.tdl("TDL-C", 2, 9), target_rate=text, method="rate-only")
    assert book.target_rate == pytest.approx(2)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"forwarding": "pair"}, "use the forwarding block or none"),
        ({"objective": "goodput"}, "or leave the target out"),
        ({"objective": "outage", "target_rate": None}, "needs a target_rate"),
        ({"target_rate": 0}, "target_rate must be above 0"),
        ({"target_rate": "5 Mbit/s"}, "needs the subcarrier spacing"),
        ({"target_rate": "5 MB/s"}, "or with kbit/s, Mbit/s or Gbit/s"),
        ({"target_rate": "1,500 kbit/s"}, "must be a number"),
        ({"target_rate": 23, "mcs": "nr1"}, "carries only 22.2"),
    ],
)
def test_what_cannot_be_trained_is_refused(settings, message):
    with pytest.raises(rl.InputError, match=message):
        train(rl.SumPower(4), 1, **settings)


def test_sizing_gives_shares_of_the_availability_beside_no_relay():
    settings = {"bits": [0, 2], "forwarding": "block", "target_rate": 2, "baselines": True}
    sizing, test = rl.size_codebook(TRAINING, rl.SumPower(3), **settings), TRAINING[1600:]
    reached = np.mean(rl.allocate(test, rl.SumPower(3), forwarding="block").rate >= 2)
    for row in sizing.rows:
        assert row.outage.value == pytest.approx(outage(row.codebook, test))
        assert row.share.value == pytest.approx((1 - row.outage.value) / reached)
        assert row.no_relay_share.value < row.share.value
        assert row.no_feedback_share == sizing.rows[0].share
        cheaper = rl.SumPower(3 * 10 ** (-row.loss_db.value / 10))
        as_often = np.mean(rl.allocate(test, cheaper, forwarding="block").rate >= 2)
        assert as_often == pytest.approx(1 - row.outage.value, abs=0.03)
