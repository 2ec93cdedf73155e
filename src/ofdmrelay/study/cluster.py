"""Tasks on a Dask cluster. Channels go out and results come back over Dask's own connections."""

import logging
import warnings
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from typing import Any

from ofdmrelay.model import Channel
from ofdmrelay.study.columns import Row
from ofdmrelay.study.local import Deliver
from ofdmrelay.study.measure import measure_cases
from ofdmrelay.study.plan import Case
from ofdmrelay.support.errors import InputError, InputWarning
from ofdmrelay.support.version import __version__

CONNECT_SECONDS = 10.0

_KEPT = "The finished points are kept: run the same again to go on"


def run_on_cluster(tasks: list[list[Case]], measured: Channel | None, address: str, deliver: Deliver) -> None:
    """Call `deliver` with each result. Dask gives the tasks of a worker that dies to the others."""
    with _connection(address) as client:
        from distributed import KilledWorker, as_completed

        if not client.nthreads():
            warnings.warn(f"{address} has no workers yet; waiting for one", InputWarning, stacklevel=1)
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Sending large graph")
                # A task, unlike scattered data, outlives the worker that holds its result.
                shared = client.submit(_identity, measured, pure=False)
            futures = {
                client.submit(_measure, _Task(task), shared, pure=False, priority=-rank): task
                for rank, task in enumerate(tasks)
            }
            for future in as_completed(futures, loop=client.loop):
                for case, result in zip(futures[future], future.result(), strict=True):
                    deliver(case, result)
        except KilledWorker as error:
            cause = "several workers died on one task; they may be short of memory"
            raise InputError(f"{address}: {cause}. {_KEPT}") from error
        except (CancelledError, OSError) as error:
            raise InputError(f"{address}: the scheduler was lost, or cancelled the work. {_KEPT}") from error
        except (ImportError, RuntimeError) as error:
            if isinstance(error, RuntimeError) and "deserialization" not in str(error):
                raise
            raise InputError(
                f"{address}: the cluster cannot load the tasks; install ofdmrelay {__version__}, and the "
                f"module of any custom scheme, for the scheduler and all workers. {_KEPT}"
            ) from error


class _Task:
    """A wrapper that keeps Dask from searching the cases for its own keys, and from rebuilding them."""

    def __init__(self, cases: list[Case]) -> None:
        self.cases = cases


def _identity(measured: Channel | None) -> Channel | None:
    return measured


def _measure(task: _Task, measured: Channel | None) -> list[Row]:
    if (wanted := task.cases[0].settings.package_version) != __version__:
        raise InputError(f"a worker has ofdmrelay {__version__}, but this run has {wanted}; install the same")
    return list(measure_cases(task.cases, measured, workers=1))


@contextmanager
def _connection(address: str) -> Iterator[Any]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            'a scheduler needs Dask: in a clone of ofdmrelay, run pip install ".[cluster]"'
        ) from None
    # Dask logs a traceback for each failure that is reported here in one line.
    log = logging.getLogger("distributed")
    level = log.level
    log.setLevel(logging.CRITICAL)
    try:
        try:
            client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(
                f"{address}: cannot reach a Dask scheduler there; give the address that `dask scheduler` "
                f"prints, such as tcp://HOST:8786. {_KEPT}"
            ) from error
        try:
            yield client
        finally:
            client.close()
    finally:
        log.setLevel(level)
