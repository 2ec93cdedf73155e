"""What the values of a link are: coefficients, their parts, amplitudes, or gains."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ofdmrelay.files.names import is_gain, is_loss, meaning, ports_in
from ofdmrelay.files.variable import Variable, check_entries
from ofdmrelay.support.arrays import Floats
from ofdmrelay.support.errors import InputError

UNIT_WORDS = {
    "linear": "linear gains",
    "db": "gains in dB",
    "loss_linear": "linear losses",
    "loss_db": "losses in dB",
    "amplitude": "amplitudes",
    "complex": "complex coefficients",
}

_GREATEST_LOSS = 300  # dB


def pair_parts(variable: Variable, axis: int | None) -> Variable:
    """Complex values from real and imaginary parts that alternate along `axis`. An axis of 2 goes."""
    if axis is None:
        return variable
    shape = variable.shape
    if variable.capture or not -len(shape) <= axis < len(shape) or shape[axis] % 2:
        raise InputError(f"--complex-axis is {axis}, but {variable} has no such axis of pairs; count from 0")
    axis %= len(shape)
    paired = (*shape[:axis], *[shape[axis] // 2] * (shape[axis] != 2 or len(shape) == 1), *shape[axis + 1 :])

    def half(values: NDArray[Any], start: int) -> NDArray[Any]:
        return values.reshape(shape).take(range(start, shape[axis], 2), axis).reshape(paired)

    def load() -> NDArray[Any]:
        check_entries(variable.label, shape)
        if (values := variable.load()).dtype.kind == "c":
            raise InputError(f"--complex-axis is given, but {variable.label} is complex already")
        result = half(values, 0).astype(complex)
        result.imag = half(values, 1)
        return result

    return variable.but(
        shape=paired,
        load=load,
        numbers=None if axis == len(shape) - 1 else variable.numbers,
        lines=None if variable.lines is None else half(variable.lines, 0),
        how=(*variable.how, f"real and imaginary parts along axis {axis}"),
    )


def marked_unit(variable: Variable) -> str | None:
    """The unit that its name or that of its group gives."""
    return meaning(variable.leaf).unit or meaning(variable.group.rpartition(".")[2]).unit


def find_unit(variable: Variable, values: NDArray[Any], given: str | None) -> str:
    """A key of UNIT_WORDS, from the type of the values, the name and --unit."""
    marked, label = marked_unit(variable), variable.label
    if is_loss(variable.leaf):  # some give a loss as a negative number of dB
        is_plain = (given or marked) == "db" and not (values.real < 0).any()
        if values.dtype.kind == "c" or not (is_plain or variable.saved_as):
            advice = variable.advice("loss_db", "loss_linear", "gain_db")
            raise InputError(
                f"{label} is named as a loss, but its unit or its sign is in doubt; give {advice}"
            )
        return "loss_db" if (given or marked) == "db" else "loss_linear"
    if values.dtype.kind == "c":
        if "db" in (given, marked) or given == "linear":
            raise InputError(f"{label} is complex, so it holds coefficients, not {UNIT_WORDS[given or 'db']}")
        return "complex"
    if ports_in(variable.leaf) and variable.frequencies and marked in (None, "linear"):
        if given is None:
            raise InputError(f"{label} is real; is it in dB (--unit db), or a magnitude (--unit amplitude)?")
        return given
    if given and marked and given != marked:
        raise InputError(f"--unit is {given}, but the name {label} says that it holds {UNIT_WORDS[marked]}")
    is_bare = bool(variable.header) and not (marked or variable.is_picked or meaning(variable.name).link)
    could_be_losses = not ((values < (0 if marked else 1)) | (values > _GREATEST_LOSS)).any()
    if not given and (marked == "db" or is_bare) and could_be_losses and not is_gain(variable.leaf):
        advice = variable.advice("loss_db", "gain_db", *["gain_linear"] * is_bare)
        raise InputError(f"{label} is not understood, and could be a loss or a gain; say which with {advice}")
    return given or marked or "linear"


def to_gains(values: NDArray[Any], unit: str) -> Floats:
    """Linear gains. They may share the memory of `values`."""
    real = np.asarray(values.real, dtype=np.float64)
    if unit == "complex":
        return np.asarray(np.square(real) + np.square(values.imag, dtype=np.float64))
    if unit.startswith("loss"):
        return 1 / to_gains(real, unit.removeprefix("loss_"))
    return 10 ** (real / 10) if unit == "db" else np.square(real) if unit == "amplitude" else real


def signed_readings(variable: Variable, gains: Floats) -> str:
    """What real values can be that are not all positive, and the option for each reading."""
    readings = ["gains in dB (--unit db)"]
    if (gains > 0).any():
        shape = () if variable.arranged and variable.header is not None else variable.shape
        long = [axis for axis, length in enumerate(shape) if length > 1]
        for axis in long[::-1]:
            if shape[axis] == 2 or (axis == long[-1] and shape[axis] % 2 == 0 and variable.header is None):
                way = "along" if shape[axis] == 2 else "in turn along"
                readings.append(f"real and imaginary parts {way} axis {axis} (--complex-axis {axis})")
        readings.append("real coefficients (--unit amplitude)")
        if variable.frequencies is None and (variable.numbers is None or not variable.arranged):
            readings.append("the taps of an impulse response (--subcarriers N)")
    if not readings[1:]:
        return "if the values are in dB, give --unit db"
    return f"say what the values are: {'; '.join(readings)}"
