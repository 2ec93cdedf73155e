"""No relay, each forwarding and the capacity bound, side by side."""

import numpy as np
from matplotlib.figure import Figure

from ofdmrelay.model.wording import RATE_UNIT, Wording
from ofdmrelay.plots.figure import COLOURS, new_figure, series_style
from ofdmrelay.plots.units import add_facts
from ofdmrelay.solver.comparison import Contender

_COLOURS = [COLOURS[index] for index in (5, 0, 3, 4, 2, 7)]
_MOST_POINTS = 500


def comparison_figure(
    contenders: dict[str, Contender], wording: Wording, title: str, subcarriers: int
) -> Figure:
    """Bars of the mean rates. A batch also gets the distribution of each rate over its snapshots."""
    rates = [
        wording.mbit(contender.rate) if wording.has_mbit else contender.rate
        for contender in contenders.values()
    ]
    unit, snapshots = "Mbit/s" if wording.has_mbit else RATE_UNIT, len(rates[0])
    figure = new_figure(7 if snapshots == 1 else 11, 3.8)
    axes = figure.add_subplot(1, 1 if snapshots == 1 else 2, 1)
    bars = axes.barh(
        [contender.label for contender in contenders.values()], np.mean(rates, axis=1), 0.7, color=_COLOURS
    )
    bars[-1].set(fill=False, edgecolor=_COLOURS[-1], hatch="///")  # a limit, not a scheme
    axes.bar_label(bars, fmt=lambda rate: f"{rate:#.4g}".rstrip("."), padding=3)
    axes.margins(x=0.2)
    axes.set_xlim(left=0)
    axes.invert_yaxis()
    axes.set_xlabel(f"{'rate' if snapshots == 1 else 'mean rate'} ({unit})")
    if snapshots > 1:
        axes = figure.add_subplot(1, 2, 2)
        ranks = np.linspace(0, snapshots - 1, min(snapshots, _MOST_POINTS)).round().astype(int)
        for index, (contender, values) in enumerate(zip(contenders.values(), rates, strict=True)):
            style = series_style(index)
            style.update(color=_COLOURS[index], marker="", label=contender.label)
            axes.step(np.sort(values)[[0, *ranks]], [0, *(ranks + 1) / snapshots], where="post", **style)
        axes.set(xlabel=f"rate ({unit})", ylabel="share of snapshots at or below", ylim=(0, 1))
        axes.grid(alpha=0.25)
        axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False, fontsize=9)
    figure.suptitle(title, fontsize="medium", parse_math=False)
    add_facts(figure, wording.band_facts(subcarriers))
    return figure
