"""The one way in for every kind of channel file."""

import inspect
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias, TypeVar

import numpy as np

from ofdmrelay.files.interpretation.align import Links, align
from ofdmrelay.files.interpretation.gather import gather
from ofdmrelay.files.interpretation.network import network_gains, nodes_of, renumbering
from ofdmrelay.files.interpretation.sweeps import with_swept_spacing
from ofdmrelay.files.interpretation.units import settle_units
from ofdmrelay.files.options import LONE_LINK, ReadAs, check_options
from ofdmrelay.files.variable import printable, shape_text
from ofdmrelay.model.channel import LINKS, Channel
from ofdmrelay.model.network import Network
from ofdmrelay.model.units import Units
from ofdmrelay.support.arrays import Ints
from ofdmrelay.support.atomic import PathLike
from ofdmrelay.support.errors import InputError, InputWarning

Setting = TypeVar("Setting")
PerLink: TypeAlias = Setting | Mapping[str, Setting] | str | None


def read_channel(
    path: PathLike | None = None,
    *,
    sd: PathLike | None = None,
    sr: PathLike | None = None,
    rd: PathLike | None = None,
    read_as: ReadAs = None,
    subcarrier_axis: PerLink[int] = None,
    snapshot_axis: PerLink[int | Sequence[int]] = None,
    antenna: PerLink[int | Sequence[int]] = None,
    complex_axis: PerLink[int] = None,
    subcarriers: PerLink[int] = None,
    unit: PerLink[str] = None,
    sent_power: PerLink[float] = None,
    noise: PerLink[float] = None,
    mean_snr_db: PerLink[float] = None,
    subcarrier_spacing: float | None = None,
    noise_figure_db: float | None = None,
    relay_noise_figure_db: float | None = None,
    keep_subcarriers: str | Iterable[int] | None = None,
    drop_subcarriers: str | Iterable[int] | None = None,
    link_axis: int | None = None,
    decimal: str | None = None,
    chip: str | None = None,
    progress: bool = False,
) -> Channel:
    """Read tables, array files, Touchstone files or Wi-Fi captures. The content tells the format.

    Complex values are coefficients; real ones are linear gains unless marked dB. What was changed on the
    way in, or looks like a mistake, is told by an InputWarning. Messages name an option by its flag:
    --mean-snr-db is `mean_snr_db`.

    The options from `subcarrier_axis` to `mean_snr_db` take one value for all links, or one for each as
    {"sd": 1, "sr": 1, "rd": 0} or "sd=1,sr=1,rd=0". Axes and antennas count from 0.

    Args:
        path: The file with all three links; "FILE:NAME" looks only in that struct, group or sheet.
        sd, sr, rd: "FILE" or "FILE:NAME" for one link, or the name of a variable in `path`.
        read_as: What a column or variable is and in which unit, whatever its name: {"IL": "loss_db",
            "t0": "delay_ns", "run": "unused"}, or text such as "IL=loss_db". See docs/channels.md.
        subcarrier_axis: Needed past two axes. A matrix is (snapshots, N) and a vector is one snapshot.
        snapshot_axis: The axis or axes of snapshots; the first of the other axes unless given.
        antenna: An index for each axis that is left. For a capture, (receive, transmit).
        complex_axis: The axis of a real array along which real and imaginary parts alternate. If its
            length is 2 it goes, and the other options count the axes that are left.
        subcarriers: Turn an impulse response into a band of this many subcarriers. Paths with delays need
            `subcarrier_spacing` too, and `subcarrier_axis` is then the axis of the paths or taps.
        unit: What real values are: "linear" gains, gains in "db", or an "amplitude" |h|.
        sent_power: In watts, or as text such as "20dBm": what was sent, where the file holds received powers.
        noise: The noise power on one subcarrier, linear, in the unit of |h|². It divides the gains.
        mean_snr_db: Scale the gains to this mean. One value sets that of sd, and scales sr and rd alike.
        subcarrier_spacing: In Hz, where the file does not state it.
        noise_figure_db: For absolute coefficients, which hold the whole path loss: the receivers' noise above
            -174 dBm/Hz. It needs `subcarrier_spacing`, and makes the gains per watt.
        relay_noise_figure_db: The relay's, if it differs from the destination's.
        keep_subcarriers, drop_subcarriers: The file's own numbers, as a list or as text like "2-26,38-63".
        link_axis: The axis that runs over sd, sr and rd, where one array holds all three.
        decimal: The decimal mark of a table, "." or ",", where its numbers do not show it.
        chip: The chip of a Nexmon capture, where the file does not show it.
        progress: Show the progress of a long read on standard error.
    """
    reading = read_links(locals())
    channel = reading.channel()
    reading.warn()
    return channel


