import numpy as np
import pytest

import ofdmrelay as rl
from ofdmrelay.model.mcs import find_table
from ofdmrelay.model.mcs_streams import mcs_blers, mcs_rates, named_blers

TABLE = rl.McsTable([4, 2, 6, 2, 8, 4], [0.5, 0.2, 0.45, 0.7, 0.8, 0.7], index=[7, 3, 9, 5, 20, 8])
N = 4


def random_allocation(rng, forwarding):
    relayed = rng.random(N) < 0.6
    pairing = np.arange(N) if forwarding == "block" else rng.permutation(N)
    forwards = rng.random(N) < 0.6 if forwarding == "block" else relayed[np.argsort(pairing)]
    power_1, power_2, relay = rng.exponential(8, (3, N)) * (rng.random((3, N)) < 0.8)
    power_2 *= ~forwards if forwarding == "amplify" else 1
    return rl.Allocation(pairing, relayed, power_1, power_2, relay * forwards * relayed.any(), forwarding)


def plain_streams(allocation, channel):
    """For each stream: its symbols, and the copies that each receiver that must decode it gets."""
    a, sd, sr, rd = allocation, channel.sd, channel.sr, channel.rd
    p1, p2, pr = a.source_power_1, a.source_power_2, a.relay_power
    second = (np.sqrt(rd * pr) + np.sqrt(sd * p2)) ** 2
    if a.forwarding == "block":
        block = a.relayed & (p1 > 0)
        direct = [*(sd * p1)[~a.relayed & (p1 > 0)], *(sd * p2)[(pr == 0) & (p2 > 0)]]
        relayed = [[(sr * p1)[block]], [(sd * p1)[block], list(second[pr > 0]) or [0]]]
        return [(block.sum(), relayed), (len(direct), [[direct]])]
    streams = [(p1[m] > 0, [[sd[m] * p1[m]]]) for m in range(N)]
    streams += [(p2[n] > 0, [[sd[n] * p2[n]]]) for n in range(N)]
    for m in np.flatnonzero(a.relayed):
        heard, n = sr[m] * p1[m], a.pairing[m]
        amplified = [[sd[m] * p1[m] + heard * second[n] / (1 + heard + second[n])]]
        decoded = [[heard], [sd[m] * p1[m] + second[n]]]
        streams[m], streams[N + n] = (p1[m] > 0, decoded if a.forwarding == "pair" else amplified), (0, [])
    return streams


@pytest.mark.parametrize("forwarding", ["pair", "amplify", "block"])
def test_against_the_margin_of_each_receiver(forwarding):
    rng, chosen = np.random.default_rng(1), set()
    for channel in rl.rayleigh(N, 8 if forwarding == "block" else 3, seed=2):
        allocation = random_allocation(rng, forwarding)
        choice, blers = rl.choose_mcs(allocation, channel, TABLE), mcs_blers(allocation, channel, TABLE)
        for stream, (symbols, receivers) in enumerate(plain_streams(allocation, channel)):
            expected = [
                bool(symbols)
                and all(rl.decoding_margin_db(mcs, *snrs, table=TABLE) >= 0 for snrs in receivers)
                for mcs in TABLE.index
            ]
            assert (blers[stream] <= np.where(expected, 0.19, 1)).all()  # 10 % at each of two receivers
            assert (blers[stream] >= np.where(expected, 0, 0.098)).all()
            rates = 0.5 * symbols * TABLE.efficiency
            assert mcs_rates(allocation, TABLE)[stream] == pytest.approx(rates)
            assert choice.rates[stream] == pytest.approx((rates * expected).max())
            assert choice.index[stream] == (TABLE.index[np.argmax(rates * expected)] if any(expected) else -1)
        chosen |= set(choice.index)
    assert len(chosen) >= 4


@pytest.mark.parametrize("forwarding", ["pair", "amplify", "block"])
def test_batches_agree_with_single_snapshots_and_stay_below_shannon(forwarding):
    rng, channel, table = np.random.default_rng(3), rl.rayleigh(N, 600, seed=4), find_table("nr2")
    singles = [random_allocation(rng, forwarding) for _ in range(len(channel))]
    names = "pairing", "relayed", "source_power_1", "source_power_2", "relay_power"
    batch = rl.Allocation(*([getattr(one, name) for one in singles] for name in names), forwarding)
    choice = rl.choose_mcs(batch, channel, table)
    for row in (0, 511, 512, 599):
        assert np.array_equal(choice.rates[row], rl.choose_mcs(singles[row], channel[row], table).rates)
        assert np.array_equal(choice.index[row], rl.choose_mcs(singles[row], channel, table).index[row])
    assert (choice.rates <= rl.stream_rates(batch, channel)).all()
    assert np.array_equal(choice.bler <= 0.19, choice.index >= 0)
    below_the_top = choice.index < 27
    assert (named_blers(batch, channel, table, choice.index + below_the_top)[below_the_top] > 0.099).all()


def test_a_blocks_rate_counts_the_sources_subcarriers_however_many_the_relay_uses():
    strong = rl.Channel(*np.full((3, 3), 1e9))
    for relay_power in ([1, 0, 0], [1, 1, 1]):
        allocation = rl.Allocation([0, 1, 2], [1, 1, 1], [1, 1, 0], [0, 0, 0], relay_power, "block")
        assert rl.choose_mcs(allocation, strong).rates == pytest.approx([0.5 * 2 * 6 * 948 / 1024, 0])


def test_a_slower_entry_can_fail_where_a_faster_one_decodes():
    half_dead = rl.Channel(sd=[1e6, 0], sr=[0, 0], rd=[0, 0])
    allocation, table = rl.Allocation([0, 1], [0, 0], [1, 1], [0, 0], [0, 0], "block"), find_table("nr1")
    assert rl.choose_mcs(allocation, half_dead).index.tolist() == [-1, 18]  # 64QAM, a little under rate 1/2
    assert (named_blers(allocation, half_dead, table, [-1, 16]) > 0.999).all()  # 16QAM at rate 0.64
