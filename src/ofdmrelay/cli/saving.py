"""The files that commands write: checked before the work, and announced after it."""

from pathlib import Path
from typing import TYPE_CHECKING

from ofdmrelay.cli.channel_options import ChannelSource
from ofdmrelay.cli.output import note
from ofdmrelay.support.atomic import check_writable
from ofdmrelay.support.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from ofdmrelay.model import Channel
    from ofdmrelay.model.mcs_streams import McsChoice
    from ofdmrelay.model.network import Network
    from ofdmrelay.model.wording import Wording
    from ofdmrelay.solver import Solution
    from ofdmrelay.support.arrays import Floats, Ints


def check_outputs(
    out: Path | None, plot: Path | None, source: ChannelSource, book: Path | None = None
) -> None:
    """Refuse, before any work, an output that cannot be written or that would replace an input."""
    if plot is not None:
        from ofdmrelay.plots.figure import check_figure_path

        check_figure_path(plot)
    if out is not None:
        check_writable(out)
    source.protect(out, plot)
    for output in filter(None, (out, plot)):
        if book is not None and output.resolve() == book.resolve():
            raise InputError(f"{output}: writing there would replace the codebook")


def save_plot(figure: "Figure", path: Path) -> None:
    """Save, and say so."""
    from ofdmrelay.plots.figure import save_figure

    save_figure(figure, path)
    note(f"Wrote {path}")


def save_channel(out: Path, channel: "Channel | Network") -> None:
    """Save, and say so."""
    from ofdmrelay.files import write_channel

    write_channel(out, channel, progress=True)
    *nodes, subcarriers = channel[0].rd.shape
    sizes = " x ".join(map(str, (channel.snapshots, *nodes, subcarriers)))
    note(f"Wrote {out}: {sizes} (snapshots x {'relays x users x ' * bool(nodes)}subcarriers)")


def save_solution(
    solution: "Solution",
    channel: "Channel",
    out: Path | None,
    plot: Path | None,
    *,
    codeword: "Ints | None" = None,
    goodput: "Floats | None" = None,
    wording: "Wording | None" = None,
    mcs: "McsChoice | None" = None,
) -> None:
    """Write what --out and --plot ask for."""
    overhead = wording.overhead if wording else 0.0
    if out is not None:
        from ofdmrelay.files import write_solution

        write_solution(
            out,
            solution,
            channel,
            codeword=codeword,
            goodput=goodput,
            mcs=mcs,
            overhead=overhead,
            progress=True,
        )
        note(f"Wrote {out}")
    if plot is not None:
        from ofdmrelay.plots.allocation import solution_figure

        save_plot(solution_figure(solution, channel, overhead, mcs, goodput), plot)
