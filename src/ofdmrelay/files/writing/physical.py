"""What a saved allocation says in physical units, and about goodput and real modulations and codes."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ofdmrelay.model.channel import Channel, units_of
from ofdmrelay.model.forwarding import FORWARDINGS
from ofdmrelay.model.link_figures import POWER_NAMES, SNR_NAMES, link_figures
from ofdmrelay.model.mcs_streams import McsChoice
from ofdmrelay.model.streams import stream_count
from ofdmrelay.model.wording import Wording
from ofdmrelay.support.arrays import numeric
from ofdmrelay.support.errors import InputError

if TYPE_CHECKING:
    from ofdmrelay.solver import Solution

PER_SNAPSHOT = (
    *("mbit_per_s", *POWER_NAMES, *SNR_NAMES),
    *("goodput", "goodput_mbit_per_s", "mcs_rate", "mcs_mbit_per_s"),
)


def physical_record(
    solution: "Solution", channel: Channel, goodput: ArrayLike | None, mcs: McsChoice | None, overhead: float
) -> dict[str, Any]:
    """The entries for .npz, .json and .mat, as far as they are known."""
    wording = Wording(units_of(channel), overhead)
    record: dict[str, Any] = link_figures(solution.allocation, channel)
    if wording.has_mbit:
        record |= {"mbit_per_s": wording.mbit(np.atleast_1d(solution.rate)), "overhead": float(overhead)}
    if goodput is not None:
        record["goodput"] = delivered = np.atleast_1d(numeric("goodput", goodput))
        if delivered.shape != (channel.snapshots,) or delivered.dtype.kind not in "iuf":
            raise InputError(
                f"goodput must be a real number for each snapshot, of shape ({channel.snapshots},)"
            )
        record |= {"goodput_mbit_per_s": wording.mbit(delivered)} if wording.has_mbit else {}
    if mcs is None:
        return record
    shape = channel.snapshots, stream_count(solution.allocation)
    if not isinstance(mcs, McsChoice) or np.atleast_2d(mcs.index).shape != shape:
        raise InputError("mcs must be what choose_mcs gave for this solution's allocation and this channel")
    rates = np.atleast_1d(mcs.goodput)
    record |= {"mcs": mcs.table.name, "mcs_index": np.atleast_2d(mcs.index), "mcs_rate": rates}
    return record | ({"mcs_mbit_per_s": wording.mbit(rates)} if wording.has_mbit else {})


def physical_columns(
    solution: "Solution", channel: Channel, goodput: ArrayLike | None, mcs: McsChoice | None, overhead: float
) -> dict[str, Any]:
    """The same for a table: each of shape (snapshots, 1) or (snapshots, N)."""
    record = physical_record(solution, channel, goodput, mcs, overhead)
    names = [name for name in (*PER_SNAPSHOT, "overhead") if name in record]
    columns = {name: np.broadcast_to(record[name], channel.snapshots)[:, None] for name in names}
    if mcs is not None:
        names = [f"mcs_{group}" for group in FORWARDINGS[solution.forwarding].stream_groups]
        columns |= zip(names, np.hsplit(record["mcs_index"], len(names)), strict=True)
    return columns
