"""Which codeword the destination picks."""

from typing import Any

import numpy as np

from ofdmrelay.feedback.checks import SCORINGS
from ofdmrelay.feedback.codebook.codewords import Codewords
from ofdmrelay.feedback.codebook.scoring import Draws, Links
from ofdmrelay.feedback.codebook.subbands import band_links
from ofdmrelay.model import Allocation, Channel, rate
from ofdmrelay.model.channel import check_channel
from ofdmrelay.model.compatibility import check_together
from ofdmrelay.support.arrays import Floats, Ints
from ofdmrelay.support.checks import choice
from ofdmrelay.support.errors import InputError
from ofdmrelay.support.threads import map_chunks, running

_GAINS_AT_A_TIME = 2**16


def best_codewords(
    book: Any, channel: Channel, scoring: str | None, workers: int | None, with_rates: bool = True
) -> tuple[Ints, Floats]:
    """A Codebook's `select` and `rate` for a batch, from one pass. One snapshot counts as a batch of one."""
    scoring = book.scoring if scoring is None else choice("scoring", scoring, SCORINGS)
    if check_channel(channel).subcarriers != book.subcarriers:
        raise InputError(
            f"the codebook is for {book.subcarriers} subcarriers, but the channel has {channel.subcarriers}"
        )
    check_together(scoring=scoring, forwarding=book.forwarding, objective=book.objective)
    index, rates = np.empty((channel.snapshots, book.subbands), np.int64), np.zeros(channel.snapshots)
    named = book.rates if book.mcs is None else book.mcs_index
    with running(workers, progress=False):
        for subband, band in enumerate(book.bands):
            streams = np.append(band, book.subcarriers + band) if book.subbands > 1 else slice(None)
            own, thresholds = (None if one is None else one[:, streams] for one in (named, book.thresholds))
            words, links = book.band_codewords(subband), band_links(channel, band)
            codewords = Codewords.of(words, book._goal, own, book.mcs, thresholds, book.protocol, scoring)
            index[:, subband], scores = codewords.select(Draws.all_of(links))
            rates += _carried(words, index[:, subband], links) if own is not None and with_rates else scores
    return index.reshape(-1, *book._index_shape), rates


def _carried(words: Allocation, index: Ints, links: Links) -> Floats:
    def part(start: int, stop: int) -> Floats:
        return np.asarray(rate(words[index[start:stop]], Channel(*(link[start:stop] for link in links))))

    return np.concatenate(map_chunks(part, len(index), _GAINS_AT_A_TIME // links[0].shape[1], None))


def usage_of(index: Any, size: int) -> Floats:
    """The fraction of these indices that name each of `size` codewords."""
    return np.asarray(np.bincount(np.ravel(index), minlength=size) / np.size(index))
