"""The pairing and the powers of one allocation."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.markers import TICKRIGHT, TICKUP
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, MaxNLocator

from ofdmrelay.model import Allocation, Channel
from ofdmrelay.model.channel import units_of
from ofdmrelay.model.forwarding import FORWARDINGS
from ofdmrelay.model.mcs_streams import McsChoice
from ofdmrelay.model.wording import RATE_CAVEAT, Wording, uses
from ofdmrelay.plots.figure import COLOURS, new_figure
from ofdmrelay.plots.units import add_facts
from ofdmrelay.solver import Solution
from ofdmrelay.support.arrays import Floats
from ofdmrelay.support.checks import whole
from ofdmrelay.support.errors import InputError

_SOURCE, _RELAY, _OFF = COLOURS[0], COLOURS[4], "#DDDDDD"
_MOST_BARS = 128  # past this a bar is too thin to see, so neighbours are averaged
_LEGEND: dict[str, Any] = {
    "loc": "lower right",
    "bbox_to_anchor": (1, 1),
    "ncols": 3,
    "frameon": False,
    "borderaxespad": 0,
    "handlelength": 1,
    "handletextpad": 0.4,
    "columnspacing": 1,
}


def plot_pairing(axes: Axes, allocation: Allocation, channel: Channel | None = None) -> None:
    """Mark each relayed pair at its subcarriers of phase 1 and phase 2.

    Direct subcarriers need no partner, so they are ticks along the axis of their phase. Block forwarding
    has no pairs, and gets a strip for each phase that shows the use of each subcarrier, and is as tall as
    the phase is long.

    Args:
        axes: The Matplotlib axes to draw on.
        allocation: For one snapshot, of shape (N,).
        channel: If given, its subcarrier numbers label the axes.
    """
    allocation = _single(allocation, channel)
    if FORWARDINGS[allocation.forwarding].blocks:
        _plot_sets(axes, allocation, channel)
        return
    partner, (first, second) = allocation.pairing, uses(allocation)
    size = float(np.clip(50 / np.sqrt(len(partner)), 1.6, 8))
    relayed, ends = np.flatnonzero(first == "relayed"), (-0.5, len(partner) - 0.5)
    axes.plot(
        relayed, partner[relayed], "o", color=_RELAY, ms=size, mew=0, label="relayed pair", clip_on=False
    )
    ticks: dict[str, Any] = {"ls": "", "color": _SOURCE, "ms": 7, "mew": min(size / 2, 250 / len(partner))}
    along, up = np.flatnonzero(first == "direct"), np.flatnonzero(second == "direct")
    axes.plot(along, np.full(len(along), ends[0]), marker=TICKUP, label="direct", **ticks)
    axes.plot(np.full(len(up), ends[0]), up, marker=TICKRIGHT, **ticks)
    for axis in (axes.xaxis, axes.yaxis):
        number_subcarriers(axis, channel)
    axes.set(xlim=ends, ylim=ends, xlabel="subcarrier in phase 1", ylabel="subcarrier in phase 2")
    axes.set_title("Pairing", loc="left")
    axes.grid(alpha=0.25)
    keys = [
        Line2D([], [], ls="", marker="o", color=_RELAY, label="relayed pair"),
        Line2D([], [], ls="", marker="|", color=_SOURCE, mew=3, label="direct"),
    ]
    axes.legend(handles=keys, **_LEGEND)


def _plot_sets(axes: Axes, allocation: Allocation, channel: Channel | None) -> None:
    colours = {"relayed": _RELAY, "direct": _SOURCE, "off": _OFF}
    split = allocation.time_split
    for used, middle, share in zip(
        uses(allocation), (0.5 + split, 1.5 + split), (split, 1 - split), strict=True
    ):
        starts = np.flatnonzero(np.append(True, used[1:] != used[:-1]))
        widths, fills = np.diff(starts, append=len(used)), [colours[use] for use in used[starts]]
        axes.barh(middle, widths, 1.6 * share, starts - 0.5, color=fills, linewidth=0)
    number_subcarriers(axes.xaxis, channel)
    axes.set(xlim=(-0.5, len(allocation.pairing) - 0.5), ylim=(2.5, 0.5), xlabel="subcarrier")
    axes.set_yticks([0.5 + split, 1.5 + split], ["phase 1", "phase 2"])
    axes.set_title("Blocks", loc="left")
    names = "relayed block and its parity", "direct block", "off"
    axes.legend([Patch(color=colour) for colour in colours.values()], names, **_LEGEND)


def plot_powers(axes: Axes, allocation: Allocation, channel: Channel | None = None, *, phase: int) -> None:
    """Draw the power on each subcarrier of one phase, the relay's on top of the source's.

    Past 128 subcarriers, each bar is the mean of a run of neighbours, and the axis says so.

    Args:
        axes, allocation, channel: As for `plot_pairing`.
        phase: 1 or 2.
    """
    allocation = _single(allocation, channel)
    subcarriers = len(allocation.pairing)
    run = -(-subcarriers // _MOST_BARS)
    starts = np.arange(0, subcarriers, run)
    widths = np.diff(starts, append=subcarriers)
    centres = starts + (widths - 1) / 2
    scale = _scale(channel)

    def bars(power: Floats, bottom: Any, colour: str, label: str) -> Floats:
        means: Floats = scale * np.add.reduceat(power, starts) / widths
        axes.bar(
            centres, means, widths * (0.8 if subcarriers <= 64 else 1), bottom, color=colour, label=label
        )
        return means

    axes.use_sticky_edges = False
    if whole("phase", phase, 1, 2) == 1:
        bars(allocation.source_power_1, 0, _SOURCE, "source")
    else:
        bars(allocation.relay_power, bars(allocation.source_power_2, 0, _SOURCE, "source"), _RELAY, "relay")
    number_subcarriers(axes.xaxis, channel)
    axes.set(xlim=(-0.5, subcarriers - 0.5), xlabel="subcarrier")
    power = "power (mW)" if scale > 1 else "power"
    axes.set_ylabel(power if run == 1 else f"{power}, mean of {run}")
    axes.set_ylim(bottom=0, auto=None)
    axes.set_title(f"Phase {phase}", loc="left")
    axes.legend(**_LEGEND)


def _plot_mask(first: Axes, second: Axes, caps: Floats, channel: Channel) -> None:
    """Each sender's mask, as a line that leaves the axes where it is far above the powers."""
    edges = np.arange(channel.subcarriers + 1) - 0.5
    lines = (first, "source", _SOURCE), (second, "source", _SOURCE), (second, "relay", _RELAY)
    for (axes, sender, colour), levels in zip(lines, caps * _scale(channel), strict=True):
        if levels.min() < (top := 1.1 * axes.get_ylim()[1]):
            axes.set_ylim(0, top)
            steps = np.minimum(levels, 1e3 * top)
            axes.stairs(steps, edges, baseline=None, color=colour, ls="--", label=f"{sender}'s mask")
            axes.legend(**_LEGEND | {"ncols": 4})


