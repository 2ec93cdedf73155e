"""Telling the paths or taps of an impulse response from subcarriers, and finding their delays."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from ofdmrelay.files import names
from ofdmrelay.files.interpretation.pivot import beside, companions, first_named, vectors_beside
from ofdmrelay.files.options import LinkOptions
from ofdmrelay.files.variable import Variable
from ofdmrelay.support.errors import InputError

# What Sionna, QuaDRiGa, MATLAB and DeepMIMO call the values of their paths.
PATH_VALUE_NAMES = ("a", "alpha", "coeff", "pathgains", "power")

_BAND_WORDS = ("cfr", "ctf", "csi", "freq", "frequency", "f")
_MAYBE_TAPS = ("htime", "ir")
_TIMES = ("time", "t", "sample", "n", "k")
_PASSBAND = (
    "a has no axis of time, like Sionna RT's paths.a, which is passband: without the phase of the carrier "
    "the band is wrong. Save the a and tau that paths.cir() gives"
)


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
    words, label = variable.words | set(names.words_of(variable.group.rpartition(".")[2])), variable.label
    is_named, is_wanted = bool(words & set(names.IMPULSE_WORDS)), options.subcarriers is not None
    named_delays = companions(variable, variables, names.DELAY_NAMES)
    is_traced = variable.bare in PATH_VALUE_NAMES[:4] and named_delays
    if variable.capture or (not (is_named or is_traced) and _is_band(variable, variables, words, is_wanted)):
        if is_wanted:
            raise InputError(
                f"--subcarriers is for impulse responses, but {label} holds subcarriers already; "
                "--keep-subcarriers picks some"
            )
        return None, None
    paths = _with_delays(variable, variables, options, is_named or is_wanted)
    index = next(iter(_columns(variable, variables, names.TAP_NAMES)), None)
    needs_delays = "paths" in words or {"path", "gains"} <= words or (index and "path" in index.bare)
    if paths is None and (needs_delays or (is_wanted and any(v.size > 1 for v in named_delays))):
        taps = f"; for even taps, give {named_delays[0].advice('unused')}" if named_delays else ""
        advice = f"name them with --read-as NAME=delay_s{taps}"
        raise InputError(f"{variable} holds paths, not subcarriers, but no delays fit it; {advice}")
    if paths is None and index:
        paths = _laid_out(variable, index, options)
    is_sure = is_named or index or (paths and _are_surely_paths(variable, paths, options))
    delays = paths and paths.delays
    if is_wanted and paths and variable.bare == "a" and paths.axis == 4 == len(variable.shape) - 1:
        return paths, _PASSBAND
    if is_wanted and delays and delays.bare not in (*names.DELAY_NAMES, *_TIMES, *names.TAP_NAMES):
        return paths, f"took {delays.label} for the delays; if they are not, give {delays.advice('unused')}"
    if is_wanted:
        notice = f"took {label} for the taps of an impulse response, since --subcarriers is given"
        return paths or Paths(), None if is_sure or paths else notice
    if is_sure:
        what = f"paths with their delays in {delays.label}" if delays else "taps"
        other = f", and {delays.advice('unused')} reads subcarriers" if delays else ""
        raise InputError(
            f"{label} holds {what}, not subcarriers; --subcarriers N and --subcarrier-spacing HZ turn an "
            f"impulse response into a band{other}"
        )
    if delays:
        sign = f"{delays} stands beside it"
    elif set(names.words_of(file_name)) & {*names.IMPULSE_WORDS, "paths"} or variable.bare in _MAYBE_TAPS:
        sign = "its name suggests taps" if variable.bare in _MAYBE_TAPS else "the file's name says otherwise"
    else:
        return None, None
    return None, f"took {label} for subcarriers, though {sign}; --subcarriers N is for paths and taps"


def _is_band(variable: Variable, variables: list[Variable], words: set[str], is_wanted: bool) -> bool:
    """Whether its name, or an index beside it, says that it runs over subcarriers."""
    is_numbered = variable.frequencies or (variable.arranged and variable.numbers is not None)
    if is_numbered or words & set(_BAND_WORDS):
        return True
    indices = [v for count in set(variable.shape) - {1} for v in vectors_beside(variable, variables, count)]
    indices = [v for v in indices if not (is_wanted and v.is_row_index)]
    is_doubted = is_wanted or companions(variable, variables, names.DELAY_NAMES)  # k or n may count paths
    is_swept = any(len(np.unique(v.load())) > 1 for v in companions(variable, indices, names.FREQUENCY_NAMES))
    return is_swept or bool(first_named(indices, names.SUBCARRIER_NAMES[: 5 if is_doubted else None]))


def _columns(variable: Variable, variables: list[Variable], wanted: tuple[str, ...]) -> list[Variable]:
    is_column = variable.is_vector and variable.size > 1
    return companions(variable, vectors_beside(variable, variables, variable.size), wanted) * is_column


def _with_delays(
    variable: Variable, variables: list[Variable], options: LinkOptions, times_too: bool
) -> Paths | None:
    """The delays stand beside it, in a struct above it, or in the `info` of MATLAB's channels."""
    timed = [v for v in variables if (v.numeric or v.header) and names.is_delay(v.leaf)]
    timed = [v for v in timed if names.link_in(v.name) in (None, names.link_in(variable.name))]
    above = [v for v in timed if "path" in v.bare or not v.group or variable.group.startswith(f"{v.group}.")]
    found = [v for v in above if v.bare in names.DELAY_NAMES]
    found = companions(variable, variables, names.DELAY_NAMES) + found
    if times_too:  # the time within one impulse response, unless it repeats
        found += [v for v in _columns(variable, variables, _TIMES) if len(np.unique(v.load())) == v.size]
    found += [v for v in beside(variable, timed) if is_along(v, variable, options) and _varies(v)]
    found.sort(key=lambda delays: delays.saved_as is None)
    return next(filter(None, (_laid_out(variable, delays, options) for delays in found)), None)


