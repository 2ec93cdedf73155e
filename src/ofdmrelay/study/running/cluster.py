"""Tasks on a Dask cluster. Channels go out and results come back over Dask's own connections."""

import logging
import warnings
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from typing import Any

from ofdmrelay.model import Channel
from ofdmrelay.model.network import Network
from ofdmrelay.study.columns import Row
from ofdmrelay.study.running.local import Deliver
from ofdmrelay.study.spec.plan import Case
from ofdmrelay.support.errors import InputError, InputWarning
from ofdmrelay.support.version import __version__

CONNECT_SECONDS = 10.0

_SAME_VERSION = "install the same version on all machines. No task was sent"
_KEPT = "The finished points are kept: run the same again to go on"


def run_on_cluster(
    tasks: list[list[Case]], measured: Channel | Network | None, address: str, deliver: Deliver
) -> None:
    """Call `deliver` with each result. Dask gives the tasks of a worker that dies to the others."""
    with _connection(address) as client:
        from distributed import KilledWorker, as_completed

        if not client.nthreads():
            warnings.warn(f"{address} has no workers yet; waiting for one", InputWarning, stacklevel=1)
            _check_versions(client, address)
        try:
            client.wait_for_workers(1)
            _check_versions(client, address)
            futures = _submit(client, tasks, measured)
            for future in as_completed(futures, loop=client.loop):
                if future.status == "error" and isinstance(failure := future.exception(), OSError):
                    raise InputError(f"{address}: a task failed on a worker: {failure}. {_KEPT}") from failure
                for case, result in zip(futures[future], future.result(), strict=True):
                    deliver(case, result)
        except KilledWorker as error:
            cause = "several workers died on one task; they may be short of memory"
            raise InputError(f"{address}: {cause}. {_KEPT}") from error
        except (CancelledError, OSError) as error:
            raise InputError(f"{address}: the scheduler was lost, or cancelled the work. {_KEPT}") from error
        except ImportError as error:
            raise InputError(
                f"{address}: a worker cannot run the tasks ({error}); install ofdmrelay {__version__}, "
                f"and the module of any custom scheme, on each worker. {_KEPT}"
            ) from error


def _check_versions(client: Any, address: str) -> None:
    """Tasks hold Python's bytecode and Dask's own objects. With other versions a worker dies on them."""
    found = client.get_versions(check=False)
    others = {"the scheduler": found["scheduler"]}
    others |= {f"the worker {name}": own for name, own in found["workers"].items()}
    ours = _versions(found["client"])
    for who, own in others.items():
        for name, version in _versions(own).items():
            if version != ours[name]:
                raise InputError(
                    f"{address}: {who} has {name} {version}, but this run has {ours[name]}; {_SAME_VERSION}"
                )


def _versions(reported: dict[str, Any]) -> dict[str, str]:
    packages = reported["packages"]
    python = ".".join(str(packages.get("python")).split(".")[:2])
    return {"Python": python, "dask": packages.get("dask"), "distributed": packages.get("distributed")}


def _submit(
    client: Any, tasks: list[list[Case]], measured: Channel | Network | None
) -> dict[Any, list[Case]]:
    """Send the tasks as bytes, which only the task itself opens.

    A Dask worker that cannot load a task dies, and leaves the run waiting. This way it returns the error.
    """
    import cloudpickle  # type: ignore[import-untyped]

    def run(version: str, cases: bytes, channel: bytes) -> list[Row]:  # local, so it is sent by value
        import pickle

        import ofdmrelay.support.version as installed

        if installed.__version__ != version:
            raise ImportError(f"it has ofdmrelay {installed.__version__}, but this run has {version}")
        from ofdmrelay.study.running.measure import measure_cases

        return list(measure_cases(pickle.loads(cases), pickle.loads(channel), workers=1))

    version = tasks[0][0].settings.package_version
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        # A task, unlike scattered data, outlives the worker that holds its result.
        channel = client.submit(bytes, cloudpickle.dumps(measured), pure=False)
        return {
            client.submit(run, version, cloudpickle.dumps(task), channel, pure=False, priority=-rank): task
            for rank, task in enumerate(tasks)
        }


@contextmanager
def _connection(address: str) -> Iterator[Any]:
    try:
        from distributed import Client
        from distributed import __version__ as dask_version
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
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Mismatched versions")  # those that matter are refused
                client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(
                f"{address}: cannot reach a Dask scheduler there; give the address that `dask scheduler` "
                f"prints, such as tcp://HOST:8786. {_KEPT}"
            ) from error
        except Exception as error:  # raised by the scheduler, on a greeting that its version does not know
            raise InputError(
                f"{address}: the scheduler does not understand this run's dask {dask_version} ({error}); "
                f"{_SAME_VERSION}"
            ) from error
        try:
            yield client
        finally:
            client.close()
    finally:
        log.setLevel(level)
