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
    index, rates = np.empty((channel.snapshots, book.subbands), np.int64), np.zeros(channel.snapshots)
    if scoring not in book._selectors:  # kept, since an outer loop selects for a few snapshots at a time
        book._selectors[scoring] = _selectors(book, scoring)
    with running(workers, progress=False):
        for subband, (band, codewords) in enumerate(book._selectors[scoring]):
            links, is_rated = band_links(channel, band), codewords.named is not None
            index[:, subband], scores = codewords.select(Draws.all_of(links))
            rates += (
                _carried(codewords.words, index[:, subband], links) if is_rated and with_rates else scores
            )
    return index.reshape(-1, *book._index_shape), rates


def _selectors(book: Any, scoring: str) -> list[tuple[Ints, Codewords]]:
    """Each subband's subcarriers, and its codewords as the destination judges them."""
    check_together(scoring=scoring, forwarding=book.forwarding, objective=book.objective)
    named = book.rates if book.mcs is None else book.mcs_index
    named, found = named if book.thresholds is None else book.thresholds, []
    for subband, band in enumerate(book.bands):
        streams = np.append(band, book.subcarriers + band) if book.subbands > 1 else slice(None)
        words, own = book.band_codewords(subband), None if named is None else named[:, streams]
        found.append((band, Codewords.of(words, book._goal, own, book.mcs, None, book.protocol, scoring)))
    return found


def _carried(words: Allocation, index: Ints, links: Links) -> Floats:
    def part(start: int, stop: int) -> Floats:
        return np.asarray(rate(words[index[start:stop]], Channel(*(link[start:stop] for link in links))))

    return np.concatenate(map_chunks(part, len(index), _GAINS_AT_A_TIME // links[0].shape[1], None))


def usage_of(index: Any, size: int) -> Floats:
    """The fraction of these indices that name each of `size` codewords."""
    return np.asarray(np.bincount(np.ravel(index), minlength=size) / np.size(index))
