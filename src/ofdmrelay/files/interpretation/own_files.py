"""The mark on the files that ofdmrelay writes, and reading them back."""

import math

from ofdmrelay.files.variable import Variable, printable
from ofdmrelay.model.channel import LINKS
from ofdmrelay.support.errors import InputError

CHANNEL_FORMAT = "ofdmrelay-channel"
SOLUTION_FORMAT = "ofdmrelay-solution"
NETWORK_FORMAT = "ofdmrelay-network"
NETWORK_SOLUTION_FORMAT = "ofdmrelay-network-solution"
FORMAT_VERSION = 2
SPLIT_VERSION = 3  # of a solution with a time split or a mask, which a reader of version 2 would misread


def own_format(variables: list[Variable]) -> str | None:
    """Which of our formats with gains the file states, if any. Another of ours is refused."""
    by_name = {variable.name: variable for variable in variables}
    mark = by_name.get("format")
    if mark is None or mark.numeric or mark.shape:
        return None
    try:
        kind = mark.load().tobytes().replace(b"\0", b"").decode("latin-1")
    except InputError:
        return None
    if not kind.startswith("ofdmrelay"):
        return None
    if kind not in (CHANNEL_FORMAT, NETWORK_FORMAT):
        raise InputError(f"it is an {printable(kind)} file, not a channel")
    if len(version := _whole_numbers(by_name.get("version"))) != 1:
        raise InputError("it is damaged: its format version is missing")
    if version[0] > FORMAT_VERSION:
        raise InputError(f"it has format version {version[0]}, which needs a newer ofdmrelay")
    return kind


def own_layout(variables: list[Variable]) -> list[Variable]:
    """Give the links of a written channel their stored shape, which MATLAB's matrices cannot show."""
    if own_format(variables) != CHANNEL_FORMAT:
        return variables
    shape = _whole_numbers(next((v for v in variables if v.name == "shape"), None))
    # A link that was edited since, and has another shape, is read as any array is.
    links = [v for v in variables if v.name in LINKS and shape and v.shape in (shape, (1, *shape))]
    content = (v for v in variables if v.name not in ("version", "shape"))  # which could pass for indices
    return [v.but(shape=shape, arranged=True) if v in links else v for v in content]


def _whole_numbers(variable: Variable | None) -> tuple[int, ...]:
    if variable is None or not variable.numeric or not 0 < variable.size <= 2:
        return ()
    values = variable.load().real.ravel()
    return tuple(map(int, values)) if all(map(math.isfinite, values)) else ()
