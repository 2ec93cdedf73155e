"""Checks of single arguments. Each returns the clean value or raises InputError."""

import difflib
import math
import numbers
from collections.abc import Iterable

from ofdmrelay.support.errors import InputError


def number(name: str, value: object, low: float = -math.inf, high: float = math.inf) -> float:
    """A finite real number from `low` to `high`, both included."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise InputError(f"{name} must be a number, not {value!r}")
    try:
        result = float(value)
    except OverflowError:
        result = math.inf
    if not math.isfinite(result):
        raise InputError(f"{name} must be a finite number, not {result}")
    if result < low:
        need = "must not be negative" if low == 0 else f"must be at least {low:g}"
        raise InputError(f"{name} {need}, but is {result:g}")
    if result > high:
        raise InputError(f"{name} must be at most {high:g}, but is {result:g}")
    return result


def positive(name: str, value: object, high: float = math.inf) -> float:
    """A finite real number above zero."""
    result = number(name, value, high=high)
    if result <= 0:
        raise InputError(f"{name} must be above 0, but is {result:g}")
    return result


def whole(name: str, value: object, low: int = 0, high: int | None = None) -> int:
    """An integer from `low` to `high`, both included."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise InputError(f"{name} must be a whole number, not {value!r}")
    result = int(value)
    if result < low:
        raise InputError(f"{name} must be at least {low}, but is {result}")
    if high is not None and result > high:
        raise InputError(f"{name} is {result}, past the limit of {high}")
    return result


def choice(name: str, value: object, options: Iterable[str]) -> str:
    """One of `options`."""
    options = list(options)
    if isinstance(value, str) and value in options:
        return str(value)
    raise InputError(f"{name} must be one of {', '.join(options)}, not {value!r}{nearest(value, options)}")


def flag_of(name: str) -> str:
    """The flag for a Python argument."""
    return f"--{name.replace('_', '-')}"


def nearest(value: object, options: Iterable[str]) -> str:
    """The ending "; did you mean 'x'?" for a message, or nothing if no option is close."""
    by_lower = {option.lower(): option for option in options}
    close = difflib.get_close_matches(str(value).lower(), by_lower, n=1)
    return f"; did you mean {by_lower[close[0]]!r}?" if close else ""
