"""Which codeword the destination picks."""

from typing import Any

import numpy as np

from ofdmrelay.feedback.checks import SCORINGS
from ofdmrelay.feedback.codebook.rated import Rated
from ofdmrelay.feedback.codebook.records import as_scored, to_words
from ofdmrelay.feedback.codebook.scoring import Draws, Links, best_words
from ofdmrelay.feedback.codebook.subbands import band_links
from ofdmrelay.model import Channel, rate
from ofdmrelay.model.channel import check_channel
from ofdmrelay.model.compatibility import check_together
from ofdmrelay.model.phases import nats_to_rate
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
    named = named if book.thresholds is None else book.thresholds
    with running(workers, progress=False):
        for subband, band in enumerate(book.bands):
            streams = np.append(band, book.subcarriers + band) if book.subbands > 1 else slice(None)
            words = Rated(
                book.band_codewords(subband), None if named is None else named[:, streams], book.mcs
            )
            links = band_links(channel, band)
            index[:, subband], part = _in_band(words, links, book.protocol, scoring, with_rates)
            rates += part
    return index.reshape(-1, *book._index_shape), rates


def _in_band(book: Rated, links: Links, protocol: str, scoring: str, with_rates: bool) -> tuple[Ints, Floats]:
    """For each snapshot, the index to send and, if `with_rates`, the rate that its codeword can carry."""
    if book.levels is None and book.words.forwarding == "pair":
        records = as_scored(to_words(book.words), protocol, scoring)
        index, nats = best_words(Draws.all_of(links), records, scoring == "paper", None)
        return index, nats_to_rate(nats)
    index, worth = book.select(Draws.all_of(links))
    if book.levels is None or not with_rates:
        return index, worth

    def carried(start: int, stop: int) -> Floats:
        return np.asarray(rate(book.words[index[start:stop]], Channel(*(link[start:stop] for link in links))))

    return index, np.concatenate(map_chunks(carried, len(index), _GAINS_AT_A_TIME // links[0].shape[1], None))
