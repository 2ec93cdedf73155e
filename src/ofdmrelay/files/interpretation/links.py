"""One link on its way from a file to a Channel."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ofdmrelay.files.interpretation import bins
from ofdmrelay.files.interpretation.nodes import Nodes
from ofdmrelay.files.variable import Frequencies, Variable
from ofdmrelay.model.units import Units
from ofdmrelay.support.arrays import Floats, Ints
from ofdmrelay.support.errors import InputError


@dataclass
class Link:
    """The gains of one link, as (snapshots, subcarriers), on their way to a Channel."""

    path: Path
    kind: str
    variable: Variable
    gains: Floats
    numbers: Ints
    has_own_numbers: bool
    frequencies: Frequencies | None
    is_batch: bool
    lines: Ints | None
    unit: str
    is_scaled: bool
    units: Units
    how: list[str]
    notices: list[str] = field(default_factory=list)
    nodes: Nodes | None = None  # in a network, what the rows of `gains` run over
    hint: str = ""  # ends a refusal by naming what was not understood, since that may be what is missing

    def keep(self, wanted: NDArray[Any]) -> None:
        """Keep the subcarriers of a mask, or those at the given positions."""
        if wanted.dtype != bool or not wanted.all():
            self.gains, self.numbers = self.gains[:, wanted], self.numbers[wanted]
            self.lines = None if self.lines is None else self.lines[:, wanted]
            if self.frequencies:
                self.frequencies = self.frequencies._replace(values=self.frequencies.values[wanted])

    def levels(self) -> dict[str, float]:
        """Of all the gains, in dB. The mean is taken of the linear gains, and zero is minus infinity."""
        figures = self.gains.mean(), self.gains.min(), np.median(self.gains), self.gains.max()
        with np.errstate(divide="ignore"):
            levels = (10 * np.log10(figures)).tolist()
        return dict(zip(("mean_db", "min_db", "median_db", "max_db"), levels, strict=True))


def clean_capture(link: Link) -> None:
    """Drop the bins that carry nothing, and tell of packets that lack the antenna."""
    narrow = bins.outside_frames(link.gains) if link.variable.may_be_part_empty else np.arange(0)
    if not link.gains.any():
        raise InputError("no packet has a signal on this antenna; choose another with --antenna")
    if (nulls := link.variable.nulls) is not None:
        link.keep(~np.isin(link.numbers, nulls))
        link.how.append(f"without the null bins {bins.ranges_text(nulls)}")
    if link.variable.may_be_part_empty:
        empty = np.isin(link.numbers, narrow) | bins.unused_band(link.gains, link.numbers)
        if empty.any():
            link.notices.append(
                f"dropped subcarriers {bins.ranges_text(link.numbers[empty])}: the frames are narrower than "
                "the capture, and leave only noise there"
            )
            link.keep(~empty)
    silent = np.flatnonzero(~link.gains.any(axis=1))
    if len(silent):
        packets = bins.ranges_text(silent)
        link.notices.append(f"{len(silent)} packets ({packets}) lack this antenna, and count as a gain of 0")
