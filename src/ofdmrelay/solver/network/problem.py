"""One snapshot's problem: maximise Σ w_u·R_u within the budget, with rates in nats.

The Lagrange multipliers are one vector: first a μ ≥ 0 for each limit of the budget, the price of the power
that counts against it, and then a λ from 0 to 1 for each relayed block (see `uses.py`). Powers are in units
of their limit, so that every limit is 1.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ofdmrelay.model.budget import RELAY, Budget
from ofdmrelay.model.network import Network
from ofdmrelay.model.protocols import Protocol
from ofdmrelay.support.arrays import Floats, Ints

FAINTEST, STRONGEST = 1e-30, 1e30  # SNRs, between which the closed forms stay in range
LINEAR = 1e-7


@dataclass(frozen=True)
class Problem:
    """`network` is one snapshot, and `weights` has one for each user."""

    network: Network
    budget: Budget
    protocol: Protocol
    weights: Floats
    phases_alike: bool = False  # whether phase 2 is a copy of phase 1, which then stands for both

    @cached_property
    def limits(self) -> Floats:
        """The limits that the source's power in each phase, and a relay's, count against."""
        limits = np.array(self.budget.limits.most)
        return limits / 2 if self.phases_alike and not self.budget.limits.per_phase else limits

    @cached_property
    def price_index(self) -> Ints:
        """Which μ prices each of those three powers, for each relay: shape (3, K).

        A limit on the relay alone, which is a budget's last, holds for each relay by itself.
        """
        index = np.repeat(np.array(self.budget.limits.account)[:, None], self.network.relays, axis=1)
        if self.budget.accounts[-1].powers == (RELAY,):
            index[2] += np.arange(self.network.relays)
        return index

    @cached_property
    def prices(self) -> int:
        """The number of multipliers μ."""
        return int(self.price_index.max()) + 1

    @cached_property
    def _snrs(self) -> tuple[Floats, ...]:
        network, (first, second, relay) = self.network, self.limits
        sd, rd = (gain * (self.weights > 0)[:, None] for gain in (network.sd, network.rd))
        return sd * first, sd * second, network.sr * first, rd * relay

    @cached_property
    def lift(self) -> float:
        """A factor on all gains, which brings the strongest up to LINEAR if it is below.

        Down there water-filling loses its digits, but rates are linear in the gains to within 3·LINEAR.
        """
        strongest = max(float(snr.max()) for snr in self._snrs)
        return LINEAR / strongest if 0 < strongest < LINEAR else 1.0

    @cached_property
    def gains(self) -> tuple[Floats, ...]:
        """sd in phase 1, sd in phase 2, sr and rd, each as the lifted SNR from its sender's whole limit.

        A user of no weight hears nothing. Faint gains are raised, which keeps every bound true.
        """
        return tuple(np.where(snr > 0, np.maximum(snr * self.lift, FAINTEST), 0.0) for snr in self._snrs)

    @cached_property
    def unit(self) -> float:
        """The weighted nats that count as 1 in the dual function, chosen so that the prices are near 1.

        It is the price of power on a flat channel that is as good as the best subcarrier.
        """
        sd, _, sr, rd = self.gains
        best = np.maximum(sd, np.minimum(sr[:, None], rd.max(axis=2, keepdims=True)).max(axis=0)).max(axis=1)
        return float((self.weights * best / (1 + best / self.network.subcarriers)).max()) or 1.0

    @cached_property
    def caps(self) -> Floats:
        """The mask on the three powers, of shape (3, N)."""
        with np.errstate(over="ignore"):
            return (
                self.budget.caps(self.network.subcarriers)
                / np.where(self.limits > 0, self.limits, 1)[:, None]
            )
