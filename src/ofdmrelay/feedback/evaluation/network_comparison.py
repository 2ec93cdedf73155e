"""Whether the relays of a network pay, and whether sharing its subcarriers does."""

from typing import Any

import numpy as np

from ofdmrelay.feedback.evaluation.comparison import Comparison, Contender, forwarding_label
from ofdmrelay.feedback.network import serve, served_links
from ofdmrelay.feedback.training.train import train
from ofdmrelay.model import Budget
from ofdmrelay.model.compatibility import check_together, refusal
from ofdmrelay.model.forwarding import FORWARDINGS
from ofdmrelay.model.mcs_streams import choose_mcs
from ofdmrelay.model.network import SELECTIONS, Network
from ofdmrelay.model.network_allocation import single_link
from ofdmrelay.solver import allocate
from ofdmrelay.support.arrays import Floats
from ofdmrelay.support.threads import shows_progress

_WORDS = {"subcarrier": "shared subcarriers", "band": "whole band"}


def compare_network(
    network: Network, budget: Budget, asked: Comparison, weights: Any, selection: str | None
) -> tuple[dict[str, Contender], Network]:
    """As `compare`. Without a `selection`, each forwarding gets all that it can have."""
    training, test = asked.split(network)
    names = asked.names([name for name, kind in FORWARDINGS.items() if kind.sharing], budget)
    codebooks = asked.codebooks(names, len(network) - len(test), test, budget)
    for name in names:
        check_together(selection=selection, forwarding=name, protocol=asked.protocol, mcs=asked.mcs)
    found = {
        f"{name}-{way}": _solved(test, budget, asked, name, weights, way)
        for way in ([selection] if selection else SELECTIONS)
        for name in names
        if not refusal(selection=way, forwarding=name, mcs=asked.mcs)
    }
    for name, settings in codebooks.items():
        assert training is not None
        book = train(served_links(training, budget, weights, asked.protocol, name), budget, settings)
        served = serve(book, test, weights)
        rates = served.by_user(served.decision.required_delivery(served.link(test)).goodput)
        own = _contender(name, "band", rates, None if isinstance(weights, str) else served.weights)
        bits = served.feedback_bits(book.feedback_bits)
        found[f"{name}-codebook"] = own._replace(protocol=asked.protocol, feedback_bits=bits)
    return found, test


def _solved(test: Network, budget: Budget, asked: Comparison, name: str, weights: Any, way: str) -> Contender:
    found: Any = allocate(
        test,
        budget,
        asked.protocol,
        forwarding=name,
        weights=weights,
        selection=way,
        progress=shows_progress(),
    )
    rates, is_fair = found.user_rates, isinstance(weights, str)
    if asked.mcs is not None:
        coded = choose_mcs(*single_link(found.allocation, test), asked.mcs).goodput
        rates = coded[:, None] * (rates > 0)
    own = _contender(name, way, rates, None if is_fair else found.weights)._replace(protocol=asked.protocol)
    return own if is_fair else own._replace(upper_bound=found.upper_bound, status=found.status)


def _contender(name: str, way: str, user_rates: Floats, weights: Floats | None) -> Contender:
    """Fair weights differ from row to row, so those rows have the plain sum."""
    rate = user_rates.sum(axis=1) if weights is None else user_rates @ weights
    label = f"{forwarding_label(name)}, {_WORDS[way]}"
    return Contender(label, float(np.mean(rate)), rate, forwarding=name, user_rates=user_rates.mean(axis=0))
