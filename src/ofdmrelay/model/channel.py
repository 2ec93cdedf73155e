"""The gains of the three links."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ofdmrelay.model.limits import MAX_MAGNITUDE, check_size
from ofdmrelay.model.units import Units, check_units, read_rate
from ofdmrelay.support.arrays import Floats, Ints, first_place, frozen, numeric
from ofdmrelay.support.checks import positive
from ofdmrelay.support.errors import InputError

if TYPE_CHECKING:
    from ofdmrelay.model.network import Network

LINKS = ("sd", "sr", "rd")
Gains = TypeVar("Gains", "Channel", "Network")


class Channel:
    """The gains of the three links. `channel[i]` and `channel[a:b]` pick snapshots of a batch.

    Args:
        sd, sr, rd: Linear gains over noise, |h|²/σ²: source to destination, source to relay and relay to
            destination. Each has the shape (N,) for one snapshot, or (snapshots, N) for a batch. They are
            copied, and are read-only.
        subcarrier_numbers: Labels for output only, of shape (N,); 0 to N - 1 unless given.
        subcarrier_spacing: In Hz. It lets rates be given in Mbit/s.
        per_watt: Whether a gain is the SNR that one watt on the subcarrier gives, so that budgets and
            powers are in watts. Like the spacing, it changes no result.

    >>> channel = Channel(sd=[[1, 2], [3, 4]], sr=[[5, 6], [7, 8]], rd=[[9, 9], [9, 9]])
    >>> channel
    Channel(2 snapshots of 2 subcarriers)
    >>> channel[1].sd
    array([3., 4.])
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
        self._links = tuple(_gains(name, link) for name, link in _same_shape(sd, sr, rd).items())
        self._numbers = subcarrier_labels(subcarrier_numbers, self.subcarriers)
        self._units = check_units(subcarrier_spacing, per_watt)

    @classmethod
    def from_db(
        cls,
        sd: ArrayLike,
        sr: ArrayLike,
        rd: ArrayLike,
        *,
        subcarrier_numbers: ArrayLike | None = None,
        subcarrier_spacing: float | None = None,
        per_watt: bool = False,
    ) -> "Channel":
        """A channel from gains in dB.

        Args:
            sd, sr, rd: Gains over noise in dB, of shape (N,) or (snapshots, N). Minus infinity is no gain.
            subcarrier_numbers, subcarrier_spacing, per_watt: As for `Channel`.
        """
        gains = []
        for name, link in _same_shape(sd, sr, rd).items():
            _refuse_complex(name, link)
            wrong = ~(link <= 10 * np.log10(MAX_MAGNITUDE))
            if wrong.any():
                raise InputError(f"{first_place(name, link, wrong)}, but must be a level of 1000 dB at most")
            gains.append(10 ** (link.astype(np.float64) / 10))
        return cls(
            *gains,
            subcarrier_numbers=subcarrier_numbers,
            subcarrier_spacing=subcarrier_spacing,
            per_watt=per_watt,
        )

    @classmethod
    def from_coefficients(
        cls,
        sd: ArrayLike,
        sr: ArrayLike,
        rd: ArrayLike,
        noise: float = 1.0,
        *,
        relay_noise: float | None = None,
        subcarrier_numbers: ArrayLike | None = None,
        subcarrier_spacing: float | None = None,
        per_watt: bool = False,
    ) -> "Channel":
        """A channel from complex coefficients and the noise.

        Args:
            sd, sr, rd: The coefficients h, of shape (N,) or (snapshots, N).
            noise: The destination's noise power on one subcarrier, linear, in the unit of |h|².
            relay_noise: The relay's, if it differs.
            subcarrier_numbers, subcarrier_spacing: As for `Channel`.
            per_watt: Say so if h holds the whole path loss and the noise is in watts, as from `noise_watts`.
        """
        noise = positive("noise", noise)
        relay_noise = noise if relay_noise is None else positive("relay_noise", relay_noise)
        gains = []
        for name, link in _same_shape(sd, sr, rd).items():
            with np.errstate(over="ignore"):
                power = np.square(link.real, dtype=np.float64) + np.square(link.imag, dtype=np.float64)
                gains.append(power / (relay_noise if name == "sr" else noise))
        return cls(
            *gains,
            subcarrier_numbers=subcarrier_numbers,
            subcarrier_spacing=subcarrier_spacing,
            per_watt=per_watt,
        )

    @property
    def sd(self) -> Floats:
        """Linear gains from source to destination, of shape (N,) or (snapshots, N)."""
        return self._links[0]

    @property
    def sr(self) -> Floats:
        """Linear gains from source to relay, shaped like `sd`."""
        return self._links[1]

    @property
    def rd(self) -> Floats:
        """Linear gains from relay to destination, shaped like `sd`."""
        return self._links[2]

    @property
    def subcarrier_numbers(self) -> Ints:
        """The label of each subcarrier, such as its number in the file that it came from."""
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
    def shape(self) -> tuple[int, ...]:
        """(N,) for one snapshot, (snapshots, N) for a batch."""
        return self.sd.shape

    @property
    def subcarriers(self) -> int:
        """N, the number of subcarriers."""
        return self.shape[-1]

    @property
    def snapshots(self) -> int:
        """The number of snapshots: 1 for a channel of shape (N,)."""
        return self.sd.size // self.subcarriers

    def __len__(self) -> int:
        return self.snapshots

    def __iter__(self) -> Iterator["Channel"]:
        return (self[index] for index in range(self.snapshots))

    def __getitem__(self, snapshots: int | slice | ArrayLike) -> "Channel":
        """One snapshot, or a batch of those that a slice, a list of indices or a mask picks."""
        part = object.__new__(Channel)
        part._links = tuple(pick_snapshots(link, snapshots) for link in self._links)
        part._numbers, part._units = self._numbers, self._units
        return part

    def __reduce__(self) -> tuple[Any, ...]:
        return _restore, (*self._links, self._numbers, *self._units)

    def __repr__(self) -> str:
        batch = f"{self.snapshots} snapshots of " if self.sd.ndim == 2 else ""
        scale = ", gains per watt" if self.per_watt else ""
        return f"Channel({batch}{self.subcarriers} subcarriers{scale})"


