"""Allocations, and the formula that scores them."""

from collections.abc import Iterable
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ofdmrelay.model.channel import Channel, batch_links, check_channel, pick_snapshots
from ofdmrelay.model.limits import MAX_MAGNITUDE, check_size
from ofdmrelay.support.arrays import Bools, Floats, Ints, first_place, frozen, numeric
from ofdmrelay.support.errors import InputError

BITS_PER_NAT = 0.5 / np.log(2)  # the half is for the two phases
_GAINS_AT_A_TIME = 2**16


@dataclass(frozen=True, eq=False, init=False)
class Allocation:
    """What the senders do. All arrays have the shape (N,) or (snapshots, N), and are read-only.

    Subcarrier m of phase 1 is paired with n = `pairing[m]` of phase 2, and `relayed[m]` says whether the
    relay forwards it. Each power array is indexed by the subcarrier that it is sent on: the pair's powers
    are `source_power_1[m]`, `source_power_2[n]` and `relay_power[n]`.
    """

    pairing: Ints
    relayed: Bools
    source_power_1: Floats
    source_power_2: Floats
    relay_power: Floats

    def __init__(
        self,
        pairing: ArrayLike,
        relayed: ArrayLike,
        source_power_1: ArrayLike,
        source_power_2: ArrayLike,
        relay_power: ArrayLike,
    ) -> None:
        given = (pairing, relayed, source_power_1, source_power_2, relay_power)
        arrays = {name: numeric(name, values) for name, values in zip(FIELDS, given, strict=True)}
        _check(arrays)
        for (name, array), kind in zip(arrays.items(), (np.int64, bool, float, float, float), strict=True):
            object.__setattr__(self, name, frozen(np.array(array, dtype=kind, order="C")))

    def __getitem__(self, snapshots: int | slice | ArrayLike) -> "Allocation":
        """The allocation of one snapshot, or of those that a slice, a list of indices or a mask picks."""
        return trusted_allocation(*(pick_snapshots(getattr(self, name), snapshots) for name in FIELDS))


FIELDS = tuple(field.name for field in fields(Allocation))


def trusted_allocation(*arrays: NDArray[Any]) -> Allocation:
    """An Allocation that takes over a kernel's arrays, in the order of FIELDS, with no check or copy."""
    allocation = object.__new__(Allocation)
    for name, array in zip(FIELDS, arrays, strict=True):
        object.__setattr__(allocation, name, frozen(array))
    return allocation


def batch_arrays(allocation: Allocation) -> tuple[NDArray[Any], ...]:
    """The arrays in the order of FIELDS, each of shape (snapshots, N)."""
    return tuple(np.atleast_2d(getattr(allocation, name)) for name in FIELDS)


def concatenate(parts: Iterable[Allocation]) -> Allocation:
    """One batch of all the snapshots of `parts`, which must agree in N."""
    return trusted_allocation(*map(np.concatenate, zip(*map(batch_arrays, parts), strict=True)))


def rate(allocation: Allocation, channel: Channel) -> Any:
    """The rate in bit/s/Hz, summed over the pairs: a float for one snapshot, an array for a batch.

    With p1, p2 and pr the powers of the pair (m, n), the pair carries

        relayed:    ½ log2(1 + min(sr[m]·p1, sd[m]·p1 + (√(rd[n]·pr) + √(sd[n]·p2))²))
        otherwise:  ½ log2(1 + sd[m]·p1) + ½ log2(1 + sd[n]·p2)

    One allocation may be scored on a batch of channels, and a batch of allocations on one channel.

    >>> rate(Allocation([0], [True], [1], [0], [2]), Channel(sd=[1], sr=[3], rd=[1]))
    1.0
    """
    check_channel(channel)
    if not isinstance(allocation, Allocation):
        raise InputError(f"allocation must be an Allocation, not {type(allocation).__name__}")
    shape = allocation.pairing.shape
    rows = {allocation.pairing.size // shape[-1], channel.snapshots}
    if shape[-1] != channel.subcarriers or len(rows - {1}) > 1:
        raise InputError(f"the allocation has shape {shape}, but the channel has shape {channel.shape}")
    arrays = np.broadcast_arrays(*batch_arrays(allocation), *batch_links(channel))
    rates = np.empty(max(rows))
    step = _GAINS_AT_A_TIME // channel.subcarriers
    for start in range(0, len(rates), step):
        first, second = pair_snrs(*(array[start : start + step] for array in arrays))
        rates[start : start + step] = BITS_PER_NAT * (np.log1p(first) + np.log1p(second)).sum(axis=1)
    return float(rates[0]) if len(shape) == len(channel.shape) == 1 else rates


def pair_snrs(*arrays: NDArray[Any]) -> tuple[Floats, Floats]:
    """The SNRs of each pair's two streams, by phase-1 subcarrier. A relayed pair has no second stream.

    Takes the five `batch_arrays` and the three `batch_links`, all of one shape.
    """
    pairing, relayed, power_1, power_2, relay_power, sd, sr, rd = arrays
    direct = sd * power_1
    source_2 = np.take_along_axis(sd * power_2, pairing, axis=1)
    relay = np.take_along_axis(rd * relay_power, pairing, axis=1)
    combined = direct + relay + source_2 + 2 * np.sqrt(relay) * np.sqrt(source_2)
    return np.where(relayed, np.minimum(sr * power_1, combined), direct), np.where(relayed, 0.0, source_2)


def _check(arrays: dict[str, NDArray[Any]]) -> None:
    pairing, relayed = arrays["pairing"], arrays["relayed"]
    if pairing.ndim not in (1, 2):
        raise InputError(f"pairing must have shape (N,) or (snapshots, N), not {pairing.shape}")
    subcarriers = pairing.shape[-1]
    check_size("the allocation", len(np.atleast_2d(pairing)), subcarriers)
    for name, array in arrays.items():
        if array.shape != pairing.shape:
            raise InputError(f"{name} has shape {array.shape}, but pairing has shape {pairing.shape}")
        if array.dtype.kind == "c":
            raise InputError(f"{name} must be real, not complex")
    if (wrong := np.atleast_2d(np.sort(pairing) != np.arange(subcarriers)).any(axis=1)).any():
        place = f" at snapshot {np.argmax(wrong)}" if pairing.ndim == 2 else ""
        raise InputError(f"pairing{place} must hold each of 0 to {subcarriers - 1} once")
    if (wrong := (relayed != 0) & (relayed != 1)).any():
        raise InputError(f"{first_place('relayed', relayed, wrong)}, but must be true or false")
    for name in FIELDS[2:]:
        if (wrong := ~((arrays[name] >= 0) & (arrays[name] <= np.float64(MAX_MAGNITUDE)))).any():
            place = first_place(name, arrays[name], wrong)
            raise InputError(f"{place}, but a power must be from 0 to {MAX_MAGNITUDE}")
    idle = np.empty(pairing.shape, bool)
    np.put_along_axis(idle, pairing.astype(np.int64), relayed == 0, axis=-1)
    if (wrong := idle & (arrays["relay_power"] > 0)).any():
        place = first_place("relay_power", arrays["relay_power"], wrong)
        raise InputError(f"{place}, but the pair that uses this subcarrier is not relayed")
