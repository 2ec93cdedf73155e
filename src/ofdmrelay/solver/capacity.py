"""The cut-set bound: a rate that no relay can pass, however it works."""

from typing import Any

from ofdmrelay.model import Budget, Channel
from ofdmrelay.model.budget import check_budget
from ofdmrelay.model.channel import check_channel
from ofdmrelay.model.phases import EQUAL_SHARE, check_split, nats_to_rate
from ofdmrelay.solver.batch import Batch
from ofdmrelay.support.threads import worker_count

_TOLERANCE = 1e-8


def capacity_bound(
    channel: Channel,
    budget: Budget,
    *,
    time_split: float | str = EQUAL_SHARE,
    workers: int | None = None,
    progress: bool = False,
) -> Any:
    """The cut-set bound, in bit/s/Hz summed over subcarriers: a float, or one for each snapshot of a batch.

    No coding, forwarding or protocol has a higher rate, with a half-duplex relay and this time split.
    With C(x) = ½ log2(1 + x) for equal phases, and the source's power in phase 2 split into new data u and a
    part v in phase with the relay, it is the most over all powers of

        min(Σ C((sr + sd)·p1) + Σ C(sd·u),  Σ C(sd·p1) + Σ C(sd·u + (√(rd·pr) + √(sd·v))²))

    The result is never below that, and as a rule within 1e-8 of it.

    Args:
        channel: Linear gains over noise, of shape (N,) or (snapshots, N).
        budget: `SumPower`, `IndividualPower` or `PeakPower`, with any mask. It holds for each snapshot.
        time_split: As for `allocate`. With "best", the bound holds for every split from 0.02 to 0.98.
        workers: Threads for a batch; all cores by default. The result does not depend on it.
        progress: Show the progress of long work on standard error.

    >>> from ofdmrelay import Channel, PeakPower
    >>> round(capacity_bound(Channel(sd=[0], sr=[3], rd=[15]), PeakPower(1, 1)), 6)
    1.0
    """
    check_channel(channel)
    check_budget(budget)
    label = "Bounding" if progress else None
    settings = _TOLERANCE, 1, worker_count(workers), label, check_split(time_split)
    batch = Batch(channel, budget, "beamforming", "block", *settings)

    from ofdmrelay.solver.blocks.driver import run

    bounds = nats_to_rate(run(batch, cut_set=True)["upper_bound"])
    return bounds if len(channel.shape) == 2 else float(bounds[0])
