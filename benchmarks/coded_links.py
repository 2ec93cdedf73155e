"""The links on which the decoder's model is calibrated and checked, and the blocks that codewords send."""

from functools import partial

import numpy as np

import ofdmrelay as rl

PEAKS = rl.PeakPower(source=rl.watts("23 dBm"), relay=rl.watts("30 dBm"))


def outdoors(metres, draws, seed, place=0.4, subcarriers=612, spacing=30e3):
    """The relay stands on the line, at `place` of the way."""
    distance = {"sd": metres, "sr": place * metres, "rd": (1 - place) * metres}
    law = {"carrier_frequency": 3.5e9, "path_loss_exponent": 3.0, "noise_figure_db": 7}
    return rl.tdl("TDL-C", subcarriers, draws, 300e-9, spacing, seed=seed, distance=distance, **law)


def narrow(profile, place, draws, seed):
    return rl.tdl(profile, 96, draws, 100e-9, 60e3, relay_position=place, seed=seed)


# Each has a function of the draws and the seed, a budget, and the tables of the codebook and of the CQI.
LINKS = {
    "150 m": (partial(outdoors, 150), PEAKS, "nr1", "cqi1"),
    "300 m": (partial(outdoors, 300), PEAKS, "nr1", "cqi1"),
    "600 m": (partial(outdoors, 600), PEAKS, "nr1", "cqi1"),
    "800 m": (partial(outdoors, 800, place=0.5, subcarriers=51, spacing=360e3), PEAKS, "nr1", "cqi1"),
    "100 m": (partial(outdoors, 100, place=0.5, subcarriers=51, spacing=360e3), PEAKS, "nr2", "cqi2"),
    "TDL-A": (partial(narrow, "TDL-A", 0.3), rl.SumPower.from_snr_db(8, 96), "nr2", "cqi2"),
}
CALIBRATED = list(LINKS)[:-1]


def codebooks(link, draws=2000):
    """The trained codebook of 4 bits, and the standard's CQI."""
    draw, budget, table, cqi = LINKS[link]
    train = partial(rl.train_codebook, draw(draws, 0), budget, 4, forwarding="block", workers=1)
    return {"trained": train(mcs=table), "CQI": train(mcs=cqi, method="rate-only")}


def blocks(book, channel):
    """For each stream of each codeword in use: its snapshots, rate, MCS and SNRs by subcarrier.

    The SNRs are those at the destination, and for a relayed block also at the relay and of the parity.
    """
    index = book.select(channel, workers=1)
    for number in np.unique(index):
        rows, word = np.flatnonzero(index == number), book[number]
        sd, sr, rd = channel.sd[rows], channel.sr[rows], channel.rd[rows]
        first, second, relay = word.source_power_1, word.source_power_2, word.relay_power
        relayed, direct = word.relayed & (first > 0), ~word.relayed & (first > 0)
        snrs = (
            ((sd * first)[:, relayed], (sr * first)[:, relayed], (rd * relay)[:, relay > 0]),
            (np.hstack([(sd * first)[:, direct], (sd * second)[:, second > 0]]),),
        )
        for rate, entry, snr in zip(book.rates[number], book.mcs_index[number], snrs, strict=True):
            if rate > 0:
                at = book.mcs.index.tolist().index(entry)
                yield rows, rate, (int(book.mcs.bits_per_symbol[at]), float(book.mcs.code_rate[at])), snr
