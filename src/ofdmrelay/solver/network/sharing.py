"""What each forwarding brings to the general solver: its uses, and how they compete for subcarriers."""

from collections.abc import Callable
from pkgutil import resolve_name
from typing import NamedTuple

import numpy as np

from ofdmrelay.model.forwarding import FORWARDINGS
from ofdmrelay.model.network_allocation import NONE
from ofdmrelay.solver.network.choices import ByAssignment, BySubcarrier, Choices
from ofdmrelay.solver.network.problem import Problem
from ofdmrelay.solver.network.uses import Uses, join, make_uses
from ofdmrelay.support.arrays import Bools
from ofdmrelay.support.errors import InputError


class Sharing(NamedTuple):
    """`size` is the `formula` in K, U and N with which the memory grows, and `most` is the limit on it."""

    uses: Callable[[Problem], Uses]
    choices: type[Choices]
    size: Callable[[int, int, int], int]
    formula: str
    most: int
    phases_alike: bool = False  # whether phase 2 is a copy of phase 1


def _direct(problem: Problem, wanted: Bools | bool = True) -> Uses:
    """The source to a user in phase 1."""
    user, m = np.nonzero((problem.gains[0] > 0) & wanted)
    return make_uses(problem, (m, NONE, NONE, user), (1, 0), problem.caps[0, m])


def _new_data(problem: Problem) -> Uses:
    """The source to a user in phase 2."""
    sd = problem.gains[1]
    user, n = np.nonzero((sd > 0) & problem.protocol.sends_new_data)
    return make_uses(problem, (NONE, n, NONE, user), (0, 1), sd[user, n] * problem.caps[1, n])


def _hops(problem: Problem) -> tuple[Bools, Bools]:
    """By relay, user and subcarrier: where the relay hears more than the user, and where it reaches it."""
    sd, _, sr, rd = problem.gains
    hears, reaches = sr[:, None] > sd, rd > 0
    return hears & reaches.any(axis=2, keepdims=True), reaches & hears.any(axis=2, keepdims=True)


def _outdone(problem: Problem, relay: int, user: int) -> Bools:
    """The pairs (m, n) on which another relay and user get as much from the same powers, at the same prices.

    No optimum needs those. The test on rd is strict, so that two links cannot rule out each other.
    """
    sd_1, sd_2, sr, rd = problem.gains
    rivals = (problem.price_index[2] == problem.price_index[2, relay])[:, None]
    k, u = np.nonzero(rivals & (problem.weights >= problem.weights[user]))
    first = (sr[k] >= sr[relay]) & (sd_1[u] >= sd_1[user])
    second = (rd[k, u] > rd[relay, user]) & ((sd_2[u] >= sd_2[user]) | (not problem.protocol.joins_relay))
    return np.asarray(first.T.astype(np.float32) @ second > 0)


def _pair_uses(problem: Problem) -> Uses:
    """A relayed pair has the SNR sd·p + S, as long as the relay decodes: S ≤ (sr - sd)·p.

    So (p, S) lies in a cone, which a mask cuts to a trapezium. The term is largest on an edge. The edge
    S = 0 is the direct use, and each other edge is a use here.
    """
    (sd, _, sr, rd), (hears, reaches) = problem.gains, _hops(problem)
    wanted = hears[..., None] & reaches[..., None, :]
    for link in np.ndindex(wanted.shape[:2]):
        wanted[link] &= ~_outdone(problem, *link)
    relay, user, m, n = np.nonzero(wanted)
    place, lead = (m, n, relay, user), sr[relay, m] - sd[user, m]
    most_power = problem.caps[0, m]
    most_snr = np.minimum(lead * most_power, rd[relay, user, n] * problem.caps[2, n])
    edges = [make_uses(problem, place, (1, lead), most_snr / lead)]
    if problem.budget.mask:
        # An edge at a cap that is infinite does not exist, and is dropped below.
        with np.errstate(invalid="ignore"):
            corner = most_snr / lead
            edges.append(make_uses(problem, place, (1, 0), most_power - corner, (corner, most_snr)))
        edges.append(make_uses(problem, place, (0, 1), most_snr, (most_power, 0)))
        edges = [edge.pick(np.isfinite(edge.start[0]) & (edge.length > 0)) for edge in edges]
        edges = [edge.pick(edge.gains[0] + edge.slope[1] > 0) for edge in edges]  # the SNR must grow along it
    return join([_direct(problem), _new_data(problem), *edges])


def _block_uses(problem: Problem) -> Uses:
    """A subcarrier that a relay hears better than the user never loses by joining that relay's block."""
    hears, reaches = _hops(problem)
    relay, user, m = np.nonzero(hears)
    data = make_uses(problem, (m, NONE, relay, user), (1, 0), problem.caps[0, m], in_block=True)
    relay, user, n = np.nonzero(reaches)
    most_snr = problem.gains[3][relay, user, n] * problem.caps[2, n]
    parity = make_uses(problem, (NONE, n, relay, user), (0, 1), most_snr, in_block=True)
    return join([_direct(problem, hears.sum(axis=0) == 0), _new_data(problem), data, parity])


PAIR = Sharing(_pair_uses, ByAssignment, lambda k, u, n: k * u * n * n, "K·U·N²", 10**7)
BLOCK = Sharing(_block_uses, BySubcarrier, lambda k, u, n: (k * u) ** 2 * n, "(K·U)²·N", 5 * 10**6)
NO_RELAY = Sharing(_direct, BySubcarrier, lambda k, u, n: u * n, "U·N", 2**21, phases_alike=True)


def sharing_of(forwarding: str) -> Sharing:
    """The one that the forwarding of this name points to."""
    sharing: Sharing = resolve_name(FORWARDINGS[forwarding].sharing)
    return sharing


def check_size(forwarding: str, relays: int, users: int, subcarriers: int) -> None:
    """Refuse a network that is too large for its subcarriers to be shared."""
    sharing = sharing_of(forwarding)
    if (size := sharing.size(relays, users, subcarriers)) > sharing.most:
        raise InputError(
            f"sharing subcarriers with {forwarding} forwarding is limited to {sharing.formula} = "
            f'{sharing.most:,}, but this network has {size:,}; group its subcarriers, or use selection="band"'
        )
