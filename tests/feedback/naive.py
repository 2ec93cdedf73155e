"""Slow, plainly right twins of the codebook kernels."""

import numpy as np

import ofdmrelay as rl
from tests import reference


def random_words(count, subcarriers, total, rng, protocol="enhanced"):
    """Feasible allocations with every kind of pair, some of them off."""
    shape = count, subcarriers
    pairing = rng.permuted(np.broadcast_to(np.arange(subcarriers), shape), axis=1)
    relayed = rng.random(shape) < 0.6
    first, second = rng.random((2, *shape)) * (rng.random(shape) < 0.9) * total / (2 * subcarriers)
    power_2, relay_power = np.zeros((2, *shape))
    np.put_along_axis(power_2, pairing, second * ~relayed * (protocol == "enhanced"), axis=1)
    np.put_along_axis(relay_power, pairing, second * relayed, axis=1)
    return rl.Allocation(pairing, relayed, first, power_2, relay_power)


def rate_table(words, channel):
    """Physical rates of shape (codewords, snapshots)."""
    return np.array([rl.rate(words[k], channel) for k in range(len(words.pairing))])


def paper_rate(word, snapshot, protocol):
    """Eq. (23), with the gain of eq. (9) and the mode of eq. (4)."""
    bits = 0.0
    for m, n in enumerate(word.pairing):
        sd, sr, rd = snapshot.sd[m], snapshot.sr[m], snapshot.rd[n]
        if word.relayed[m] or protocol == "selective":
            gain = sr * rd / (sr + rd - sd) if min(sr, rd) > sd else sd
            bits += np.log2(1 + gain * (word.source_power_1[m] + word.relay_power[n]))
        else:
            bits += np.log2((1 + sd * word.source_power_1[m]) * (1 + snapshot.sd[n] * word.source_power_2[n]))
    return bits / 2


def algorithm_2(table, chosen, tolerance):
    """On the whole table of candidates against draws, from the candidates `chosen`. No cell may empty."""
    rates = [table[chosen].max(axis=0).mean()]
    while len(rates) < 2 or rates[-1] - rates[-2] > tolerance:
        cells = table[chosen].argmax(axis=0)
        assert len(set(cells)) == len(chosen)
        chosen = [table[:, cells == cell].mean(axis=1).argmax() for cell in range(len(chosen))]
        rates.append(table[chosen].max(axis=0).mean())
    return chosen, rates


def check_book(book, channel):
    """Every codeword and every selection is feasible, and `rate` is what the selection really carries."""
    reference.check_allocation(book.codewords, book.budget, book.protocol)
    selected = book[book.select(channel, scoring="physical")]
    reference.check_allocation(selected, book.budget, book.protocol)
    rates = book.rate(channel, scoring="physical")
    np.testing.assert_allclose(rates, rl.rate(selected, channel), rtol=1e-12, atol=1e-300)
    assert (np.diff(book.training.rate) >= -1e-12 * book.training.rate[-1]).all()
    assert np.isfinite(book.training.rate).all()


def same_words(one, other):
    return all(
        np.array_equal(array, vars(other.codewords)[name]) for name, array in vars(one.codewords).items()
    )
