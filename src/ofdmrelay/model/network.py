"""The gains of a network: one source, K relays and U users."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ofdmrelay.model.channel import Channel, batch_links, pick_snapshots, subcarrier_labels, with_gains
from ofdmrelay.model.limits import MAX_MAGNITUDE, check_network_size
from ofdmrelay.model.units import Units, check_units
from ofdmrelay.support.arrays import Floats, Ints, first_place, frozen, numeric
from ofdmrelay.support.errors import InputError

AXES = {"sd": ("user", "subcarrier"), "sr": ("relay", "subcarrier"), "rd": ("relay", "user", "subcarrier")}
SELECTIONS = ("subcarrier", "band")


class Network:
    """The gains from one source to U users, directly and through K relays. `network[i]` picks snapshots.

    It may have up to 64 relays, 256 users and 8,192 subcarriers.

    Args:
        sd, sr, rd: Linear gains over noise, |h|²/σ²: source to each user, of shape (U, N); source to each
            relay, (K, N); and each relay to each user, (K, U, N). For a batch, all three have the
            snapshots as a first axis. They are copied, and are read-only.
        subcarrier_numbers, subcarrier_spacing, per_watt: As for `Channel`.

    >>> network = Network(sd=[[1, 2]], sr=[[3, 4], [5, 6]], rd=[[[7, 8]], [[9, 9]]])
    >>> network
    Network(2 relays, 1 user, 2 subcarriers)
    >>> network.link(relay=1, user=0).sr
    array([5., 6.])
    """

    __slots__ = ("_links", "_numbers", "_units")
    _links: tuple[Floats, ...]
    _numbers: Ints
    _units: Units

    def __init__(
        self,
        sd: ArrayLike,
        sr: ArrayLike,
        rd: ArrayLike,
        *,
        subcarrier_numbers: ArrayLike | None = None,
        subcarrier_spacing: float | None = None,
        per_watt: bool = False,
    ) -> None:
        self._links = tuple(_gains(name, link) for name, link in _matching_shapes(sd, sr, rd).items())
        self._numbers = subcarrier_labels(subcarrier_numbers, self.subcarriers)
        self._units = check_units(subcarrier_spacing, per_watt)

    @property
    def sd(self) -> Floats:
        """Linear gains from the source to each user, of shape (U, N) or (snapshots, U, N)."""
        return self._links[0]

    @property
    def sr(self) -> Floats:
        """Linear gains from the source to each relay, of shape (K, N) or (snapshots, K, N)."""
        return self._links[1]

    @property
    def rd(self) -> Floats:
        """Linear gains from each relay to each user, of shape (K, U, N) or (snapshots, K, U, N)."""
        return self._links[2]

    @property
    def subcarrier_numbers(self) -> Ints:
        """The label of each subcarrier."""
        return self._numbers

    @property
    def subcarrier_spacing(self) -> float | None:
        """In Hz, or None where it is not known."""
        return self._units.subcarrier_spacing

    @property
    def per_watt(self) -> bool:
        """Whether each gain is the SNR at one watt, so that powers are in watts."""
        return self._units.per_watt

    @property
    def relays(self) -> int:
        """K, the number of relays."""
        return int(self.rd.shape[-3])

    @property
    def users(self) -> int:
        """U, the number of users."""
        return int(self.rd.shape[-2])

    @property
    def subcarriers(self) -> int:
        """N, the number of subcarriers."""
        return int(self.rd.shape[-1])

    @property
    def snapshots(self) -> int:
        """The number of snapshots: 1 for a network that is no batch."""
        return len(batch_links(self)[0])

    @property
    def shape(self) -> tuple[int, ...]:
        """That of each `link`, and of an allocation: (N,) for one snapshot, (snapshots, N) for a batch."""
        return (*self.sd.shape[:-2], self.subcarriers)

    def link(self, relay: ArrayLike = 0, user: ArrayLike = 0) -> Channel:
        """The channel to one user through one relay.

        Args:
            relay, user: Each counts from 0. In a batch it may be an array, of shape (snapshots,).
        """
        relay, user = self._index("relay", relay, self.relays), self._index("user", user, self.users)
        rows = (np.arange(self.snapshots),) if len(self.shape) == 2 else ()
        gains = self.sd[*rows, user], self.sr[*rows, relay], self.rd[*rows, relay, user]
        return Channel(*gains, subcarrier_numbers=self._numbers, **self._units._asdict())

    def _index(self, name: str, value: ArrayLike, count: int) -> NDArray[Any]:
        index = numeric(name, value)
        if index.dtype.kind not in "iu" or index.shape not in ((), self.shape[:-1]):
            raise InputError(f"{name} must be a whole number, or in a batch one for each snapshot")
        if (wrong := (index < 0) | (index >= count)).any():
            place = first_place(name, index, wrong, ("snapshot",))
            raise InputError(f"{place}, but the network's {name}s are numbered from 0 to {count - 1}")
        return index

    def __len__(self) -> int:
        return self.snapshots

    def __iter__(self) -> Iterator["Network"]:
        return (self[index] for index in range(self.snapshots))

    def __getitem__(self, snapshots: int | slice | ArrayLike) -> "Network":
        """One snapshot, or a batch of those that a slice, a list of indices or a mask picks."""
        rows = pick_snapshots(np.arange(self.snapshots)[:, None], snapshots)[..., 0]
        return with_gains(self, *(link[rows] for link in batch_links(self)))

    def __reduce__(self) -> tuple[Any, ...]:
        return _restore, (self._links, self._numbers, self._units)

    def __repr__(self) -> str:
        counts = {"relay": self.relays, "user": self.users, "subcarrier": self.subcarriers}
        sizes = ", ".join(f"{count} {name}{'s' * (count != 1)}" for name, count in counts.items())
        batch = f"{self.snapshots} snapshots of " if len(self.shape) == 2 else ""
        return f"Network({batch}{sizes}{', gains per watt' if self.per_watt else ''})"


def checked_weights(weights: object, users: int) -> Floats | None:
    """The argument `weights`. None stands for fair ones."""
    if isinstance(weights, str) and weights == "fair":
        return None
    if isinstance(weights, str):
        raise InputError(f'weights must be "fair" or a number for each user, not {weights!r}')
    array = np.ones(users) if weights is None else numeric("weights", weights)
    if array.shape != (users,) or array.dtype.kind == "c":
        raise InputError(f"weights must be {users} real numbers, one for each user, not {weights!r}")
    if (wrong := ~((array >= 0) & (array <= np.float64(MAX_MAGNITUDE)))).any():
        place = first_place("weights", array, wrong, ("user",))
        raise InputError(f"{place}, but a weight must be from 0 to {MAX_MAGNITUDE}")
    if not array.any():
        raise InputError("weights are all 0, but one at least must be above it")
    return array.astype(np.float64)


def jain_index(user_rates: Floats) -> float:
    """Jain's index (Σ R)² / (U·Σ R²) of the users' mean rates, from rates by snapshot and user."""
    means = np.atleast_2d(user_rates).mean(axis=0)
    shares = means / means.sum() if means.any() else np.full(len(means), 1 / len(means))
    return float(1 / (len(shares) * shares @ shares))


def _restore(links: tuple[Floats, ...], numbers: Ints, units: Units) -> Network:
    return Network(*links, subcarrier_numbers=numbers, **units._asdict())


def _matching_shapes(*links: ArrayLike) -> dict[str, NDArray[Any]]:
    arrays = {name: numeric(name, link) for name, link in zip(AXES, links, strict=True)}
    if arrays["rd"].ndim in (3, 4):
        *batch, relays, users, size = arrays["rd"].shape
        if (arrays["sd"].shape, arrays["sr"].shape) == ((*batch, users, size), (*batch, relays, size)):
            check_network_size(batch[0] if batch else 1, relays, users, size)
            return arrays
    shapes = ", ".join(f"{name} has shape {array.shape}" for name, array in arrays.items())
    raise InputError(
        "a network needs sd of shape (users, N), sr of (relays, N) and rd of (relays, users, N), "
        f"all with or all without the snapshots first, but {shapes}"
    )


def _gains(name: str, link: NDArray[Any]) -> Floats:
    if link.dtype.kind == "c":
        raise InputError(f"{name} is complex, but gains are real: give |h|² over the noise power")
    gains = np.add(link, 0.0, dtype=np.float64, order="C")  # a copy, with -0.0 turned into 0.0
    if (wrong := ~((gains >= 0) & (gains <= MAX_MAGNITUDE))).any():
        place = first_place(name, gains, wrong, ("snapshot", *AXES[name]))
        raise InputError(f"{place}, but a gain must be linear, not in dB, and from 0 to {MAX_MAGNITUDE}")
    return frozen(gains)
