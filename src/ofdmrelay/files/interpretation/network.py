"""From three links with their relays and users to the arrays of a `Network`."""

import numpy as np

from ofdmrelay.files.interpretation.align import Links
from ofdmrelay.files.interpretation.links import Link
from ofdmrelay.files.interpretation.nodes import Nodes
from ofdmrelay.files.names import NODE_NAMES
from ofdmrelay.files.variable import listing, printable
from ofdmrelay.model.channel import LINKS
from ofdmrelay.model.network import AXES
from ofdmrelay.support.arrays import Floats
from ofdmrelay.support.errors import InputError


def nodes_of(link: Link) -> Nodes:
    """Also of a link that has one relay and one user."""
    return link.nodes or Nodes(tuple(map(str, range(len(link.gains)))))


def network_gains(links: Links) -> list[Floats]:
    """sd, sr and rd. All must name the snapshots, relays and users that rd does."""
    is_batch = any(link.is_batch for link in links.values())
    arrays = [_unfolded(name, links[name], nodes_of(links["rd"])) for name in LINKS]
    return arrays if is_batch else [array[0] for array in arrays]


def renumbering(link: Link) -> list[str]:
    """Words for labels of relays and users that are not their numbers in the results."""
    labelled = ((axis, getattr(nodes_of(link), axis)) for axis in NODE_NAMES)
    return [
        f"Its {axis}s {listing(map(printable, labels))} are numbered from 0 in the results, in that order"
        for axis, labels in labelled
        if labels != tuple(map(str, range(len(labels))))
    ]


def _unfolded(name: str, link: Link, wanted: Nodes) -> Floats:
    nodes = nodes_of(link)
    gains = link.gains.reshape(*nodes.shape, -1)
    for at, axis in enumerate(Nodes._fields):
        if axis == "snapshot" or axis in AXES[name]:
            if nodes[at] != wanted[at] and max(nodes.shape[at], wanted.shape[at]) > 1:
                own, other = (listing(map(printable, labels[at])) or "none" for labels in (nodes, wanted))
                raise InputError(f"{link.path}: the {axis}s of {name} are {own}, but those of rd are {other}")
        elif (differs := gains != gains.take([0], at)).any():
            row, position = divmod(int(differs.argmax()), gains.shape[-1])
            place = "" if link.lines is None else f"line {link.lines[row, position]}: "
            raise InputError(
                f"{link.path}: {place}{name} does not depend on the {axis}, but at {nodes.place(row)}, "
                f"subcarrier {link.numbers[position]} it differs from that of the first {axis}"
            )
    return np.asarray(gains[:, *(slice(None) if axis in AXES[name] else 0 for axis in NODE_NAMES)])
