"""Sweeps over frequency: frequencies that no header names, and links that must share theirs."""

import math

import numpy as np

from ofdmrelay.files.interpretation.links import Link
from ofdmrelay.files.interpretation.pivot import as_frequencies
from ofdmrelay.files.interpretation.tables import counts_up
from ofdmrelay.files.options import LinkOptions, Options
from ofdmrelay.files.variable import Frequencies, Variable
from ofdmrelay.model.limits import MAX_SPACING
from ofdmrelay.model.units import Units
from ofdmrelay.support.arrays import Floats
from ofdmrelay.support.errors import InputError

_LARGEST_SWEEP = 2**22  # values
_LINES = ("column", "row")


def without_frequencies(matrix: Variable, options: LinkOptions) -> Variable:
    """A bare matrix whose first column or row runs like frequencies, as the rest of it and these.

    The result has a row for each frequency. Any other variable is left as it is.
    """
    is_bare = not (matrix.arranged or matrix.frequencies) and matrix.numbers is None
    is_matrix = matrix.numeric and len(matrix.shape) == 2 and min(matrix.shape) > 1
    if not (is_bare and is_matrix and matrix.size <= _LARGEST_SWEEP):
        return matrix
    try:
        values = matrix.load()
    except InputError:  # it is told later, after what its header shows
        return matrix
    for axis, table in enumerate((values, values.T)):
        if options.subcarrier_axis in (None, axis, axis - 2) and _is_sweep(table, long_will_do=axis == 0):
            lines = matrix.lines if matrix.lines is None or axis == 0 else matrix.lines.T
            notice = f"took the first {_LINES[axis]} for frequencies; --subcarrier-axis {axis} confirms"
            return matrix.but(
                notice if options.subcarrier_axis is None else None,
                shape=table[:, 1:].shape,
                load=table[:, 1:].copy,
                lines=None if lines is None else lines[:, 1:],
                frequencies=as_frequencies("", table[:, 0].real),
                how=(f"frequencies in the first {_LINES[axis]}",),
            )
    return matrix.but(load=lambda: values)


def _is_sweep(table: Floats, long_will_do: bool) -> bool:
    """Gains do not dwarf all the others while they rise, nor rise in equal steps that are small or many."""
    first, rest = table[:, 0].real.astype(float), table[:, 1:]
    if table[:, 0].imag.any() or not np.isfinite(first).all() or not (first[1:] > first[:-1]).all():
        return False
    if first[0] >= 1e4 and not (np.abs(rest) > first[0] / 1e3).any():
        return True
    is_narrow = first[1] - first[0] < first[0] / 100
    is_telling = len(first) >= 3 and (is_narrow or (long_will_do and len(first) >= 8))
    return is_telling and even_step(first) is not None and not all(map(even_step, rest.real.T.astype(float)))


def even_step(values: Floats) -> float | None:
    """The step of values that rise or fall evenly, but for the digits to which a long run was rounded."""
    if len(values) < 2 or not np.isfinite(values).all():
        return None
    step = float(values[-1] - values[0]) / (len(values) - 1)
    slack = abs(step) * 1e-6
    if len(values) >= 16:
        rounded = (
            10.0**-digits for digits in range(-6, 9) if np.allclose(values, values.round(digits), 1e-13, 0)
        )
        slack += min(max(next(rounded, 0), np.abs(values).max() * 2**-23), abs(step) / 2)
    return step if np.abs(values - values[0] - step * np.arange(len(values))).max() <= slack else None


def common_step(frequencies: Floats) -> float | None:
    """The spacing of even frequencies, of which a few may be left out, as DC often is."""
    steps = np.diff(rising := np.sort(frequencies))
    if (step := even_step(rising)) is None and len(steps) > 2:
        step = float(np.median(steps))
        is_even = np.allclose(steps / step, np.maximum(np.round(steps / step), 1), rtol=0, atol=1e-4)
        step = step if is_even else None
    return step and float(f"{step:.9g}")


