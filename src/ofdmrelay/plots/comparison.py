"""No relay, each forwarding and the capacity bound, side by side."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ofdmrelay.feedback.evaluation.comparison import BOUND, Contender
from ofdmrelay.model.wording import RATE_UNIT, Wording
from ofdmrelay.plots.figure import COLOURS, new_figure, series_style
from ofdmrelay.plots.units import add_facts

_COLOURS = {
    "uniform-direct": 5,
    "direct": 1,
    "none": 0,
    "amplify": 3,
    "pair": 4,
    "block": 2,
}  # others are grey
_MOST_POINTS = 500


def comparison_figure(
    contenders: dict[str, Contender], wording: Wording, title: str, notes: Mapping[Any, str]
) -> Figure:
    """Bars of the mean rates. A batch also gets the distribution of each rate over its snapshots."""
    scale = wording.mbit(1.0) if wording.has_mbit else 1.0
    unit, snapshots = (
        "Mbit/s" if wording.has_mbit else RATE_UNIT,
        max(len(one.rate) for one in contenders.values()),
    )
    figure = new_figure(7 if snapshots == 1 else 12, 2.2 + 0.3 * len(contenders))
    axes = figure.add_subplot(1, 1 if snapshots == 1 else 2, 1)
    labels, means = zip(*((one.label, scale * one.mean_rate) for one in contenders.values()), strict=True)
    colours = [COLOURS[_COLOURS.get(one.forwarding or name, -1)] for name, one in contenders.items()]
    bars = axes.barh(labels, means, 0.7, color=colours)
    for name, bar in zip(contenders, bars, strict=True):
        if name.startswith(BOUND):  # not a scheme
            bar.set(fill=False, edgecolor=COLOURS[-1], hatch="///")
    axes.bar_label(bars, fmt=lambda rate: f"{rate:#.4g}".rstrip("."), padding=3)
    axes.margins(x=0.2)
    axes.set_xlim(left=0)
    axes.invert_yaxis()
    axes.set_xlabel(f"{'rate' if snapshots == 1 else 'mean rate'} ({unit})")
    if snapshots > 1:
        axes = figure.add_subplot(1, 2, 2)
        for index, one in enumerate(contenders.values()):
            values = scale * np.sort(one.rate[np.isfinite(one.rate)])
            ranks = np.linspace(0, len(values) - 1, min(len(values), _MOST_POINTS)).round().astype(int)
            style = series_style(index)
            style.update(color=colours[index], label=one.label, markevery=0.2)
            style |= {"marker": ""} if one.feedback_bits is None else {}
            axes.step(values[[0, *ranks]], [0, *(ranks + 1) / len(values)], where="post", **style)
        axes.set(xlabel=f"rate ({unit})", ylabel="share of snapshots at or below", ylim=(0, 1))
        axes.grid(alpha=0.25)
        axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False, fontsize=9)
    figure.suptitle(title, fontsize="medium", parse_math=False)
    add_facts(figure, notes)
    return figure
