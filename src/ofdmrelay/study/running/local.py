"""Tasks on this machine's cores. The kernels release the GIL, so threads are enough."""

import queue
import threading
from collections import deque
from collections.abc import Callable

from threadpoolctl import threadpool_limits

from ofdmrelay.model import Channel
from ofdmrelay.model.network import Network
from ofdmrelay.study.columns import Row
from ofdmrelay.study.running.measure import measure_cases
from ofdmrelay.study.spec.plan import Case

Deliver = Callable[[Case, Row], None]

_WAKE_SECONDS = 0.5  # on Windows, Ctrl-C cannot break an endless wait


def run_locally(
    tasks: list[list[Case]], measured: Channel | Network | None, workers: int, deliver: Deliver
) -> None:
    """Call `deliver` in this thread with each result, as soon as it is finished."""
    waiting = deque(tasks)
    finished: queue.SimpleQueue[tuple[Case, Row] | BaseException] = queue.SimpleQueue()
    stopped = threading.Event()
    threads = min(workers, len(tasks))

    def work() -> None:
        try:
            while task := _take(waiting):
                for pair in zip(task, measure_cases(task, measured, workers // threads), strict=True):
                    if stopped.is_set():
                        return
                    finished.put(pair)
        except BaseException as error:
            finished.put(error)

    # Daemons, so that Ctrl-C or an error need not wait for a long training to end.
    try:
        with threadpool_limits(
            1, "blas"
        ):  # for all at once, or one training's end would lift another's limit
            for _ in range(threads):
                threading.Thread(target=work, daemon=True).start()
            for _ in range(sum(map(len, tasks))):
                deliver(*_next(finished))
    finally:
        stopped.set()
        waiting.clear()


def _take(waiting: deque[list[Case]]) -> list[Case]:
    try:
        return waiting.popleft()
    except IndexError:
        return []


def _next(finished: queue.SimpleQueue[tuple[Case, Row] | BaseException]) -> tuple[Case, Row]:
    while True:
        try:
            item = finished.get(timeout=_WAKE_SECONDS)
        except queue.Empty:
            continue
        if isinstance(item, BaseException):
            raise item
        return item
