"""Who has which subcarrier of a network, and through which relay."""

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from ofdmrelay.model.channel import units_of
from ofdmrelay.model.network import Network
from ofdmrelay.model.network_allocation import NONE, NetworkAllocation
from ofdmrelay.model.wording import Wording
from ofdmrelay.plots.allocation import number_subcarriers
from ofdmrelay.plots.figure import COLOURS, new_figure
from ofdmrelay.plots.units import add_facts
from ofdmrelay.solver.network.solution import NetworkSolution
from ofdmrelay.support.checks import whole
from ofdmrelay.support.errors import InputError

_DIRECT, _RELAYS = "#999999", COLOURS[:6]


def plot_users(axes: Axes, allocation: NetworkAllocation, network: Network, *, phase: int) -> None:
    """Draw a row for each user, with its subcarriers of one phase in the colour of their relay.

    Args:
        axes: The Matplotlib axes to draw on.
        allocation: That of a `NetworkSolution` for one snapshot, of shape (N,).
        network: The network that it is for.
        phase: 1 or 2.
    """
    if not (isinstance(allocation, NetworkAllocation) and isinstance(network, Network)):
        raise InputError("plot_users takes a Network, and the allocation that allocate gave for it")
    if allocation.pairing.size != network.subcarriers:
        raise InputError(
            f"the allocation must be one snapshot of {network.subcarriers} subcarriers: allocation[0]"
        )
    phase = whole("phase", phase, 1, 2)
    user, relay = (getattr(allocation[0], f"{name}_{phase}") for name in ("user", "relay"))
    many = colormaps["turbo"](np.linspace(0, 1, network.relays)).tolist()
    colours = [*(_RELAYS if network.relays <= len(_RELAYS) else many), _DIRECT]  # NONE picks the last
    starts = np.flatnonzero(np.append(True, (np.diff(user) != 0) | (np.diff(relay) != 0)))
    widths, used = np.diff(starts, append=len(user)), user[starts] != NONE
    fills = [colours[at] for at in relay[starts[used]]]
    axes.barh(user[starts[used]], widths[used], 0.8, starts[used] - 0.5, color=fills, linewidth=0)
    number_subcarriers(axes.xaxis, network.link())
    axes.set(
        xlim=(-0.5, len(user) - 0.5), ylim=(network.users - 0.5, -0.5), xlabel="subcarrier", ylabel="user"
    )
    axes.set_yticks(range(0, network.users, -(-network.users // 16)))
    axes.set_title(f"Phase {phase}", loc="left")
    shown = np.unique(relay[user != NONE])
    keys = [Patch(color=colours[at], label="direct" if at == NONE else f"relay {at}") for at in shown]
    axes.legend(
        handles=keys, loc="upper left", bbox_to_anchor=(1, 1), frameon=False, ncols=len(keys) // 9 + 1
    )


def network_figure(solution: NetworkSolution, network: Network, overhead: float = 0.0) -> Figure:
    """Both phases of the first snapshot."""
    figure, wording = new_figure(9, 4.2 + 0.2 * min(network.users, 16)), Wording(units_of(network), overhead)
    for phase, axes in enumerate(figure.subplots(2), 1):
        plot_users(axes, solution.allocation[0], network, phase=phase)
    which = f"Snapshot 0 (the first of {network.snapshots}): " if network.snapshots > 1 else ""
    total = wording.rate(np.atleast_2d(solution.user_rates)[0].sum(), "bit/s/Hz", ".5g")
    setting = f"{solution.forwarding} forwarding, {solution.protocol} protocol, method {solution.method}"
    figure.suptitle(f"{which}the users get {total} in all\n{setting}", parse_math=False)
    add_facts(figure, wording.band_facts(network.subcarriers))
    return figure
