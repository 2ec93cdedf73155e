"""Training a gain quantiser: the bit allocation by trial, and the levels by the Lloyd-Max algorithm."""

from dataclasses import dataclass

import numpy as np

from ofdmrelay.feedback.checks import check_protocol
from ofdmrelay.feedback.codebook.subbands import contiguous, fades_alike
from ofdmrelay.feedback.quantised import GainQuantiser, LinkQuantiser, band_means, relative_to
from ofdmrelay.model import Budget, Channel
from ofdmrelay.model.budget import check_budget
from ofdmrelay.model.channel import batch_links, check_channel
from ofdmrelay.model.compatibility import check_together
from ofdmrelay.model.forwarding import FORWARDINGS
from ofdmrelay.model.limits import MAX_SUBCARRIERS
from ofdmrelay.support.arrays import Floats, Ints
from ofdmrelay.support.checks import choice, whole
from ofdmrelay.support.progress import progress_line

_MAX_LINK_BITS = 8
_SPLITS = [(0, 1, 0), (1, 0, 0), (0, 0, 1), (1, 1, 0), (0, 1, 1), (1, 0, 1), (2, 0, 0), (0, 2, 0), (1, 1, 1)]
_SPLITS += [(2, 1, 1), (1, 2, 1), (2, 2, 1), (2, 2, 2), (3, 3, 3), (4, 4, 4), (6, 6, 6), (8, 8, 8)]
# Levels for (sd, sr, rd) are means of this power of the gain. The senders trust them fully, and a relayed
# pair gets the weaker of two hops, so a low power, which is cautious, often does better than the mean.
_CAUTIONS = [(1.0, 1.0, 1.0), (0.25, 0.25, 0.25), (1.0, 0.25, 0.25), (0.25, 0.25, 1.0), (1.0, 0.25, 1.0)]
_TRIAL_GAINS, _TRIAL_WIDTH = 2**15, 32
_LLOYD_MAX_STEPS = 30
_FITTED_MEANS = 2**18


def train_gain_quantiser(
    channel: Channel,
    budget: Budget,
    bits: int,
    protocol: str = "enhanced",
    *,
    forwarding: str = "pair",
    workers: int | None = None,
    progress: bool = False,
) -> GainQuantiser:
    """The best way found to spend at most `bits` bits a snapshot on quantised subband gains.

    Splits of the bits over subbands and links, and then more or less cautious levels, are tried on a
    sample of the training snapshots. The one with the highest rate is fitted to all of them.

    Args:
        bits: All the bits of one snapshot, over its subbands and links.
        channel, budget, protocol, workers, progress: As for `train_codebook`.
        forwarding: "pair", "block" or "amplify".

    >>> from ofdmrelay import SumPower, rayleigh
    >>> quantiser = train_gain_quantiser(rayleigh(2, draws=500), SumPower(2), bits=6)
    >>> quantiser.feedback_bits, quantiser.rate(rayleigh(2, draws=10, seed=1)).shape
    (6, (10,))
    """
    check_channel(channel)
    check_together(scheme="quantised gains", mask=check_budget(budget).mask)
    rules = check_protocol(protocol), choice("forwarding", forwarding, FORWARDINGS)
    bits = whole("bits", bits, 0, 3 * _MAX_LINK_BITS * MAX_SUBCARRIERS)
    alike = fades_alike(channel)
    layouts = [(1, (0, 0, 0))]
    layouts += [
        (min(bits // sum(split), channel.subcarriers), split) for split in _SPLITS if sum(split) <= bits
    ]
    sample = _sample(channel, max(subbands for subbands, _ in layouts))
    share, trials = budget.scaled(sample.subcarriers / channel.subcarriers), len(layouts) + 3 * len(_CAUTIONS)
    with progress_line("Trying quantisers" if progress else None, trials) as advance:

        def rate_of(plan: _Plan) -> float:
            advance(1)
            return float(_fit(sample, share, rules, alike, plan).rate(sample, workers=workers).mean())

        plans = sorted((_Plan(*layout, _CAUTIONS[1]) for layout in layouts), key=rate_of, reverse=True)
        best = max((_Plan(p.subbands, p.link_bits, c) for p in plans[:3] for c in _CAUTIONS), key=rate_of)
    return _fit(channel, budget, rules, alike, best)


@dataclass(frozen=True)
class _Plan:
    subbands: int
    link_bits: tuple[int, ...]
    caution: tuple[float, ...]


def _sample(channel: Channel, subbands: int) -> Channel:
    """For trying plans: a few snapshots and, in a wide band, evenly spread subcarriers."""
    width = min(channel.subcarriers, max(_TRIAL_WIDTH, 4 * subbands))
    count = min(channel.snapshots, max(32, _TRIAL_GAINS // width))
    rows = np.arange(count) * channel.snapshots // count
    columns = (2 * np.arange(width) + 1) * channel.subcarriers // (2 * width)
    return Channel(*(link[np.ix_(rows, columns)] for link in batch_links(channel)))


def _fit(channel: Channel, budget: Budget, rules: tuple[str, str], alike: bool, plan: _Plan) -> GainQuantiser:
    subband_of = contiguous(channel.subcarriers, plan.subbands)
    links = zip(batch_links(channel), plan.link_bits, plan.caution, strict=True)
    quantisers = tuple(_fit_link(gains, subband_of, bits, power, alike) for gains, bits, power in links)
    return GainQuantiser(budget, subband_of, plan.link_bits, quantisers, *rules)


def _fit_link(gains: Floats, subband_of: Ints, bits: int, power: float, alike: bool) -> LinkQuantiser:
    profile = np.full(gains.shape[1], gains.mean()) if alike else gains.mean(axis=0)
    relative = relative_to(gains[:: max(1, len(gains) * (subband_of[-1] + 1) // _FITTED_MEANS)], profile)
    means = band_means(relative, subband_of).ravel()
    edges = _lloyd_max(np.sqrt(np.sort(means)), 2**bits) ** 2
    cells = np.searchsorted(edges, means)
    counts = np.bincount(cells, minlength=2**bits)
    moments = np.bincount(cells, band_means(relative**power, subband_of).ravel(), 2**bits)
    used = np.flatnonzero(counts)
    return LinkQuantiser(
        profile, edges, np.interp(np.arange(2**bits), used, (moments[used] / counts[used]) ** (1 / power))
    )


def _lloyd_max(ordered: Floats, levels: int) -> Floats:
    """The edges between the cells with the least squared error, from cells of equal size."""
    sums = np.concatenate([[0.0], ordered.cumsum()])
    edges = ordered[np.arange(1, levels) * len(ordered) // levels]
    for _ in range(_LLOYD_MAX_STEPS if levels > 1 else 0):
        ends = np.concatenate([[0], np.searchsorted(ordered, edges, side="right"), [len(ordered)]])
        if (np.diff(ends) == 0).any():
            break
        centres = np.diff(sums[ends]) / np.diff(ends)
        edges = (centres[1:] + centres[:-1]) / 2
    return edges
