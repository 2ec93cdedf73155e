"""Writing networks and their allocations."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ofdmrelay.files.interpretation.own_files import NETWORK_FORMAT, NETWORK_SOLUTION_FORMAT
from ofdmrelay.files.writing.records import solution_record, write_record
from ofdmrelay.files.writing.tables import TABLE_SUFFIXES, Arrays, write_table
from ofdmrelay.model.channel import LINKS, batch_links, units_of
from ofdmrelay.model.forwarding import FORWARDINGS
from ofdmrelay.model.network import Network
from ofdmrelay.model.network_allocation import NETWORK_FIELDS
from ofdmrelay.model.wording import Wording

if TYPE_CHECKING:
    from ofdmrelay.solver.network.solution import NetworkSolution


def write_network(path: Path, network: Network, progress: bool) -> None:
    """A table has a row for each snapshot, relay, user and subcarrier, and so repeats sd and sr."""
    if path.suffix.lower() not in TABLE_SUFFIXES:
        write_record(path, NETWORK_FORMAT, network, {link: getattr(network, link) for link in LINKS})
        return
    (sd, sr, rd), nodes = batch_links(network), {"relay": network.relays, "user": network.users}

    def columns(part: slice) -> Arrays:
        return {"sd": sd[part, None], "sr": sr[part, :, None], "rd": rd[part]}

    write_table(path, network, columns, progress, nodes)


def write_network_solution(
    path: Path, solution: "NetworkSolution", network: Network, overhead: float, progress: bool
) -> None:
    """A table has a row for each snapshot and subcarrier, and a column for each user's rate."""
    wording, rates = Wording(units_of(network), overhead), np.atleast_2d(solution.user_rates)
    if path.suffix.lower() not in TABLE_SUFFIXES:
        record = solution_record(solution, NETWORK_FIELDS) | {"user_rates": rates}
        own = ("weights", "selection", "jain_index", "fair_bound")
        record |= {name: value for name in own if (value := getattr(solution, name)) is not None}
        if wording.has_mbit:
            record |= {"user_mbit_per_s": wording.mbit(rates), "overhead": float(overhead)}
        write_record(path, NETWORK_SOLUTION_FORMAT, network, record)
        return
    allocation = solution.allocation[:]
    columns: dict[str, Any] = {name: getattr(allocation, name) for name in NETWORK_FIELDS[1:]}
    columns["relayed"] = allocation.relayed.astype(int)
    if not FORWARDINGS[solution.forwarding].blocks:
        columns = {"paired_subcarrier": network.subcarrier_numbers[allocation.pairing], **columns}
    for sender, levels in solution.budget.mask.given().items() if solution.budget.mask else ():
        columns[f"{sender}_mask"] = np.broadcast_to(levels, allocation.pairing.shape)
    each = {"snapshot_rate": solution.rate, "upper_bound": solution.upper_bound, "status": solution.status}
    for user, own_rates in enumerate(rates.T):
        each |= {f"rate_user_{user}": own_rates, f"weight_user_{user}": solution.weights[user]}
        each |= {f"mbit_per_s_user_{user}": wording.mbit(own_rates)} if wording.has_mbit else {}
    each |= {"selection": solution.selection, "forwarding": solution.forwarding}
    each |= {"overhead": float(overhead)} if wording.has_mbit else {}
    columns |= {name: np.broadcast_to(values, len(rates))[:, None] for name, values in each.items()}
    write_table(path, network, lambda part: {name: array[part] for name, array in columns.items()}, progress)
