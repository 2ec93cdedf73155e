"""Which axes of an array are subcarriers, snapshots and antennas."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ofdmrelay.files.options import LinkOptions
from ofdmrelay.files.variable import Variable, shape_text
from ofdmrelay.support.errors import InputError

_LARGEST_TO_LOOK_AT = 2**26


@dataclass(frozen=True)
class Axes:
    """The roles of an array's axes. `picked` maps each other axis to the index that is taken from it."""

    subcarrier: int
    snapshots: tuple[int, ...]
    picked: dict[int, int]
    words: str = ""
    notice: str | None = None

    def shape(self, shape: tuple[int, ...]) -> tuple[int, int]:
        """(snapshots, subcarriers) for an array of `shape`."""
        return math.prod(shape[axis] for axis in self.snapshots), shape[self.subcarrier]

    def apply(self, array: NDArray[Any]) -> NDArray[Any]:
        """The matrix of snapshots by subcarriers."""
        turned = array.transpose(*self.picked, *self.snapshots, self.subcarrier)
        return np.reshape(turned[tuple(self.picked.values())], self.shape(array.shape))


def find_axes(variable: Variable, options: LinkOptions) -> Axes:
    """The roles that the format and the options give, or an error that names the option that is needed."""
    if variable.capture:
        return _capture_axes(variable, options)
    shape = variable.shape
    if variable.arranged:
        if options.subcarrier_axis not in (None, -1, len(shape) - 1):
            raise InputError("the file itself says which values are subcarriers; leave out --subcarrier-axis")
        return Axes(len(shape) - 1, tuple(range(len(shape) - 1)), _pick(variable, [], options.antenna))
    subcarrier = _subcarrier_axis(variable, options.subcarrier_axis)
    others = [axis for axis in range(len(shape)) if axis != subcarrier]
    snapshots = _snapshot_axes(variable, others, options)
    picked = _pick(variable, [axis for axis in others if axis not in snapshots], options.antenna)
    if sum(length > 1 for length in shape) < 2 and options.subcarrier_axis is None:
        return Axes(subcarrier, snapshots, picked)
    words = f"axis {subcarrier} of {shape_text(shape)} as subcarriers"
    words += "".join(f", index {index} of axis {axis}" for axis, index in picked.items() if shape[axis] > 1)
    if options.subcarrier_axis is not None:
        return Axes(subcarrier, snapshots, picked, words)
    # MATLAB's toolboxes put subcarriers first, and Channel puts them last.
    notice = f"took the {shape[1]} columns for subcarriers; --subcarrier-axis 1 confirms, 0 takes the rows"
    return Axes(subcarrier, snapshots, picked, f"{words} (--subcarrier-axis)", notice * variable.from_matlab)


def _valid(variable: Variable, flag: str, axis: int) -> int:
    if not -len(variable.shape) <= axis < len(variable.shape):
        raise InputError(f"{flag} is {axis}, but {variable} has no such axis; they count from 0")
    return axis % len(variable.shape)


def _subcarrier_axis(variable: Variable, given: int | None) -> int:
    if given is not None:
        return _valid(variable, "--subcarrier-axis", given)
    long = [axis for axis, length in enumerate(variable.shape) if length > 1]
    if len(long) > 1 and len(variable.shape) > 2:
        raise InputError(
            f"the axes of {variable} are unclear; give --subcarrier-axis, counted from 0, and --antenna "
            f"if it has antennas{_or_parts(variable, long)}"
        )
    return long[-1] if long else len(variable.shape) - 1


def _or_parts(variable: Variable, axes: list[int]) -> str:
    pairs = [axis for axis in axes if variable.shape[axis] == 2]
    if not pairs or variable.size > _LARGEST_TO_LOOK_AT or variable.load().dtype.kind == "c":
        return ""
    flags = " or ".join(f"--complex-axis {axis}" for axis in pairs[::-1])
    return f"; if an axis of length 2 holds real and imaginary parts, give {flags} first"


def _snapshot_axes(variable: Variable, others: list[int], options: LinkOptions) -> tuple[int, ...]:
    if options.snapshot_axis is not None:
        axes = tuple(_valid(variable, "--snapshot-axis", axis) for axis in options.snapshot_axis)
        if len(set(axes) & set(others)) < len(axes):
            raise InputError("--snapshot-axis names an axis twice, or the subcarrier axis")
        return axes
    long = [axis for axis in others if variable.shape[axis] > 1]
    if len(long) > 1 or (long and options.antenna is not None):
        return (others[0],) if variable.shape[others[0]] > 1 or len(others) > 1 else ()
    return tuple(long)


def _pick(variable: Variable, axes: list[int], antenna: tuple[int, ...] | None) -> dict[int, int]:
    """`antenna` has an index for each of `axes`, or for each that is longer than 1."""
    long = [axis for axis in axes if variable.shape[axis] > 1]
    if not long and not any(antenna or ()):
        return dict.fromkeys(axes, 0)
    if not long:
        raise InputError(f"--antenna is given, but {variable} has no axis of antennas; see --snapshot-axis")
    if antenna is None or len(antenna) not in (len(long), len(axes)):
        left = " and ".join(f"axis {axis} (length {variable.shape[axis]})" for axis in long)
        raise InputError(
            f"{variable} also has {left}; pick from each, as in --antenna {','.join('0' * len(long))}, or "
            f"list all the axes of snapshots with --snapshot-axis{_or_parts(variable, long)}"
        )
    given = dict(zip(long if len(antenna) == len(long) else axes, antenna, strict=True))
    for axis, index in given.items():
        if index > (last := variable.shape[axis] - 1):
            raise InputError(f"--antenna is {index}, but axis {axis} of {variable} ends at {last}")
    return dict.fromkeys(axes, 0) | given


def _capture_axes(variable: Variable, options: LinkOptions) -> Axes:
    receivers, streams = variable.shape[2:]
    found = f"{receivers} x {streams} antennas (receive x transmit)"
    given = options.antenna or ()
    receiver, stream = (*given, 0, 0)[:2]
    if options.subcarrier_axis not in (None, 1) or options.snapshot_axis not in (None, (0,)):
        raise InputError("a capture's axes are known; leave out --subcarrier-axis and --snapshot-axis")
    if len(given) > 2 or receiver >= receivers or stream >= streams:
        raise InputError(
            f"it has {found}, counted from 0; give --antenna RX or RX,TX, or one for each link as in "
            "sd=1,sr=1,rd=0"
        )
    taken = f"antenna {receiver},{stream}" if streams > 1 else f"antenna {receiver}"
    assumed = (receivers > 1 and not given) or (streams > 1 and len(given) < 2)
    notice = f"it has {found}; took {taken}, and --antenna chooses" if assumed else None
    return Axes(1, (0,), {2: receiver, 3: stream}, taken if receivers * streams > 1 else "", notice)
