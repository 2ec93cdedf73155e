"""What the senders of a network do, and the rate that each user gets from it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ofdmrelay.model.allocation import FIELDS, Allocation, trusted_allocation
from ofdmrelay.model.channel import Channel, batch_links, pick_snapshots
from ofdmrelay.model.network import Network
from ofdmrelay.model.streams import rate
from ofdmrelay.support.arrays import Bools, Floats, Ints, frozen
from ofdmrelay.support.errors import InputError

NONE = -1  # in place of a user, a relay or a subcarrier
NETWORK_FIELDS = (*FIELDS, "user_1", "user_2", "relay_1", "relay_2")
_GAINS_AT_A_TIME = 2**16


@dataclass(frozen=True, eq=False)
class NetworkAllocation:
    """An `Allocation` that also names users and relays. All arrays have the shape (N,) or (snapshots, N).

    Attributes:
        pairing, relayed, source_power_1, source_power_2, relay_power, forwarding: As in `Allocation`.
        user_1, user_2: The user that each subcarrier serves in phase 1 and in phase 2; -1 if it is silent.
        relay_1: The relay that forwards each subcarrier of phase 1; -1 for none.
        relay_2: The relay that sends `relay_power` on each subcarrier of phase 2; -1 for none.
    """

    pairing: Ints
    relayed: Bools
    source_power_1: Floats
    source_power_2: Floats
    relay_power: Floats
    user_1: Ints
    user_2: Ints
    relay_1: Ints
    relay_2: Ints
    forwarding: str

    def __post_init__(self) -> None:
        for name in NETWORK_FIELDS:
            frozen(getattr(self, name))

    def __getitem__(self, snapshots: int | slice | ArrayLike) -> "NetworkAllocation":
        """The allocation of one snapshot, or of those that a slice, a list of indices or a mask picks."""
        arrays = {name: pick_snapshots(getattr(self, name), snapshots) for name in NETWORK_FIELDS}
        return NetworkAllocation(**arrays, forwarding=self.forwarding)


def stack(parts: list[NetworkAllocation]) -> NetworkAllocation:
    """One batch of all the snapshots of `parts`."""
    arrays = {name: np.vstack([getattr(part, name) for part in parts]) for name in NETWORK_FIELDS}
    return NetworkAllocation(**arrays, forwarding=parts[0].forwarding)


def single_link(allocation: NetworkAllocation, network: Network) -> tuple[Allocation, Channel]:
    """A batch in which each snapshot has one relay and one user at most, as that of an ordinary link."""
    relay = np.maximum(allocation.relay_1, allocation.relay_2).max(axis=1, initial=0)
    user = np.maximum(allocation.user_1, allocation.user_2).max(axis=1, initial=0)
    arrays = (getattr(allocation, name) for name in FIELDS)
    return trusted_allocation(*arrays, forwarding=allocation.forwarding), network.link(relay, user)


def user_rates(allocation: NetworkAllocation, network: Network) -> Floats:
    """Each user's rate in bit/s/Hz, of shape (U,) or (snapshots, U).

    No two links share a subcarrier, so a user's rate is the sum over the relays of the single link's `rate`,
    each with the powers that go to this user through this relay. What no relay forwards counts with relay 0.
    """
    if allocation.pairing.shape != network.shape:
        shape = allocation.pairing.shape
        raise InputError(f"the allocation has shape {shape}, but the network's links have {network.shape}")
    step = max(1, _GAINS_AT_A_TIME // (network.relays * network.users * network.subcarriers))
    parts = [slice(start, start + step) for start in range(0, network.snapshots, step)]
    rates = np.vstack(
        [_user_rates(allocation[part], *(g[part] for g in batch_links(network))) for part in parts]
    )
    return rates.reshape(*network.shape[:-1], network.users)


def _user_rates(allocation: NetworkAllocation, sd: Floats, sr: Floats, rd: Floats) -> Floats:
    """Score all links at once, as one batch with a row for each snapshot, relay and user."""
    _, relays, users, size = rd.shape
    link = np.arange(relays * users).reshape(relays, users, 1)
    pairing, relayed, power_1, power_2, relay_power, user_1, user_2, relay_1, relay_2 = (
        getattr(allocation, name)[:, None, None] for name in NETWORK_FIELDS
    )
    first = np.maximum(relay_1, 0) * users + user_1 == link
    second = np.maximum(relay_2, 0) * users + user_2 == link
    arrays = pairing, relayed & first, power_1 * first, power_2 * second, relay_power * second
    rows = [
        np.broadcast_to(array, rd.shape).reshape(-1, size)
        for array in (*arrays, sd[:, None], sr[:, :, None], rd)
    ]
    rates = rate(trusted_allocation(*rows[:5], forwarding=allocation.forwarding), Channel(*rows[5:]))
    return np.asarray(rates.reshape(-1, relays, users).sum(axis=1))
