"""From an impulse response to the coefficients of a band."""

import dataclasses
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ofdmrelay.files.interpretation.axes import Axes, find_axes
from ofdmrelay.files.interpretation.paths import Paths
from ofdmrelay.files.interpretation.pivot import companions, first_named, rows_by_snapshot
from ofdmrelay.files.interpretation.values import UNIT_WORDS, find_unit, marked_unit, to_gains
from ofdmrelay.files.names import (
    DELAY_NAMES,
    IMPULSE_WORDS,
    SNAPSHOT_NAMES,
    bare_name,
    link_in,
    words_of,
)
from ofdmrelay.files.options import LinkOptions
from ofdmrelay.files.variable import Variable, check_entries
from ofdmrelay.model.limits import check_size
from ofdmrelay.support.arrays import Complexes, Floats
from ofdmrelay.support.errors import InputError

_SECONDS = {"s": 1.0, "sec": 1.0, "ms": 1e-3, "us": 1e-6, "μs": 1e-6, "ns": 1e-9, "ps": 1e-12}
_LONGEST_BARE_DELAY = 0.5  # seconds: the way to a satellite and back
_SAMPLE_RATES = ("fs", "samplerate", "samplingrate", "samplingfrequency", "samplefrequency")
_AT_A_TIME = 2**20


def to_band(
    variable: Variable,
    paths: Paths,
    variables: list[Variable],
    options: LinkOptions,
    spacing: float | None,
    from_matlab: bool,
) -> Variable:
    """H[k] = Σ a·exp(-2πj·k·spacing·τ), for the N subcarriers k from -(N // 2) up."""
    count = options.subcarriers or 1
    check_entries(variable.label, variable.shape)
    variable = _coefficients(variable, variables, options.unit)
    values, words, notices = variable.load().astype(complex), "", []
    symbols, timing = _delays(variable, paths, variables, count, spacing)
    snapshot = _snapshot_column(variable, paths, variables)
    if snapshot is None:
        axes = _axes(variable, paths, options, from_matlab)
        check_size(variable.label, axes.shape(variable.shape)[0], count)
        values, is_batch = axes.apply(values), bool(axes.snapshots)
        symbols = axes.apply(np.broadcast_to(symbols, variable.shape)) if paths.delays else symbols
        words = "" if variable.is_vector else axes.words.replace("subcarriers", "paths")
        notices += [axes.notice.replace("subcarriers", "paths")] if axes.notice else []
    else:
        rows, is_batch = rows_by_snapshot(snapshot), True
        check_size(variable.label, len(rows), count)
        values = np.append(values, 0)[rows]
        symbols = np.append(symbols, np.nan)[rows] if paths.delays else symbols
    if paths.delays is None:
        symbols = symbols * np.arange(values.shape[1])[None]
    values, symbols = _without_padding(variable, values, symbols)
    if np.ptp(symbols, axis=1).max() >= 1:
        notices.append("the impulse response is longer than an OFDM symbol, so it folds onto itself")
    numbers = np.arange(count) - count // 2
    band = _response(values, symbols, numbers)
    band = band if is_batch else band[0]
    return variable.but(
        *notices,
        shape=band.shape,
        load=lambda: band,
        numbers=numbers,
        arranged=True,
        lines=None,
        unit="complex",
        how=(*variable.how, f"from {values.shape[1]} {timing}", words),
    )


def _coefficients(variable: Variable, variables: list[Variable], given: str | None) -> Variable:
    """The variable as complex or signed values. Strengths alone need a phase beside them."""
    values, words = variable.load().reshape(variable.shape), set(words_of(variable.leaf))
    unit, is_stated = find_unit(variable, values, given), bool(given or marked_unit(variable))
    is_power = bool(words & {"power", "powers", "pdp", "snr"})
    if unit != "complex" and (phase := _phase_beside(variable, variables)):
        if not is_stated:  # DeepMIMO's powers are linear up to version 3, and in dB from version 4
            unit = "amplitude" if not is_power else "db" if (values < 0).any() else "linear"
        return _with_phase(variable, values, unit, phase)
    if unit != "complex" and given != "amplitude":
        if is_stated or is_power:
            raise InputError(
                f"{variable.label} gives the strength of each path but not its phase, so no band follows "
                "from it; save complex values, or a phase beside it"
            )
        if not (values < 0).any() and not words & set(IMPULSE_WORDS):
            raise InputError(
                f"--subcarriers is for impulse responses, but {variable.label} has only positive values, as "
                "gains have; if they are taps, give --unit amplitude"
            )
    return variable.but(load=lambda: values)


def _phase_beside(variable: Variable, variables: list[Variable]) -> Variable | None:
    """Only an angle that is called a phase will do, since paths also have angles of arrival."""
    beside = [v for v in variables if v.numeric and v.group == variable.group and v.shape == variable.shape]
    own = [v for v in beside if link_in(v.name) == link_in(variable.name)]
    return next((v for v in own if {"phase", "phases", "arg"} & set(words_of(v.leaf))), None)


