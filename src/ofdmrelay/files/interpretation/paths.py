"""Telling the paths or taps of an impulse response from subcarriers, and finding their delays."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from ofdmrelay.files.interpretation.pivot import companions, first_named
from ofdmrelay.files.names import (
    DELAY_NAMES,
    FREQUENCY_NAMES,
    IMPULSE_WORDS,
    ROW_INDEX_NAMES,
    SUBCARRIER_NAMES,
    TAP_NAMES,
    bare_name,
    link_in,
    words_of,
)
from ofdmrelay.files.options import LinkOptions
from ofdmrelay.files.variable import Variable
from ofdmrelay.support.errors import InputError

# What Sionna, QuaDRiGa, MATLAB and DeepMIMO call the values of their paths.
PATH_VALUE_NAMES = ("a", "alpha", "coeff", "pathgains", "power")

_BAND_WORDS = ("cfr", "ctf", "csi", "freq", "frequency", "f")
_MAYBE_TAPS = ("htime", "ir")
_TIMES = ("time", "t", "sample", "n", "k")


@dataclass(frozen=True)
class Paths:
    """An impulse response. Without `delays` its taps are evenly spaced.

    `delay_shape` lays the delays along the axes of the values. `axis` runs over the paths and `snapshots`
    over snapshots, where the file or the habit of its writer shows it.
    """

    delays: Variable | None = None
    delay_shape: tuple[int, ...] = ()
    axis: int | None = None
    snapshots: tuple[int, ...] | None = None


def find_paths(
    variable: Variable, variables: list[Variable], options: LinkOptions, file_name: str
) -> tuple[Paths | None, str | None]:
    """The impulse response that it is, or None for subcarriers; and a notice where that is in doubt."""
    words = {*words_of(variable.leaf), *words_of(variable.group.rpartition(".")[2])}
    is_named = bool(words & set(IMPULSE_WORDS))
    is_wanted = options.subcarriers is not None
    is_traced = bare_name(variable.leaf) in PATH_VALUE_NAMES[:4] and companions(
        variable, variables, DELAY_NAMES
    )
    if variable.capture or (not (is_named or is_traced) and _is_band(variable, variables, words, is_wanted)):
        if is_wanted:
            raise InputError(
                f"--subcarriers is for impulse responses, but {variable.label} holds subcarriers already; "
                "--keep-subcarriers picks some"
            )
        return None, None
    paths = _with_delays(variable, variables, options, is_named or is_wanted)
    index = next((v for v in companions(variable, variables, TAP_NAMES) if _are_columns(variable, v)), None)
    needs_delays = (
        "paths" in words or {"path", "gains"} <= words or (index and "path" in bare_name(index.leaf))
    )
    if paths is None and needs_delays:
        raise InputError(
            f"{variable.label} holds paths, not subcarriers, but no delays fit it; save them beside it as "
            "delays, and give --subcarriers N and --subcarrier-spacing HZ"
        )
    if paths is None and index:
        paths = _laid_out(variable, index, options)
    is_sure = is_named or index or (paths and _are_surely_paths(variable, paths, options))
    if is_wanted:
        notice = f"took {variable.label} for the taps of an impulse response, since --subcarriers is given"
        return paths or Paths(), None if is_sure or paths else notice
    if is_sure:
        what = f"paths with their delays in {paths.delays.label}" if paths and paths.delays else "taps"
        raise InputError(
            f"{variable.label} holds {what}, not subcarriers; --subcarriers N and --subcarrier-spacing HZ "
            "turn an impulse response into a band"
        )
    if paths and paths.delays:
        sign = f"{paths.delays} stands beside it"
    elif set(words_of(file_name)) & {*IMPULSE_WORDS, "paths"}:
        sign = "the file's name says otherwise"
    elif bare_name(variable.leaf) in _MAYBE_TAPS:
        sign = "its name suggests taps"
    else:
        return None, None
    return (
        None,
        f"took {variable.label} for subcarriers, though {sign}; --subcarriers N is for paths and taps",
    )


def _is_band(variable: Variable, variables: list[Variable], words: set[str], is_wanted: bool) -> bool:
    """Whether its name, or an index beside it, says that it runs over subcarriers."""
    if (
        variable.frequencies
        or words & set(_BAND_WORDS)
        or (variable.arranged and variable.numbers is not None)
    ):
        return True
    indices = [
        v
        for v in variables
        if v.is_vector and v.size in set(variable.shape) - {1} and v.group == variable.group
    ]
    indices = [v for v in indices if not is_wanted or str(v.header).lower() not in ROW_INDEX_NAMES]
    names = (
        SUBCARRIER_NAMES[:5]
        if is_wanted or companions(variable, variables, DELAY_NAMES)
        else SUBCARRIER_NAMES
    )
    frequencies = [v for v in companions(variable, indices, FREQUENCY_NAMES) if len(np.unique(v.load())) > 1]
    return bool(frequencies or first_named(indices, names))


def _are_columns(variable: Variable, other: Variable) -> bool:
    return variable.is_vector and other.is_vector and variable.size == other.size > 1


def _with_delays(
    variable: Variable, variables: list[Variable], options: LinkOptions, times_too: bool
) -> Paths | None:
    """The delays stand beside it, in a struct above it, or in the `info` of MATLAB's channels."""
    farther = [
        other
        for other in variables
        if other.numeric and (name := bare_name(other.leaf)) in DELAY_NAMES
        if ("path" in name or not other.group or variable.group.startswith(f"{other.group}."))
        and link_in(other.name) in (None, link_in(variable.name))
    ]
    found = companions(variable, variables, DELAY_NAMES) + farther
    if times_too:  # the time within one impulse response, unless it repeats
        times = [v for v in companions(variable, variables, _TIMES) if _are_columns(variable, v)]
        found += [v for v in times if len(np.unique(v.load())) == v.size]
    return next(filter(None, (_laid_out(variable, delays, options) for delays in found)), None)


