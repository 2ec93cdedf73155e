"""The uses of a subcarrier, and each one's term of the dual function in closed form.

A *use* is one thing that can be done with a subcarrier, or with a pair of them, for one user. The source
sends the power p in phase 1, and the user receives the SNR S in phase 2. The use's term is the most of

    w·[λ·ln(1 + sr·p) + (1 - λ)·ln(1 + sd·p + S)] - μ1·p - S / (sd/μ2 + rd/μr).

The last part is the least that S costs, with the source and the relay beamforming; a sender that takes no
part has a gain of 0 there. λ is 0 but in a relayed block. That carries the lesser of what the relay and the
user decode, which is at most their mean with the weights λ and 1 - λ.

For each use (p, S) lies on a line segment, start + t·slope with t from 0 to its length. The best t is then
water-filling, or with two logarithms the root of a quadratic.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ofdmrelay.model.network_allocation import NONE
from ofdmrelay.solver.network.problem import Problem
from ofdmrelay.support.arrays import Bools, Floats, Ints


class Uses(NamedTuple):
    """A table with a use in each place of the last axis."""

    first: Ints  # the subcarrier in phase 1, or NONE
    second: Ints  # the subcarrier in phase 2, or NONE
    relay: Ints  # or NONE
    user: Ints
    multipliers: Ints  # the places of its μ1, μ2, μr and λ, shape (4, uses); NONE for a λ of 0
    weight: Floats
    gains: Floats  # sd in phase 1, sd in phase 2, sr and rd, shape (4, uses)
    start: Floats  # p and S, shape (2, uses)
    slope: Floats  # likewise
    length: Floats

    def pick(self, which: Ints | Bools | slice) -> "Uses":
        """Those with these indices, or where this is true."""
        if isinstance(which, slice):
            return Uses._make(column[..., which] for column in self)
        index = np.flatnonzero(which) if which.dtype == bool else which
        return Uses._make(column.take(index, axis=-1) for column in self)

    def rows(self, size: int) -> Ints:
        """The first subcarrier that each takes, with those of phase 2 numbered from `size` on."""
        return np.where(self.first != NONE, self.first, size + self.second)


def join(tables: list[Uses]) -> Uses:
    """One table of all their uses."""
    return Uses._make(np.concatenate(columns, axis=-1) for columns in zip(*tables, strict=True))


def make_uses(
    problem: Problem,
    place: tuple[Any, Any, Any, Ints],
    slope: tuple[ArrayLike, ArrayLike],
    length: ArrayLike,
    start: tuple[ArrayLike, ArrayLike] = (0.0, 0.0),
    in_block: bool = False,
) -> Uses:
    """Uses from their `place`, which is (first, second, relay, user). A number stands for all of them."""
    first, second, relay, user = np.broadcast_arrays(*place)
    (sd_1, sd_2, sr, rd), relayed = problem.gains, relay != NONE
    block = problem.prices + relay * problem.network.users + user if in_block else np.full(len(user), NONE)
    joins = ~relayed | problem.protocol.joins_relay
    gains = [
        sd_1[user, first],
        np.where(second != NONE, sd_2[user, second] * joins, 1.0),  # where S is 0, any gain will do
        sr[relay, first] * in_block,
        rd[relay, user, second] * relayed,
    ]
    line = np.array(np.broadcast_arrays(*start, *slope, length, user)[:5], float)
    multipliers = np.vstack([problem.price_index.take(relay, axis=1), block])
    weight = (problem.weights * (1 + problem.phases_alike) / problem.unit)[user]
    return Uses(
        first, second, relay, user, multipliers, weight, np.array(gains), line[:2], line[2:4], line[4]
    )


class BestPowers:
    """What is best for each use at given multipliers. `term` is what it then adds to the dual function."""

    def __init__(self, uses: Uses, multipliers: Floats) -> None:
        self.uses = uses
        self.multipliers = mu_1, mu_2, mu_r, lam = np.append(multipliers, 0.0).take(uses.multipliers)
        (sd_1, sd_2, sr, rd), (p_start, s_start), (p_slope, s_slope) = uses.gains, uses.start, uses.slope
        self.snr_price = 1 / (sd_2 / mu_2 + rd / mu_r)

        # But for a constant, the term is w·[λ·ln(1 + a·t) + (1 - λ)·ln(1 + b·t) - t / level].
        snr_start, snr_slope = sd_1 * p_start + s_start, sd_1 * p_slope + s_slope
        self.a, self.b = a, b = sr * p_slope, snr_slope / (1 + snr_start)
        level = uses.weight / (mu_1 * p_slope + self.snr_price * s_slope)
        excess = np.maximum(level * (b + lam * (a - b)) - 1, 0)
        best = _positive_root(a * b, a + b - level * a * b, excess) if a.any() else excess / b
        self.t = t = np.minimum(best, uses.length)

        self.power_1, self.snr_2 = p_start + t * p_slope, s_start + t * s_slope
        at_user = np.log1p(snr_start + t * snr_slope)
        self.surplus = uses.weight * (np.log1p(a * t) - at_user)  # what the relay decodes beyond the user
        cost = mu_1 * self.power_1 + self.snr_price * self.snr_2
        self.term: Floats = uses.weight * at_user + lam * self.surplus - cost

    def _powers_per_snr(self) -> tuple[Floats, Floats]:
        """The source's and the relay's power for each unit of S, by maximum-ratio transmission."""
        (_, sd_2, _, rd), (_, mu_2, mu_r, _) = self.uses.gains, self.multipliers
        return sd_2 * (self.snr_price / mu_2) ** 2, rd * (self.snr_price / mu_r) ** 2

    def powers(self) -> Floats:
        """The source's power in each phase and the relay's, of shape (3, uses)."""
        source, relay = self._powers_per_snr()
        return np.array([self.power_1, self.snr_2 * source, self.snr_2 * relay])

    def gradient(self) -> Floats:
        """Of each term in its four multipliers, by Danskin's theorem: shape (4, uses)."""
        return np.vstack([-self.powers(), self.surplus])

    def hessian(self) -> Floats:
        """Likewise, of shape (4, 4, uses). One part comes from the move of t, and one from the beam's."""
        uses, t, (_, mu_2, mu_r, lam) = self.uses, self.t, self.multipliers
        (p_slope, s_slope), (source, relay) = uses.slope, self._powers_per_snr()
        at_relay, at_user = self.a / (1 + self.a * t), self.b / (1 + self.b * t)
        mixed = np.array([-p_slope, -s_slope * source, -s_slope * relay, uses.weight * (at_relay - at_user)])
        concavity = uses.weight * (lam * at_relay**2 + (1 - lam) * at_user**2)
        hessian = mixed[:, None] * (mixed * ((t > 0) & (t < uses.length)) / concavity)
        beam = np.array([mu_r, -mu_2])
        hessian[1:3, 1:3] += (
            beam[:, None] * beam * (2 * self.snr_2 * source * relay / (self.snr_price * mu_2 * mu_r))
        )
        return np.asarray(hessian)


def _positive_root(a: Floats, b: Floats, c: Floats) -> Floats:
    """The t ≥ 0 with a·t² + b·t = c, for a, c ≥ 0, in the form that does not cancel."""
    half = (np.abs(b) + np.sqrt(b * b + 4 * a * c)) / 2
    return np.where(b > 0, c, half) / np.where(b > 0, half, a)
