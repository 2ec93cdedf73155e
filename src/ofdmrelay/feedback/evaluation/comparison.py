"""Whether a relay pays: no relay, each forwarding and the capacity bound on one channel."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ofdmrelay.feedback.evaluation.shares import split_by_time
from ofdmrelay.feedback.settings import TrainingSettings
from ofdmrelay.feedback.training.train import train
from ofdmrelay.model import Budget, Channel
from ofdmrelay.model.compatibility import refusal
from ofdmrelay.model.forwarding import FORWARDINGS
from ofdmrelay.model.link_figures import link_figures
from ofdmrelay.model.mcs import McsTable
from ofdmrelay.model.mcs_streams import choose_mcs
from ofdmrelay.solver import allocate, capacity_bound
from ofdmrelay.support.arrays import Floats
from ofdmrelay.support.threads import shows_progress

NO_RELAY, BOUND = "none", "capacity-bound"
_HELD_OUT = 0.2
_METHODS = {"uniform-direct": "no relay, equal powers", "direct": "no relay, a code for each subcarrier"}


@dataclass(frozen=True)
class Comparison:
    """What to compare. Without `forwardings`, all of them, and a slow one on a sample of the snapshots."""

    protocol: str = "enhanced"
    forwardings: Sequence[str] | None = None
    bits: int | None = None
    mcs: McsTable | None = None


class Contender(NamedTuple):
    """One line of a comparison. The arrays have an entry for each snapshot, or NaN outside a sample.

    `mean_rate` is over all snapshots, and estimated if there was a sample. The bound has no more than `rate`.
    """

    label: str
    mean_rate: float
    rate: Floats
    protocol: str | None = None
    upper_bound: Floats | None = None
    status: NDArray[np.str_] | None = None
    feedback_bits: int | None = None
    forwarding: str | None = None
    link_figures: dict[str, Floats] | None = None  # means over the snapshots, where the gains are per watt


def compare(channel: Channel, budget: Budget, asked: Comparison) -> tuple[dict[str, Contender], Channel]:
    """The contenders by their names in JSON, and the snapshots that all of them were run on."""
    training, test = (None, channel[:]) if asked.bits is None else split_by_time(channel, _HELD_OUT)
    # From the weakest relay to the strongest, after none.
    names = [name for name in FORWARDINGS if name in (NO_RELAY, *(asked.forwardings or FORWARDINGS))]
    names.sort(key=lambda name: (FORWARDINGS[name].uses_relay, FORWARDINGS[name].node_factor))
    codebooks = {
        name: TrainingSettings(
            bits=asked.bits, protocol=asked.protocol, objective="goodput", forwarding=name, mcs=asked.mcs
        ).for_codebook()
        for name in names
        if asked.bits is not None and not refusal(scheme="codebook", forwarding=name)
    }
    for settings in codebooks.values():
        settings.check_draws(channel.subcarriers, len(channel) - len(test), len(test))
    bound = capacity_bound(test, budget, progress=shows_progress())
    found = {
        method: _solved(test, budget, asked, method, "pair", bound)._replace(label=label, forwarding=None)
        for method, label in _METHODS.items()
    }
    for name in names:
        if count := min(
            len(test) if asked.forwardings else FORWARDINGS[name].sample_size(test.subcarriers), len(test)
        ):
            found[name] = _solved(test, budget, asked, "optimal", name, bound, count)
    found[BOUND] = Contender("cut-set bound", float(bound.mean()), bound)
    for name, settings in codebooks.items():
        assert training is not None
        book = train(training, budget, settings)
        goodput, figures = book.goodput(test), link_figures(book.allocate(test), test, mean=True)
        own = Contender(_label(name), goodput.mean(), goodput, asked.protocol, link_figures=figures)
        found[f"{name}-codebook"] = own._replace(feedback_bits=asked.bits, forwarding=name)
    return found, test


def _label(forwarding: str) -> str:
    return "no relay" if forwarding == NO_RELAY else forwarding


def _solved(
    test: Channel,
    budget: Budget,
    asked: Comparison,
    method: str,
    forwarding: str,
    bound: Floats,
    count: int = 0,
) -> Contender:
    """With perfect CSI, on all snapshots or on `count` evenly spread ones."""
    used = "enhanced" if refusal(forwarding=forwarding, protocol=asked.protocol) else asked.protocol
    rows = np.arange(count or len(test)) * len(test) // (count or len(test))
    sample = test if len(rows) == len(test) else test[rows]
    found = allocate(sample, budget, used, method, forwarding=forwarding, progress=shows_progress())
    (rates, bounds), status = np.full((2, len(test)), np.nan), np.full(len(test), "skipped", "U8")
    rates[rows], bounds[rows], status[rows] = found.rate, found.upper_bound, found.status
    if asked.mcs is not None:
        rates[rows] = choose_mcs(found.allocation, sample, asked.mcs).rates.sum(axis=1)
    # A ratio estimator: the share of the bound varies far less than the rate does.
    mean = rates[rows].mean() * (bound.mean() / bound[rows].mean() if bound[rows].any() else 1)
    label = _label(forwarding) + f" ({used})" * (used != asked.protocol)
    figures = link_figures(found.allocation, sample, mean=True)
    return Contender(label, float(mean), rates, used, bounds, status, None, forwarding, figures)