def _with_phase(variable: Variable, values: Floats, unit: str, phase: Variable) -> Variable:
    angles, marks = phase.load().real.reshape(variable.shape).astype(float), set(words_of(phase.leaf))
    is_radians = bool(marks & {"rad", "radians"})
    is_degrees = not is_radians and bool(marks & {"deg", "degrees"} or (np.abs(angles) > 6.3).any())
    if not is_radians and not is_degrees:
        variable = variable.but(f"took {phase.label} for radians; if it is in degrees, call it phase_deg")
    size = values if unit == "amplitude" else np.sqrt(to_gains(values, unit))
    result = size * np.exp(1j * (np.radians(angles) if is_degrees else angles))
    how = f"made of {UNIT_WORDS[unit]} and {phase.label} in {'degrees' if is_degrees else 'radians'}"
    return variable.but(load=lambda: result, how=(*variable.how, how))


def _delays(
    variable: Variable, paths: Paths, variables: list[Variable], count: int, spacing: float | None
) -> tuple[Floats, str]:
    """The delays, or else the step from tap to tap, as parts of an OFDM symbol; and words for them."""
    delays = paths.delays
    values = (
        np.ones((1, 1)) if delays is None else delays.load().real.astype(float).reshape(paths.delay_shape)
    )
    words = () if delays is None else words_of(delays.leaf)
    seconds = next((_SECONDS[word] for word in words if word in _SECONDS), None)
    is_time = (
        delays is not None
        and bare_name(delays.leaf) in (*DELAY_NAMES, "time", "t")
        and "samples" not in words
    )
    if delays is not None and (seconds or is_time):
        if seconds is None and (values >= _LONGEST_BARE_DELAY).any():
            raise InputError(
                f"{delays.label} is too large for seconds; name its unit, as in delay_ns or delay_samples"
            )
        step, timing = seconds or 1.0, f"paths with their delays in {delays.label}"
    else:
        rates = [v for v in companions(variable, variables, _SAMPLE_RATES) if v.size == 1]
        if not rates:
            return values / count, f"taps, {count} to a symbol"
        if not (rate := float(rates[0].load().real.item())) >= 1e3:
            raise InputError(f"{rates[0].label} is {rate:g}, but must be the rate of the taps in Hz")
        step, timing = 1 / rate, f"taps at {rate:g} Hz"
    if spacing is None:
        raise InputError(f"{variable.label} holds {timing}; give --subcarrier-spacing HZ with --subcarriers")
    return values * step * spacing, timing


def _snapshot_column(variable: Variable, paths: Paths, variables: list[Variable]) -> Variable | None:
    if variable.arranged or not variable.is_vector:
        return None
    beside = [v for v in variables if v.group == variable.group and v.size == variable.size and v.is_vector]
    return first_named([v for v in beside if v is not paths.delays], SNAPSHOT_NAMES)


def _axes(variable: Variable, paths: Paths, options: LinkOptions, from_matlab: bool) -> Axes:
    if options.subcarrier_axis is None and paths.axis is not None and not variable.arranged:
        options = dataclasses.replace(options, subcarrier_axis=paths.axis)
    if options.snapshot_axis is None and paths.snapshots is not None:
        long = tuple(axis for axis in paths.snapshots if variable.shape[axis] > 1)
        options = dataclasses.replace(options, snapshot_axis=long)
    return find_axes(variable, options, from_matlab)


def _without_padding(variable: Variable, values: Complexes, symbols: Floats) -> tuple[Complexes, Floats]:
    """Ray tracers fill the places of paths that do not exist with NaN, or with 0 and a delay of -1."""
    absent = (values == 0) | (np.isnan(values) & np.isnan(symbols))
    values, symbols = np.where(absent, 0, values), np.broadcast_to(symbols, values.shape)
    if not values.size or not (np.isfinite(values) & (absent | np.isfinite(symbols))).all():
        raise InputError(
            f"{variable.label} is empty, or has a path whose value or delay is not a finite number"
        )
    first = np.where(absent, np.inf, symbols).min(axis=1, keepdims=True)
    return values, np.where(absent, np.where(np.isfinite(first), first, 0), symbols)


def _response(values: Complexes, symbols: Floats, numbers: NDArray[Any]) -> Complexes:
    band = np.zeros((len(values), len(numbers)), complex)
    turns, step = -2j * np.pi * numbers, max(1, _AT_A_TIME // len(numbers))
    # Where a path has one delay in all the snapshots that it occurs in, a product of matrices does it.
    shared = symbols[np.argmax(values != 0, axis=0), np.arange(values.shape[1])]
    if ((symbols == shared) | (values == 0)).all():
        for start in range(0, len(shared), step):
            band += values[:, start : start + step] @ np.exp(shared[start : start + step, None] * turns)
        return band
    for start in range(0, len(band), step):
        rows = slice(start, start + step)
        for value, delay in zip(values[rows].T, symbols[rows].T, strict=True):
            band[rows] += value[:, None] * np.exp(delay[:, None] * turns)
    return band