def _laid_out(variable: Variable, delays: Variable, options: LinkOptions) -> Paths | None:
    """None if the delays do not fit the values."""
    shape, own, name = variable.shape, delays.shape, variable.bare
    axis, snapshots, count = None, None, len(shape)
    if name == "a" and count >= 5 and 0 <= count - len(own) <= 3:
        # Sionna: ([batch,] receiver, antenna, transmitter, antenna, path[, time]); delays may lack antennas.
        has_time = (count - len(own)) % 2
        own = (*own[:-2], 1, own[-2], 1, own[-1]) if count - len(own) >= 2 else own
        axis, own = count - 1 - has_time, own + (1,) * has_time
        snapshots = (*range(axis - 4), *range(axis + 1, count))
        fits = all(length in (1, full) for length, full in zip(own, shape, strict=True))
        return Paths(delays, own, axis, snapshots) if fits and own[axis] == shape[axis] else None
    if name == "coeff" and count in (3, 4) and shape[2] in own and _are_third(delays):
        # QuaDRiGa: (receive, transmit, path, snapshot). In the HDF5 of quadriga-lib the paths come first.
        axis, snapshots = 2, (3,)[: count - 3]
    elif name == "pathgains" and count >= 2 and shape[1] == delays.size:
        axis, snapshots = 1, (0,)  # MATLAB: (sample, path, antennas...)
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


def _are_third(delays: Variable) -> bool:
    """Whether the paths can lie along axis 2: delays differ more by path than by antenna."""
    values = np.nan_to_num(delays.load().real)
    return values.ndim < 3 or not values.size or max((2, 1, 0), key=lambda at: np.ptp(values, at).max()) == 2


def is_along(vector: Variable, variable: Variable, options: LinkOptions) -> bool:
    """Whether it has a value for each subcarrier or path of `variable`."""
    axis = -1 if options.subcarrier_axis is None else options.subcarrier_axis
    return vector.is_vector and vector.size in (variable.size, *variable.shape[axis:][:1])


def _varies(delays: Variable) -> bool:
    """A setting that is noted in each row mostly repeats."""
    return delays.size > 1 and bool(np.mean(np.diff(delays.load().ravel()) != 0) > 0.5)


def _are_surely_paths(variable: Variable, paths: Paths, options: LinkOptions) -> bool:
    """Not where the delays may be one for each snapshot, or for each antenna."""
    given = options.subcarrier_axis
    if variable.bare in PATH_VALUE_NAMES:
        return True
    if variable.is_vector and paths.delays:
        return _varies(paths.delays)
    if given is None and len(variable.shape) > 2:
        return True
    axis = -1 if given is None else given
    return -len(variable.shape) <= axis < len(variable.shape) and paths.delay_shape[axis] > 1
