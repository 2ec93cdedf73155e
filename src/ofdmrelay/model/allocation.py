"""Allocations: what the senders do."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ofdmrelay.model.channel import pick_snapshots
from ofdmrelay.model.compatibility import check_together, refusal
from ofdmrelay.model.forwarding import FORWARDINGS
from ofdmrelay.model.limits import MAX_MAGNITUDE, check_size
from ofdmrelay.model.phases import EQUAL_SHARE, LONGEST, SHORTEST
from ofdmrelay.support.arrays import Bools, Floats, Ints, first_place, frozen, numeric
from ofdmrelay.support.checks import choice
from ofdmrelay.support.errors import InputError

FIELDS = ("pairing", "relayed", "source_power_1", "source_power_2", "relay_power")


@dataclass(frozen=True, eq=False, init=False)
class Allocation:
    """What the senders do. All arrays have the shape (N,) or (snapshots, N), and are read-only.

    Each power is indexed by the subcarrier that it is sent on, and is in the unit of the budget.

    Attributes:
        pairing: Subcarrier m of phase 1 is paired with n = `pairing[m]` of phase 2. Both count from 0.
        relayed: Whether the relay forwards subcarrier m of phase 1.
        source_power_1: The source's power in phase 1, by m.
        source_power_2, relay_power: The source's and the relay's power in phase 2, by n.
        forwarding: How the relay works: "pair" decodes and repeats each pair on its own, and "amplify"
            repeats it with its noise. With "block" it decodes one codeword from all `relayed` subcarriers
            and sends fresh parity wherever it has power; there are no pairs, and `pairing` is 0 to N - 1.
            "none" is the same with nothing relayed: one codeword from the source, over both phases.
        time_split: The share of the frame that phase 1 takes, from 0.02 to 0.98: a number or, for a batch,
            an array of shape (snapshots,). Pairs need 0.5. The powers are those while sending.
    """

    pairing: Ints
    relayed: Bools
    source_power_1: Floats
    source_power_2: Floats
    relay_power: Floats
    forwarding: str
    time_split: Any

    def __init__(
        self,
        pairing: ArrayLike,
        relayed: ArrayLike,
        source_power_1: ArrayLike,
        source_power_2: ArrayLike,
        relay_power: ArrayLike,
        forwarding: str = "pair",
        time_split: ArrayLike = EQUAL_SHARE,
    ) -> None:
        given = (pairing, relayed, source_power_1, source_power_2, relay_power)
        arrays = {name: numeric(name, values) for name, values in zip(FIELDS, given, strict=True)}
        object.__setattr__(self, "forwarding", choice("forwarding", forwarding, FORWARDINGS))
        _check(arrays)
        for (name, array), kind in zip(arrays.items(), (np.int64, bool, float, float, float), strict=True):
            object.__setattr__(self, name, frozen(np.array(array, dtype=kind, order="C")))
        object.__setattr__(self, "time_split", _checked_split(time_split, self))
        _check_forwarding(self)

    def __getitem__(self, snapshots: int | slice | ArrayLike) -> "Allocation":
        """The allocation of one snapshot, or of those that a slice, a list of indices or a mask picks."""
        arrays = (pick_snapshots(getattr(self, name), snapshots) for name in FIELDS)
        split = self.time_split
        if isinstance(split, np.ndarray):
            split = pick_snapshots(split[:, None], snapshots)[..., 0]
            split = split if split.ndim else float(split)
        return trusted_allocation(*arrays, forwarding=self.forwarding, time_split=split)


def trusted_allocation(
    *arrays: NDArray[Any], forwarding: str = "pair", time_split: Any = EQUAL_SHARE
) -> Allocation:
    """An Allocation that takes over a kernel's arrays, in the order of FIELDS, with no check or copy."""
    allocation = object.__new__(Allocation)
    object.__setattr__(allocation, "forwarding", forwarding)
    object.__setattr__(allocation, "time_split", time_split)
    for name, array in zip(FIELDS, arrays, strict=True):
        object.__setattr__(allocation, name, frozen(array))
    return allocation


def batch_arrays(allocation: Allocation) -> tuple[NDArray[Any], ...]:
    """The arrays in the order of FIELDS, each of shape (snapshots, N)."""
    return tuple(np.atleast_2d(getattr(allocation, name)) for name in FIELDS)


def batch_splits(allocation: Allocation) -> Floats:
    """The time split of each row, of shape (snapshots, 1)."""
    return np.full(len(np.atleast_2d(allocation.pairing)), allocation.time_split)[:, None]


def concatenate(parts: Iterable[Allocation]) -> Allocation:
    """One batch of all the snapshots of `parts`, which must agree in N."""
    parts = list(parts)
    if len(kinds := sorted({part.forwarding for part in parts})) > 1:
        raise InputError(f"some allocations have {kinds[0]} forwarding, and others {kinds[1]}")
    arrays = map(np.concatenate, zip(*map(batch_arrays, parts), strict=True))
    splits = np.concatenate([batch_splits(part)[:, 0] for part in parts])
    split = float(splits[0]) if (splits == splits[0]).all() else frozen(splits)
    return trusted_allocation(*arrays, forwarding=kinds[0], time_split=split)


def relay_sends_on(allocation: Allocation) -> Bools:
    """For each subcarrier of phase 2, whether it is the relay's, so that the source has no new data on it."""
    return FORWARDINGS[allocation.forwarding].relay_sends_on(allocation)


def protocol_breach(batch: Allocation, protocol: str) -> tuple[int, str] | None:
    """The first row in which the source sends where it may not, if there is one, and the place in words."""
    allows = FORWARDINGS[batch.forwarding].protocol(protocol)
    allowed = np.where(relay_sends_on(batch), allows.joins_relay, allows.sends_new_data)
    if not (wrong := (batch.source_power_2 > 0) & ~allowed).any():
        return None
    row, subcarrier = np.argwhere(wrong)[0]
    place = f"in phase 2 on subcarrier {subcarrier}"
    return int(row), f"{place}, which the {protocol} protocol does not allow there"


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


def _checked_split(given: ArrayLike, allocation: Allocation) -> Any:
    split, rows = numeric("time_split", given), allocation.pairing.shape[:-1]
    if split.dtype.kind not in "iuf" or split.shape not in ((), rows):
        raise InputError("time_split must be one real number or, for a batch, one for each snapshot")
    if (wrong := ~((split >= SHORTEST) & (split <= LONGEST))).any():
        raise InputError(f"time_split must be from {SHORTEST} to {LONGEST}, but is {split[wrong][0]:g}")
    if (split != EQUAL_SHARE).any():
        check_together(forwarding=allocation.forwarding, time_split="fixed")
    return frozen(split.astype(float)) if split.ndim else float(split)


def _check_forwarding(allocation: Allocation) -> None:
    FORWARDINGS[allocation.forwarding].check(allocation)
    taken = relay_sends_on(allocation)
    if (wrong := ~taken & (allocation.relay_power > 0)).any():
        place = first_place("relay_power", allocation.relay_power, wrong)
        raise InputError(f"{place}, but the pair that uses this subcarrier is not relayed")
    reason = refusal(forwarding=allocation.forwarding, protocol="beamforming")
    if reason and (wrong := taken & (allocation.source_power_2 > 0)).any():
        place = first_place("source_power_2", allocation.source_power_2, wrong)
        raise InputError(f"{place}, where the relay sends too; {reason}")
