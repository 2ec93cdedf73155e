"""Running studies."""

import sys
from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ofdmrelay.model import Channel
from ofdmrelay.model.network import Network
from ofdmrelay.study.columns import COUNTS, SETTINGS, Row
from ofdmrelay.study.record import Record, check_replaceable, write_record
from ofdmrelay.study.running.cluster import run_on_cluster
from ofdmrelay.study.running.local import run_locally
from ofdmrelay.study.running.measure import effort
from ofdmrelay.study.running.points import FinishedPoints, keeping_points, locked
from ofdmrelay.study.spec.parse import read_spec
from ofdmrelay.study.spec.plan import Case, Plan, group_cases, make_plan
from ofdmrelay.support.atomic import PathLike
from ofdmrelay.support.errors import InputError
from ofdmrelay.support.progress import progress_line
from ofdmrelay.support.threads import worker_count
from ofdmrelay.support.version import __version__


@dataclass(frozen=True)
class Outcome:
    """The record of each plan, and how many different points were computed or found in the folder."""

    records: list[Record]
    computed: int
    reused: int


def run_study(
    spec: PathLike | Mapping[str, Any],
    out: PathLike,
    *,
    schemes: Iterable[Mapping[str, Any]] = (),
    metrics: Iterable[Mapping[str, Any]] = (),
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> list[dict[str, Any]]:
    """Run every scheme at every point of a sweep, and return the rows of `out`/results.csv as dicts.

    There is a row for each scheme at each point, with rates in bit/s/Hz. Points that `out` holds already are
    not computed again. The results depend on neither `workers` nor `scheduler`.

    Args:
        spec: The path of a TOML file, or a dict of the same shape. In a dict, "channel" may be a Channel.
        out: The folder for results.csv, study.json and the finished points. It is made if it is missing.
        schemes: More schemes, each a dict like a [[scheme]] table. Its "method" may be a subclass of Scheme,
            whose parameters are further keys. Or in place of "method" it may have a "function" from a Channel
            and a budget to an Allocation, and a "name". Both need a "version": change it whenever the code
            changes, as stored results are known by the name and the version.
        metrics: More columns, each a dict with a "name", a "version" and a "function". That takes the
            allocations and the true channel, both of shape (draws, N), and returns shape (draws,): numbers
            for a mean, or true and false for a share.
        workers: Threads on this machine; all cores unless given.
        scheduler: The address of a Dask scheduler, to run the tasks there.
        progress: Show the progress and the time left on standard error.

    >>> import tempfile
    >>> spec = {
    ...     "draws": 100,
    ...     "channel": {"model": "rayleigh", "subcarriers": 4},
    ...     "sweep": {"snr_db": [0, 10]},
    ...     "scheme": [{"method": "uniform"}],
    ... }
    >>> with tempfile.TemporaryDirectory() as out:
    ...     [(row["scheme"], row["snr_db"], row["draws"]) for row in run_study(spec, out)]
    [('uniform', 0.0, 100), ('uniform', 10.0, 100)]
    """
    outcome = run_spec(spec, out, schemes, metrics, workers=workers, scheduler=scheduler, progress=progress)
    return public_rows(outcome.records[0])


def public_rows(record: Record) -> list[Row]:
    """The rows with the columns of results.csv."""
    return [{name: row[name] for name in record.columns.names} for row in record.rows]


def run_spec(
    spec: PathLike | Mapping[str, Any],
    out: PathLike,
    schemes: Iterable[Mapping[str, Any]] = (),
    metrics: Iterable[Mapping[str, Any]] = (),
    **how: Any,
) -> Outcome:
    """Run one spec in `out`. `how` is for `run_plans`."""
    plan = make_plan(*read_spec(spec, scheme=schemes, metric=metrics))
    if how["progress"] and plan.channels.account:
        print(*plan.channels.account, sep="\n", file=sys.stderr, flush=True)
    return run_plans({Path(out): plan}, Path(out), **how)


def run_plans(
    plans: dict[Path, Plan], out: Path, *, workers: int | None, scheduler: str | None, progress: bool
) -> Outcome:
    """Run plans that keep their points together in `out`, and write each one's record in its own folder.

    Several plans must all have generated channels, and no users' metrics.
    """
    threads = worker_count(workers)
    if scheduler is not None and (not isinstance(scheduler, str) or not scheduler.strip()):
        raise InputError(f"scheduler must be an address such as tcp://HOST:8786, not {scheduler!r}")
    if scheduler is not None and workers is not None:
        raise InputError("give workers or a scheduler, not both: a cluster has its own workers")
    with ExitStack() as locks:
        for folder in dict.fromkeys([out, *plans]):
            locks.enter_context(locked(folder))
        for folder, plan in plans.items():
            check_replaceable(folder, [case.settings for case in plan.cases])
        points = FinishedPoints(out)
        cases = {case.settings.key: case for plan in plans.values() for case in plan.cases}
        first = next(iter(plans.values()))
        results = {
            key: row for key, case in cases.items() if (row := points.load(case.settings, first.columns))
        }
        missing = [case for key, case in cases.items() if key not in results]
        results |= _compute(missing, first.channels.measured, points, threads, scheduler, progress)
        records = [_record(plan, results) for plan in plans.values()]
        with keeping_points():
            for folder, record in zip(plans, records, strict=True):
                write_record(folder, record)
    return Outcome(records, len(missing), len(cases) - len(missing))


def _compute(
    cases: list[Case],
    measured: Channel | Network | None,
    points: FinishedPoints,
    workers: int,
    scheduler: str | None,
    progress: bool,
) -> dict[str, Row]:
    results: dict[str, Row] = {}
    # The longest first, so that no core is left with one of them at the end.
    tasks = sorted(group_cases(cases), key=lambda task: -sum(effort(case.settings) for case in task))
    total = sum(effort(case.settings) for case in cases)
    with progress_line(f"Computing {len(cases)} points" if progress else None, total) as advance:

        def deliver(case: Case, result: Row) -> None:
            points.save(case.settings, result)
            results[case.settings.key] = result
            advance(effort(case.settings))

        if tasks and scheduler is not None:
            run_on_cluster(tasks, measured, scheduler, deliver)
        elif tasks:
            run_locally(tasks, measured, workers, deliver)
    return results


def _record(plan: Plan, results: dict[str, Row]) -> Record:
    columns = plan.columns
    rows = [
        dict.fromkeys(columns.names)
        | {name: case.settings.column(name) for name in (*SETTINGS, *columns.axes, *COUNTS)}
        | {"scheme": case.name, **case.look, "key": case.settings.key}
        | results[case.settings.key]
        for case in plan.cases
    ]
    return Record(__version__, plan.spec.as_json(), columns, rows)
