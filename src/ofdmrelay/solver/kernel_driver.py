"""Running a solver's kernel over a batch, on threads that Ctrl-C can stop."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from ofdmrelay.model.protocols import PROTOCOLS
from ofdmrelay.solver.batch import Batch
from ofdmrelay.support.arrays import aligned
from ofdmrelay.support.threads import map_chunks

_spare: dict[int, list[Any]] = defaultdict(list)


@contextmanager
def borrow(kind: np.dtype[Any]) -> Iterator[Any]:
    """An array of one workspace of this kind. They are reused: fresh pages cost more than a solve."""
    try:
        memory = _spare[kind.itemsize].pop()
    except IndexError:
        memory = aligned(kind.itemsize, dtype=np.uint8)
    try:
        yield memory.view(kind)
    finally:
        _spare[kind.itemsize].append(memory)


def run_kernel(
    batch: Batch,
    solve: Callable[..., None],
    kind: np.dtype[Any],
    fields: dict[str, Any],
    report: dict[str, Any],
    chunk: int,
    brief: bool,
) -> dict[str, Any]:
    """Call `solve(workspace, links, allocation, report, start, stop)` on each `chunk` of snapshots.

    The workspace is a record of this `kind`, with `fields` and the batch's settings filled in. Returns an
    array for each entry of `report`. A `brief` run cannot be stopped, and so needs no thread.
    """
    source, _, relay = batch.budget.limits.most
    fields = fields | PROTOCOLS[batch.protocol]._asdict() | {"source_unit": source, "relay_unit": relay}
    fields |= {name: getattr(batch, name) for name in ("subcarriers", "tolerance", "max_nodes")}
    facts = {name: np.empty(batch.snapshots, dtype) for name, dtype in report.items()}
    busy: dict[int, Any] = {}
    cancelled = False

    def work(start: int, stop: int) -> None:
        with borrow(kind) as workspace:
            for name, value in fields.items():
                workspace[name] = value
            workspace["stop"], busy[start] = False, workspace
            try:
                if not cancelled:
                    solve(workspace, batch.links, batch.allocation, (*facts.values(),), start, stop)
            finally:
                del busy[start]

    def cancel() -> None:
        nonlocal cancelled
        cancelled = True
        for workspace in list(busy.values()):
            workspace["stop"] = True

    if not brief:
        work(0, 0)  # compiles in this thread, where Ctrl-C is heard
    map_chunks(work, batch.snapshots, chunk, batch.workers, batch.label, None if brief else cancel)
    return facts