def _laid_out(variable: Variable, delays: Variable, options: LinkOptions) -> Paths | None:
    """None if the delays do not fit the values."""
    shape, own, name = variable.shape, delays.shape, bare_name(variable.leaf)
    axis, snapshots, count = None, None, len(shape)
    if name == "a" and count >= 5 and 0 <= count - len(own) <= 3:
        # Sionna: ([batch,] receiver, antenna, transmitter, antenna, path[, time]); delays may lack antennas.
        has_time = (count - len(own)) % 2
        own = (*own[:-2], 1, own[-2], 1, own[-1]) if count - len(own) >= 2 else own
        axis, own = count - 1 - has_time, own + (1,) * has_time
        snapshots = (*range(axis - 4), *range(axis + 1, count))
        fits = all(length in (1, full) for length, full in zip(own, shape, strict=True))
        return Paths(delays, own, axis, snapshots) if fits and own[axis] == shape[axis] else None
    if (
        name == "coeff" and count in (3, 4) and shape[2] in own
    ):  # QuaDRiGa: (receive, transmit, path, snapshot)
        axis, snapshots = 2, (3,)[: count - 3]
    elif (
        name == "pathgains" and count >= 2 and shape[1] == delays.size
    ):  # MATLAB: (sample, path, antennas...)
        axis, snapshots = 1, (0,)
    if options.subcarriers is not None and -count <= (given := options.subcarrier_axis or 0) < count:
        axis = axis if options.subcarrier_axis is None else given % count
    lengths = [length for length in own if length > 1]
    if not lengths:  # a single path
        is_single = name in PATH_VALUE_NAMES and (variable.size if axis is None else shape[axis]) == 1
        return Paths(delays, (1,) * count, axis, snapshots) if is_single else None
    long = [place for place, length in enumerate(shape) if length > 1][:12]
    for places in reversed(list(combinations(long, len(lengths)))):  # from the right, as NumPy broadcasts
        if [shape[place] for place in places] == lengths and axis in (None, *places):
            is_open = len(places) > 1 or shape.count(lengths[0]) > 1
            laid = tuple(length if place in places else 1 for place, length in enumerate(shape))
            return Paths(delays, laid, places[0] if axis is None and not is_open else axis, snapshots)
    return None


def _are_surely_paths(variable: Variable, paths: Paths, options: LinkOptions) -> bool:
    """Not where the delays may be one for each snapshot, or for each antenna."""
    given = options.subcarrier_axis
    if bare_name(variable.leaf) in PATH_VALUE_NAMES:
        return True
    if variable.is_vector and paths.delays:  # a setting that is noted in each row mostly repeats
        delays = paths.delays.load().ravel()
        return bool(np.mean(delays[1:] != delays[:-1]) > 0.5)
    if given is None and len(variable.shape) > 2:
        return True
    axis = -1 if given is None else given
    return -len(variable.shape) <= axis < len(variable.shape) and paths.delay_shape[axis] > 1
