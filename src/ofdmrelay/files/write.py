"""Writing channels and allocations. docs/formats.md describes the result."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ofdmrelay.files.interpretation.own_files import CHANNEL_FORMAT, SOLUTION_FORMAT, SPLIT_VERSION
from ofdmrelay.files.writing.network import write_network, write_network_solution
from ofdmrelay.files.writing.physical import physical_columns, physical_record
from ofdmrelay.files.writing.records import WRITERS, solution_record, write_record
from ofdmrelay.files.writing.tables import TABLE_SUFFIXES, Arrays, write_table
from ofdmrelay.model.allocation import FIELDS, batch_arrays, batch_splits
from ofdmrelay.model.channel import LINKS, Channel, batch_links, check_channel
from ofdmrelay.model.forwarding import FORWARDINGS
from ofdmrelay.model.forwarding.base import Frames
from ofdmrelay.model.mcs_streams import McsChoice
from ofdmrelay.model.network import Network
from ofdmrelay.model.phases import EQUAL_SHARE
from ofdmrelay.support.arrays import numeric
from ofdmrelay.support.atomic import PathLike, check_writable
from ofdmrelay.support.errors import InputError

if TYPE_CHECKING:
    from ofdmrelay.solver import Solution

_SUFFIXES = (*TABLE_SUFFIXES, *WRITERS)


def check_output_path(path: PathLike) -> Path:
    """Refuse a path that `write_channel` and `write_solution` would refuse."""
    if Path(path).suffix.lower() not in _SUFFIXES:
        raise InputError(f"{path}: the name must end in one of {', '.join(_SUFFIXES)}")
    return check_writable(path)


def write_channel(path: PathLike, channel: Channel | Network, *, progress: bool = False) -> None:
    """Write a channel's linear gains. No digit is lost, and the file is replaced whole or not at all.

    Args:
        path: Its ending picks the format: .csv, .parquet, .feather, .npz, .json or .mat.
        channel: One snapshot, of shape (N,), or a batch, of shape (snapshots, N); or a `Network`.
        progress: Show the progress of a long write on standard error.
    """
    if isinstance(channel, Network):
        write_network(check_output_path(path), channel, progress)
        return
    check_channel(channel)
    if check_output_path(path).suffix.lower() in TABLE_SUFFIXES:
        links = dict(zip(LINKS, batch_links(channel), strict=True))
        write_table(path, channel, lambda part: {name: link[part] for name, link in links.items()}, progress)
    else:
        write_record(path, CHANNEL_FORMAT, channel, {link: getattr(channel, link) for link in LINKS})


def write_solution(
    path: PathLike,
    solution: "Solution",
    channel: Channel | Network,
    *,
    codeword: ArrayLike | None = None,
    goodput: ArrayLike | None = None,
    mcs: McsChoice | None = None,
    overhead: float = 0.0,
    progress: bool = False,
) -> None:
    """Write allocations with their rates and bounds. In .mat the pairing is `pairing_1based`.

    Args:
        path, progress: As for `write_channel`.
        solution, channel: The result of `allocate`, and the channel or network that it is for. The file
            names subcarriers by `channel.subcarrier_numbers`.
        codeword: The index of the codeword that governs each subcarrier, shaped like the channel.
        goodput: What a codebook that names its rates delivers, in bit/s/Hz, of shape (snapshots,).
        mcs: What `choose_mcs` gave for the solution.
        overhead: As for `mbit_per_s`.
    """
    from ofdmrelay.solver import Solution  # here, so that reading a channel loads no Numba
    from ofdmrelay.solver.network.solution import NetworkSolution

    if not isinstance(channel, Network):
        check_channel(channel)
    if not isinstance(solution, Solution):
        raise InputError(f"solution must be the result of allocate, not {type(solution).__name__}")
    if (shape := solution.allocation.pairing.shape) != channel.shape:
        raise InputError(f"the solution has shape {shape}, but the channel has shape {channel.shape}")
    if isinstance(solution, NetworkSolution) or isinstance(channel, Network):
        if not (isinstance(solution, NetworkSolution) and isinstance(channel, Network)):
            raise InputError("of the solution and the channel, one is a network's and the other a link's")
        if any(given is not None for given in (codeword, goodput, mcs)):
            raise InputError("codeword, goodput and mcs are for one link; pick it with network.link")
        write_network_solution(check_output_path(path), solution, channel, overhead, progress)
        return
    extra = {} if codeword is None else {"codeword": numeric("codeword", codeword)}
    if any(array.shape != shape or array.dtype.kind not in "iu" for array in extra.values()):
        raise InputError(f"codeword must be whole numbers in the channel's shape, {shape}")
    splits, mask = batch_splits(solution.allocation), solution.budget.mask
    is_plain = not mask and (splits == EQUAL_SHARE).all()
    if check_output_path(path).suffix.lower() in TABLE_SUFFIXES:
        extra |= {} if is_plain else {"time_split": splits}
        for sender, levels in mask.given().items() if mask else ():
            extra[f"{sender}_mask"] = np.broadcast_to(levels, shape)
        extra |= physical_columns(solution, channel, goodput, mcs, overhead)
        write_table(path, channel, partial(_solution_columns, solution, channel, extra), progress)
        return
    record = (
        solution_record(solution, FIELDS) | extra | physical_record(solution, channel, goodput, mcs, overhead)
    )
    record |= {} if is_plain else {"version": SPLIT_VERSION, "time_split": splits[:, 0]}
    write_record(path, SOLUTION_FORMAT, channel, record)


def _solution_columns(solution: "Solution", channel: Channel, extra: Arrays, part: slice) -> Arrays:
    arrays = [array[part] for array in (*batch_arrays(solution.allocation), *batch_links(channel))]
    frames = Frames._make((*arrays, batch_splits(solution.allocation)[part]))
    pairs, rates = FORWARDINGS[solution.forwarding].table_columns(frames, channel.subcarrier_numbers)
    return {
        **pairs,
        "relayed": frames.relayed.astype(int),
        **{name: getattr(frames, name) for name in FIELDS[2:]},
        **rates,
        "snapshot_rate": np.atleast_1d(solution.rate)[part, None],
        "upper_bound": np.atleast_1d(solution.upper_bound)[part, None],
        "status": np.atleast_1d(solution.status)[part, None],
        **{name: np.atleast_2d(array)[part] for name, array in extra.items()},
        "forwarding": np.array(solution.forwarding),
    }