def read_network(path: PathLike | None = None, **options: Any) -> Network:
    """Read several relays and users: a table with `relay` and `user` columns, or arrays sd, sr and rd.

    The arrays must have the axes of a `Network`. Relays and users are numbered from 0, in the order of
    their labels.

    Args:
        path, options: As for `read_channel`, but for those on axes and antennas.
    """
    inspect.signature(read_channel).bind(path, **options)
    reading = read_links(options | {"path": path, "network": True})
    network = reading.network()
    reading.warn()
    return network


@dataclass(frozen=True)
class Reading:
    """sd, sr and rd, or fewer links if the file was only to be looked at."""

    links: Links
    units: Units

    @property
    def shape(self) -> tuple[int, ...]:
        """(snapshots, subcarriers)."""
        link = next(iter(self.links.values()))
        return link.nodes.shape[0] if link.nodes else len(link.gains), len(link.numbers)

    @property
    def is_network(self) -> bool:
        """Whether the links run over relays or users."""
        return any(link.nodes for link in self.links.values())

    @property
    def numbers(self) -> Ints:
        """The file's own number for each subcarrier."""
        return next(iter(self.links.values())).numbers

    @property
    def is_scaled(self) -> bool:
        """Whether all the gains are relative to the noise."""
        return all(link.is_scaled for link in self.links.values())

    def channel(self) -> Channel:
        """The channel, of a reading that has all three links. Each needs a scale."""
        if self.is_network:
            raise InputError(
                f"{self.links['rd'].path}: it holds a network, and this takes one link; in Python, pick one "
                "with read_network(FILE).link(relay, user)"
            )
        self._check_scale()
        is_batch = any(link.is_batch for link in self.links.values())
        gains = (self.links[name].gains if is_batch else self.links[name].gains[0] for name in LINKS)
        return Channel(*gains, subcarrier_numbers=self.numbers, **self.units._asdict())

    def network(self) -> Network:
        """The same as a network."""
        self._check_scale()
        return Network(*network_gains(self.links), subcarrier_numbers=self.numbers, **self.units._asdict())

    def channel_or_network(self) -> Channel | Network:
        """Whichever it holds."""
        return self.network() if self.is_network else self.channel()

    def _check_scale(self) -> None:
        for link in self.links.values():
            if not link.is_scaled:
                raise InputError(
                    f"{link.path}: this {link.kind} has no absolute scale; give --mean-snr-db, or --noise in "
                    "the capture's own units"
                )

    def account(self) -> list[str]:
        """How the links were read: a line for each way."""
        ways: dict[str, list[str]] = {}
        for name, link in self.links.items():
            shape = f"{shape_text(link.gains.shape)} (snapshots x subcarriers)"
            if self.is_network:
                sizes = (*nodes_of(self.links.get("rd", link)).shape, len(link.numbers))
                shape = f"{shape_text(sizes)} (snapshots x relays x users x subcarriers)"
            way = f"Read {link.path} ({link.kind}): {shape}; \0 as {', '.join(link.how)}"
            found = printable(link.variable.saved_as or link.variable.name)
            label = name if found in ("", name) else f"{name} from {found}"
            ways.setdefault(way, []).append(found or "one link" if name == LONE_LINK else label)
        lines = [way.replace("\0", ", ".join(names)) for way, names in ways.items()]
        return lines + (renumbering(link) if link.nodes else [])

    def warn(self) -> None:
        """Issue each notice once, as from the caller of the function that calls this."""
        notices = (f"{link.path}: {notice}" for link in self.links.values() for notice in link.notices)
        for notice in dict.fromkeys(notices):
            warnings.warn(notice, InputWarning, stacklevel=3)


def read_links(given: Mapping[str, Any], *, partial: bool = False) -> Reading:
    """Read by the arguments of `read_channel`. With `partial`, one or two links will do."""
    options = check_options(given)
    with np.errstate(all="ignore"):  # what is not finite is refused afterwards, with its place
        links = gather(given, options, partial)
    units = with_swept_spacing(settle_units(links, options), links, options)
    align(links, options)
    return Reading(links, units)
