"""Progress of long work, on standard error."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_QUIET_SECONDS = 2.0
_SETTLING_SECONDS = 60.0  # until then a slow start, such as compiling, would swamp the estimate
_TERMINAL_INTERVAL = 0.2
_LOG_INTERVAL = 10.0


def _duration(seconds: float) -> str:
    return f"{seconds:.0f} s" if seconds < 120 else f"{seconds / 60:.0f} min"


@contextmanager
def progress_line(label: str | None, total: float) -> Iterator[Callable[[float], None]]:
    """Yield `advance(amount)`. Short work, or a label of None, prints nothing.

    A terminal gets one line that is rewritten and then cleared; a log gets a line now and then.
    """
    terminal = label is not None and sys.stderr.isatty()
    start = time.monotonic()
    due = start + _QUIET_SECONDS
    done = 0.0
    shown = False

    def advance(amount: float) -> None:
        nonlocal done, due, shown
        done += amount
        now = time.monotonic()
        if label is None or now < due or not 0 < done < total:
            return
        text = f"{label}: {done / total:.0%}"
        if done > 0.03 * total or now - start > _SETTLING_SECONDS:
            text += f", about {_duration((now - start) * (total / done - 1))} left"
        print(f"\r\x1b[K{text}" if terminal else f"{text}\n", end="", file=sys.stderr, flush=True)
        due = now + (_TERMINAL_INTERVAL if terminal else _LOG_INTERVAL)
        shown = True

    try:
        yield advance
    finally:
        if shown and terminal:
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)