def _scale(channel: Channel | None) -> int:
    return 1000 if channel is not None and channel.per_watt else 1


def solution_figure(
    solution: Solution,
    channel: Channel,
    overhead: float = 0.0,
    mcs: McsChoice | None = None,
    goodput: Floats | None = None,
) -> Figure:
    """The pairing or the blocks, with the powers of both phases, for the first snapshot."""
    forwarding = FORWARDINGS[solution.forwarding]
    if forwarding.blocks:
        figure = new_figure(8, 6.2)
        panels = figure.subplot_mosaic([["pairing"], ["1"], ["2"]], height_ratios=[2, 5, 5])
    else:
        figure = new_figure(10, 4.8)
        panels = figure.subplot_mosaic([["pairing", "1"], ["pairing", "2"]], width_ratios=[4, 5])
    allocation = solution.allocation[0]
    plot_pairing(panels["pairing"], allocation, channel)
    for phase in (1, 2):
        plot_powers(panels[str(phase)], allocation, channel, phase=phase)
    if solution.budget.mask:
        _plot_mask(panels["1"], panels["2"], solution.budget.caps(channel.subcarriers), channel)
    top = max(panels[phase].get_ylim()[1] for phase in "12")
    for name in "12":
        panels[name].set_ylim(0, top)
    which = f"Snapshot 0 (the first of {channel.snapshots}): " if channel.snapshots > 1 else ""
    wording = Wording(units_of(channel), overhead)
    rate = wording.rate(np.atleast_1d(solution.rate if goodput is None else goodput)[0], "bit/s/Hz", ".5g")
    method = forwarding.optimum if solution.method == "optimal" else solution.method
    lines = [
        f"{which}{method} allocation, {'goodput ' * (goodput is not None)}{rate}",
        f"{solution.forwarding} forwarding, {solution.protocol} protocol",
    ]
    if mcs is not None:
        coded = wording.rate(mcs.rates[0].sum(), "bit/s/Hz", ".5g")
        lines.append(f"With the MCS table {mcs.table.name}, at the same powers: {coded}")
    figure.suptitle("\n".join(lines), parse_math=False)
    facts = wording.link_facts(allocation, channel[0])
    if solution.method == "codebook" and goodput is None:
        facts |= RATE_CAVEAT
    add_facts(figure, facts)
    return figure


def _single(allocation: Allocation, channel: Channel | None) -> Allocation:
    if not isinstance(allocation, Allocation):
        hint = "; plot_users draws a network's" * hasattr(allocation, "user_1")
        raise InputError(f"allocation must be an Allocation, not {type(allocation).__name__}{hint}")
    snapshots, subcarriers = np.atleast_2d(allocation.pairing).shape
    if snapshots > 1:
        raise InputError(f"the allocation has {snapshots} snapshots; pick one, as in allocation[0]")
    if channel is not None and channel.subcarriers != subcarriers:
        raise InputError(f"the allocation has {subcarriers} subcarriers, the channel {channel.subcarriers}")
    return allocation[0]


def number_subcarriers(axis: Any, channel: Channel | None) -> None:
    """Put ticks at whole positions, with the channel's own numbers."""
    axis.set_major_locator(MaxNLocator(8, integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))
    if channel is not None:
        labels = dict(enumerate(map(str, channel.subcarrier_numbers)))
        axis.set_major_formatter(FuncFormatter(lambda position, _: labels.get(round(position), "")))
