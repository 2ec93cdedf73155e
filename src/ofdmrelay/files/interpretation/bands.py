"""From an impulse response to the coefficients of a band."""

import dataclasses
import math

import numpy as np

from ofdmrelay.files.interpretation.axes import Axes, find_axes
from ofdmrelay.files.interpretation.paths import PATH_VALUE_NAMES, Paths
from ofdmrelay.files.interpretation.pivot import beside, companions, index_columns, rows_by_snapshot
from ofdmrelay.files.interpretation.values import UNIT_WORDS, find_unit, marked_unit, to_gains
from ofdmrelay.files.names import DELAY_NAMES, IMPULSE_WORDS, SECONDS, is_gain, link_in, power_unit
from ofdmrelay.files.options import LinkOptions
from ofdmrelay.files.variable import Variable, check_entries
from ofdmrelay.model.limits import check_size
from ofdmrelay.support.arrays import Complexes, Floats, Ints
from ofdmrelay.support.errors import InputError
from ofdmrelay.support.progress import progress_line

_LONGEST_BARE_DELAY = 0.5  # seconds: the way to a satellite and back
_SAMPLE_RATES = ("fs", "samplerate", "samplingrate", "samplingfrequency", "samplefrequency")
_AT_A_TIME = 2**20


def to_band(
    variable: Variable, paths: Paths, variables: list[Variable], options: LinkOptions, spacing: float | None
) -> Variable:
    """H[k] = Σ a·exp(-2πj·k·spacing·τ), for the N subcarriers k from -(N // 2) up."""
    count = options.subcarriers or 1
    check_entries(variable.label, variable.shape)
    variable = _coefficients(variable, variables, options.unit)
    values, words, notices = variable.load().astype(complex), "", []
    symbols, timing = _delays(variable, paths, variables, count, spacing)
    snapshot = index_columns(variable, [v for v in variables if v is not paths.delays])[0]
    if snapshot is None:
        axes = _axes(variable, paths, options)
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
    band = _response(values, symbols, numbers, bool(options.progress))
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
    values, words = variable.load().reshape(variable.shape), variable.words
    unit, is_stated = find_unit(variable, values, given), bool(given or marked_unit(variable))
    is_power = bool(words & {"power", "powers", "pdp", "snr"} or power_unit(variable.leaf))
    if unit != "complex" and (phase := _phase_beside(variable, variables)):
        if not (is_stated or is_power or is_gain(variable.leaf) or variable.bare in PATH_VALUE_NAMES):
            advice = variable.advice("amplitude", "gain_linear", "gain_db", "loss_db")
            raise InputError(f"{variable.label} is not understood; say what it is with {advice}")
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
    alike = [v for v in beside(variable, variables) if v.numeric and v.shape == variable.shape]
    phases = [v for v in alike if v.words & {"phase", "phases", "arg"}]
    return next((v for v in phases if link_in(v.name) == link_in(variable.name)), None)


def _with_phase(variable: Variable, values: Floats, unit: str, phase: Variable) -> Variable:
    angles, marks = phase.load().real.reshape(variable.shape).astype(float), phase.words
    is_radians = bool(marks & {"rad", "radians"})
    is_degrees = not is_radians and bool(marks & {"deg", "degrees"} or (np.abs(angles) > 6.3).any())
    if not is_radians and not is_degrees:
        variable = variable.but(f"took {phase.label} for radians, else give {phase.advice('phase_deg')}")
    size = values if unit == "amplitude" else np.sqrt(to_gains(values, unit))
    result = size * np.exp(1j * (np.radians(angles) if is_degrees else angles))
    how = f"made of {UNIT_WORDS[unit]} and {phase.label} in {'degrees' if is_degrees else 'radians'}"
    return variable.but(load=lambda: result, how=(*variable.how, how))


def _delays(
    variable: Variable, paths: Paths, variables: list[Variable], count: int, spacing: float | None
) -> tuple[Floats, str]:
    """The delays, or else the step from tap to tap, as parts of an OFDM symbol; and words for them."""
    delays = paths.delays
    values = delays.load().real.astype(float).reshape(paths.delay_shape) if delays else np.ones((1, 1))
    seconds = next((SECONDS[word] for word in SECONDS if delays and word in delays.words), None)
    is_time = delays and delays.bare in (*DELAY_NAMES, "time", "t") and "samples" not in delays.words
    if delays is not None and (seconds or is_time):
        if seconds is None and (values >= _LONGEST_BARE_DELAY).any():
            advice = delays.advice("delay_ns", "delay_us", "delay_samples")
            raise InputError(f"{delays.label} is too large for seconds; name its unit with {advice}")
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


def _axes(variable: Variable, paths: Paths, options: LinkOptions) -> Axes:
    if options.subcarrier_axis is None and paths.axis is not None and not variable.arranged:
        options = dataclasses.replace(options, subcarrier_axis=paths.axis)
    if options.snapshot_axis is None and paths.snapshots is not None:
        long = tuple(axis for axis in paths.snapshots if variable.shape[axis] > 1)
        options = dataclasses.replace(options, snapshot_axis=long)
    return find_axes(variable, options)


def _without_padding(variable: Variable, values: Complexes, symbols: Floats) -> tuple[Complexes, Floats]:
    """Ray tracers fill the places of paths that do not exist with NaN, or with 0 and a delay of -1."""
    absent = (values == 0) | (np.isnan(values) & np.isnan(symbols))
    values, symbols = np.where(absent, 0, values), np.broadcast_to(symbols, values.shape)
    if not values.size or not (np.isfinite(values) & (absent | np.isfinite(symbols))).all():
        raise InputError(f"{variable.label} is empty, or a path's value or delay is not a finite number")
    first = np.where(absent, np.inf, symbols).min(axis=1, keepdims=True)
    return values, np.where(absent, np.where(np.isfinite(first), first, 0), symbols)


def _response(values: Complexes, symbols: Floats, numbers: Ints, progress: bool) -> Complexes:
    band = np.zeros((len(values), len(numbers)), complex)
    turns, step = -2j * np.pi * numbers, max(1, _AT_A_TIME // len(numbers))
    # Where a path has one delay in all the snapshots that it occurs in, a product of matrices does it.
    shared = symbols[np.argmax(values != 0, axis=0), np.arange(values.shape[1])]
    if ((symbols == shared) | (values == 0)).all():
        for start in range(0, len(shared), step):
            band += values[:, start : start + step] @ np.exp(shared[start : start + step, None] * turns)
        return band
    # With k = coarse + fine, a path needs 2√N exponentials, and each snapshot is a product of matrices.
    width = math.isqrt(len(numbers))
    step = max(1, _AT_A_TIME // (width * max(width, values.shape[1])))
    with progress_line("Summing the paths" if progress else None, len(band)) as advance:
        for rows in (slice(start, start + step) for start in range(0, len(band), step)):
            coarse = values[rows, None] * np.exp(symbols[rows, None] * turns[::width, None])
            fine = np.exp(symbols[rows, :, None] * (turns[:width] - turns[0]))
            band[rows] = (coarse @ fine).reshape(len(fine), -1)[:, : len(numbers)]
            advance(step)
    return band