def swept_values(sweep: Variable, options: LinkOptions) -> Variable:
    """The values beside bare frequencies as (N,) or (snapshots, N), or an error that lists readings."""
    count, width = (*sweep.shape, 1)[:2]
    values, lines = sweep.load().reshape(count, width), sweep.lines
    if width > 1 and options.snapshot_axis:
        lines = None if lines is None else lines.T
        return sweep.but(shape=(width, count), load=lambda: values.T, lines=lines, arranged=True)
    if width == 2 and options.unit in ("db", "amplitude"):
        sweep = sweep.but("took the last values for phases; if they are a snapshot, give --snapshot-axis 1")
    elif width > 1:
        pairs = "real and imaginary parts (--complex-axis 1); a level and a phase (--unit db or amplitude); "
        raise InputError(
            f"it has {width} values at each frequency, and no header; add one, or say what they are: "
            f"{pairs * (width == 2 and values.dtype.kind != 'c')}{width} snapshots (--snapshot-axis 1)"
        )
    lines = None if lines is None else lines.reshape(count, width)[:, 0]
    return sweep.but(shape=(count,), load=lambda: values[:, 0], lines=lines, arranged=True)


def edge_notice(matrix: Variable) -> str | None:
    """For a table with no header, whose first row or column counts while the rest are fractions."""
    if matrix.lines is None or matrix.arranged or matrix.numbers is not None or len(matrix.shape) != 2:
        return None
    if len(values := matrix.load()) < 3:
        return None
    row, column = values[0], values[:, 0]
    if counts_up(row) and (len(row) > 1 or row[0] == 0) and _are_fractions(values[1:]):
        return (
            "the first row looks like the columns' numbers, but was read as gains; if it is a header, "
            "put # before it"
        )
    if counts_up(column) and _are_fractions(values[:, 1:]):
        return (
            "the first column looks like an index, but was read as gains; if it is one, give "
            "--read-as 0=subcarrier (or =snapshot)"
        )
    return None


def _are_fractions(values: Floats) -> bool:
    return values.size > 0 and bool(np.mean(values.real != np.floor(values.real)) > 0.9)


def are_same(first: Frequencies, second: Frequencies) -> bool:
    """Whether they agree within a tenth of a step. One with no unit may be in kHz, MHz or GHz."""
    if len(first.values) != len(second.values):
        return False
    steps = np.diff(np.sort(first.values))
    slack = steps.min() / 10 if len(steps) else abs(first.values[0]) * 1e-6
    powers = range(0 if second.in_hertz and first.in_hertz else -3, 1 if second.in_hertz else 4)
    return any(np.abs(first.values - second.values * 1e3**power).max() <= slack for power in powers)


def band_text(frequencies: Frequencies) -> str:
    """Such as "4 frequencies from 2.4 to 2.403 GHz"."""
    values, unit = frequencies.values, ""
    if frequencies.in_hertz:
        power = int(np.clip(np.log10(np.abs(values).max() + 1) // 3, 0, 3))
        values, unit = values / 1e3**power, f" {('', 'k', 'M', 'G')[power]}Hz"
    return f"{len(values)} frequencies from {values[0]:.10g} to {values[-1]:.10g}{unit}"


def with_swept_spacing(units: Units, links: dict[str, Link], options: Options) -> Units:
    """Take the spacing from the step of a sweep. Call it before subcarriers are dropped."""
    for link in links.values():
        if link.frequencies and link.frequencies.in_hertz and (step := common_step(link.frequencies.values)):
            if units.subcarrier_spacing is None and step <= MAX_SPACING:
                units = units._replace(subcarrier_spacing=step)
            elif (given := options.subcarrier_spacing) and not math.isclose(step, given, rel_tol=0.01):
                link.notices.append(
                    f"its frequencies are {step:g} Hz apart, but each counts as one subcarrier of "
                    f"{given:g} Hz"
                )
    return units
