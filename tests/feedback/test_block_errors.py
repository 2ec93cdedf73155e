"""With an MCS table, goodput is an expected value and outage a probability."""

import itertools

import numpy as np
import pytest

import ofdmrelay as rl
from ofdmrelay.model.delivery import Delivery

TRAINING, FRESH, BUDGET = rl.rayleigh(3, 300), rl.rayleigh(3, 200, seed=1), rl.SumPower(30)
THRESHOLD = 10 ** (-rl.decoding_margin_db(9, 1.0) / 10)


@pytest.mark.parametrize("forwarding", ["pair", "block"])
def test_each_receiver_at_its_threshold_loses_a_tenth(forwarding):
    word = rl.Allocation([0], [True], [1], [0], [0], forwarding)
    book = rl.Codebook([word], BUDGET, mcs="nr1", mcs_index=[[9, -1]])
    sd, sr = THRESHOLD * np.array([[[1], [9], [1], [9], [0.5]], [[9], [1], [1], [9], [9]]])
    delivered = book.goodput(rl.Channel(sd, sr, 0 * sd)) / book.rates.sum()
    assert delivered == pytest.approx([0.9, 0.9, 0.81, 1, 0], abs=0.005)


@pytest.mark.filterwarnings("ignore:the gains of")
def test_a_block_at_its_threshold_is_in_outage_one_time_in_ten(cli):
    word = rl.Allocation([0], [False], [1], [1], [0], "none")
    rl.Codebook([word], BUDGET, mcs="nr1", mcs_index=[[9]], target_rate=1).save("book.json")
    rl.write_channel("link.npz", steady := rl.Channel(*np.full((3, 40, 1), THRESHOLD)))
    for command in (
        ("link", "link.npz", "--codebook", "book.json"),
        ("codebook", "select", "book.json", "link.npz"),
    ):
        found = cli(*command, "--json").json
        assert found["outage_interval"][0] < found["outage"] == pytest.approx(0.1, abs=0.003)
    scheme = {"method": "uniform", "forwarding": "none", "mcs": "nr1"}
    spec = {"channel": steady, "sweep": {"power": [2]}, "scheme": [scheme], "target_rate": 1.3}
    assert rl.run_study(spec, "study")[0]["outage"] == pytest.approx(0.1, abs=0.003)


@pytest.mark.parametrize(("streams", "tolerance"), [(2, 1e-12), (6, 1e-12), (10, 0.03)])
def test_outage_against_every_outcome(streams, tolerance):
    rates, bler = np.random.default_rng(0).random((2, 20, streams))
    passed = np.array(list(itertools.product([0, 1], repeat=streams)))
    chances = np.where(passed, 1 - bler[:, None], bler[:, None]).prod(axis=2)
    exact = (chances * (rates @ passed.T < streams / 5)).sum(axis=1)
    assert Delivery(rates, bler).outage(streams / 5) == pytest.approx(exact, abs=tolerance)
    assert Delivery(rates, bler).outage() == pytest.approx(chances[:, 0])


@pytest.mark.parametrize(("forwarding", "target"), [("pair", None), ("block", None), ("block", 3)])
def test_selection_takes_the_best_expected_value_in_a_batch_and_alone(forwarding, target):
    words = rl.allocate(TRAINING[:8], BUDGET, forwarding=forwarding).allocation
    index = rl.choose_mcs(words, TRAINING[:8], margin_db=2).index
    book = rl.Codebook(words, BUDGET, mcs="nr1", mcs_index=index, target_rate=target)
    each = [Delivery.of(words[k], FRESH, index[k], book.mcs) for k in range(8)]
    values = np.array([one.goodput for one in each])
    if target:  # all streams must get through
        values = np.array(
            [np.where(d.rates > 0, 1 - d.bler, 1).prod(1) * (d.rates.sum(1) >= target) for d in each]
        )
    chosen = book.select(FRESH)
    assert values[chosen, np.arange(len(FRESH))] == pytest.approx(values.max(axis=0))
    assert len(set(chosen)) > 2 and (book.select(FRESH[:9]) == chosen[:9]).all()


@pytest.mark.parametrize("forwarding", ["pair", "block"])
def test_a_margin_is_that_much_less_snr_and_is_saved(forwarding, tmp_path):
    settings = {"method": "rate-only", "forwarding": forwarding, "mcs": "cqi1"}
    rl.train_codebook(TRAINING, BUDGET, 2, **settings, margin_db=3).save(tmp_path / "book.json")
    weaker = [rl.Channel(*(link / 10**0.3 for link in (c.sd, c.sr, c.rd))) for c in (TRAINING, FRESH)]
    expected = rl.train_codebook(weaker[0], BUDGET, 2, **settings).goodput(weaker[1])
    assert rl.Codebook.load(tmp_path / "book.json").goodput(FRESH) == pytest.approx(expected, abs=1e-6)


def test_the_commands_take_the_margin_and_give_it_to_the_cqi_too(cli):
    rl.write_channel("link.npz", TRAINING)
    link = "link.npz", "--forwarding", "none", "--mcs", "nr1", "--json"
    train = "codebook", "train", "--bits", 1, "--method", "rate-only", "--out", "book.json"
    for command, figure in (
        (("allocate", "--method", "uniform"), lambda f: f["mean_mcs_rate"]),
        (train, lambda f: f["held_out"]["cqi_goodput"]),
    ):
        found = cli(*command, *link, "--power", 100, "--margin-db", 10).json
        assert found["margin_db"] == 10
        assert figure(found) == pytest.approx(figure(cli(*command, *link, "--power", 10).json), rel=1e-6)
    assert "--mcs is missing" in cli("allocate", "link.npz", "--power", 1, "--margin-db", 1).err
    with pytest.raises(rl.InputError, match="mcs is missing"):
        rl.train_codebook(TRAINING, BUDGET, 1, margin_db=1)
    with pytest.raises(rl.InputError, match="margin_db must not be negative"):
        rl.McsTable([2], [0.5], margin_db=-1)