def check_channel(channel: object) -> Channel:
    """Refuse what is not a Channel, such as a bare array."""
    if hasattr(channel, "link"):
        raise InputError("this takes one link, not a Network: pick one with network.link(relay, user)")
    if not isinstance(channel, Channel):
        raise InputError(f"channel must be a Channel(sd=..., sr=..., rd=...), not {type(channel).__name__}")
    return channel


def units_of(channel: "Channel | Network") -> Units:
    """The channel's spacing, and whether its gains are per watt."""
    return channel._units


def optional_rate(target_rate: object, channel: "Channel | Network", overhead: float = 0.0) -> float | None:
    """The argument `target_rate` on this channel, in the unit of `rate`, if it is given."""
    if target_rate is None:
        return None
    return read_rate("target_rate", target_rate, channel.subcarrier_spacing, overhead)


def with_gains(channel: Gains, sd: ArrayLike, sr: ArrayLike, rd: ArrayLike) -> Gains:
    """Other gains on the same subcarriers and in the same units, such as an estimate of `channel`."""
    return type(channel)(sd, sr, rd, subcarrier_numbers=channel._numbers, **channel._units._asdict())


def batch_links(channel: "Channel | Network") -> tuple[Floats, Floats, Floats]:
    """sd, sr and rd for kernels: read-only, contiguous and with the snapshots as their first axis."""
    sd, sr, rd = channel._links
    return (sd, sr, rd) if len(channel.shape) == 2 else (sd[None], sr[None], rd[None])


def pick_snapshots(array: NDArray[Any], snapshots: Any) -> NDArray[Any]:
    """Rows of `array`, read-only and contiguous. An array of shape (N,) counts as one row."""
    if isinstance(snapshots, tuple):
        raise InputError("only snapshots can be picked, with one index, slice or list")
    part = np.atleast_2d(array)[snapshots]
    if part.size == 0 or part.ndim > 2:
        raise InputError(f"{snapshots!r} picks no list of snapshots from {len(np.atleast_2d(array))}")
    return frozen(np.ascontiguousarray(part))


def _restore(sd: Floats, sr: Floats, rd: Floats, numbers: Ints, *units: Any) -> Channel:
    return Channel(sd, sr, rd, subcarrier_numbers=numbers, **Units(*units)._asdict())


def _same_shape(*links: ArrayLike) -> dict[str, NDArray[Any]]:
    arrays = {name: numeric(name, link) for name, link in zip(LINKS, links, strict=True)}
    if len({array.shape for array in arrays.values()}) > 1:
        shapes = ", ".join(f"{name} has shape {array.shape}" for name, array in arrays.items())
        raise InputError(f"the three links must have the same shape, but {shapes}")
    shape = arrays["sd"].shape
    if len(shape) not in (1, 2):
        raise InputError(f"each link must have shape (N,) or (snapshots, N), not {shape}")
    check_size("the channel", shape[0] if len(shape) == 2 else 1, shape[-1])
    return arrays


def _refuse_complex(name: str, link: NDArray[Any]) -> None:
    if link.dtype.kind == "c":
        raise InputError(f"{name} is complex, but gains are real; use Channel.from_coefficients for h")


def _gains(name: str, link: NDArray[Any]) -> Floats:
    _refuse_complex(name, link)
    gains = np.add(link, 0.0, dtype=np.float64, order="C")  # a copy, with -0.0 turned into 0.0
    if gains.min() >= 0 and gains.max() <= MAX_MAGNITUDE:
        return frozen(gains)
    if not (finite := np.isfinite(gains)).all():
        raise InputError(f"{first_place(name, gains, ~finite)}, but gains must be finite numbers")
    if gains.min() < 0:
        raise InputError(
            f"{first_place(name, gains, gains < 0)}, but a linear gain cannot be negative; "
            "if the values are in dB, use Channel.from_db"
        )
    raise InputError(f"{first_place(name, gains, gains > MAX_MAGNITUDE)}, past the limit of {MAX_MAGNITUDE}")


def subcarrier_labels(numbers: ArrayLike | None, subcarriers: int) -> Ints:
    """The argument `subcarrier_numbers`, checked."""
    labels = np.arange(subcarriers) if numbers is None else numeric("subcarrier_numbers", numbers)
    if labels.dtype.kind not in "iu" or labels.shape != (subcarriers,) or len(set(labels)) < subcarriers:
        raise InputError(f"subcarrier_numbers must be {subcarriers} different integers")
    return frozen(labels.astype(np.int64))
