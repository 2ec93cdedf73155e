"""The alternative to a codebook: feed back coarse gains, and let both senders run `allocate` on them."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ofdmrelay.feedback.checks import check_protocol, checked_indices
from ofdmrelay.feedback.codebook.subbands import contiguous
from ofdmrelay.feedback.documents import entry, load_document, save_document
from ofdmrelay.feedback.scheme import Scheme
from ofdmrelay.model import Allocation, Budget, Channel
from ofdmrelay.model.budget import budget_from
from ofdmrelay.model.channel import LINKS, batch_links, check_channel
from ofdmrelay.model.forwarding import FORWARDINGS
from ofdmrelay.model.limits import MAX_MAGNITUDE, check_size
from ofdmrelay.solver import allocate
from ofdmrelay.support.arrays import Floats, Ints, numeric
from ofdmrelay.support.atomic import PathLike
from ofdmrelay.support.checks import choice, number, whole
from ofdmrelay.support.errors import InputError
from ofdmrelay.support.threads import shows_progress


@dataclass(frozen=True, eq=False)
class LinkQuantiser:
    """Sends the cell of each subband's mean of gain / profile, and stands `levels * profile` in for it."""

    profile: Floats
    edges: Floats
    levels: Floats

    def cells(self, gains: Floats, subband_of: Ints) -> Ints:
        return np.searchsorted(self.edges, band_means(relative_to(gains, self.profile), subband_of))


@dataclass(frozen=True, eq=False, repr=False)
class GainQuantiser(Scheme):
    """Feedback of one quantised gain for each subband and link. Get one from `train_gain_quantiser`.

    Attributes:
        budget, protocol, forwarding: What every allocation keeps to.
        subband_of: The subband of each subcarrier.
        link_bits: Bits for sd, sr and rd in each subband. With none, the senders use what training showed.
    """

    budget: Budget
    subband_of: Ints
    link_bits: tuple[int, ...]
    _links: tuple[LinkQuantiser, ...]
    protocol: str = "enhanced"
    forwarding: str = "pair"
    _trusted = True

    @property
    def subbands(self) -> int:
        """Gains sent for each link that has bits."""
        return int(self.subband_of[-1]) + 1

    def __post_init__(self) -> None:
        bits = np.repeat(self.link_bits, self.subbands)
        vars(self).update(bits=bits, feedback_bits=int(bits.sum()))

    def feedback(self, channel: Channel) -> Ints:
        """The cells for a batch `channel`, of shape (snapshots, cells): sd's subbands, then sr's and rd's."""
        if check_channel(channel).subcarriers != (size := len(self.subband_of)):
            raise InputError(
                f"the quantiser is for {size} subcarriers, but the channel has {channel.subcarriers}"
            )
        links = zip(self._links, batch_links(channel), strict=True)
        return np.hstack([link.cells(gains, self.subband_of) for link, gains in links])

    def allocation(self, feedback: Ints) -> Allocation:
        """The best allocation for the gains that `feedback` tells the senders, one for each snapshot."""
        sent = numeric("feedback", feedback)
        if sent.ndim != 2 or sent.shape[1] != len(self.bits) or not len(sent):
            raise InputError(f"feedback must have shape (snapshots, {len(self.bits)}), not {sent.shape}")
        sent = checked_indices(sent, len(sent), self.bits, self.feedback_bits)
        messages, which = np.unique(sent, axis=0, return_inverse=True)
        links = zip(self._links, np.hsplit(messages, 3), strict=True)
        told = (link.levels[cells[:, self.subband_of]] * link.profile for link, cells in links)
        channel = Channel(*(np.minimum(gains, MAX_MAGNITUDE) for gains in told))
        # Branching would prove digits that the coarse gains do not have. Blocks need some to round well.
        solution = allocate(
            channel,
            self.budget,
            self.protocol,
            forwarding=self.forwarding,
            max_nodes=FORWARDINGS[self.forwarding].node_factor or 1,
            progress=shows_progress(),
        )
        return solution.allocation[which.ravel()]

    def save(self, path: PathLike) -> None:
        """Write the quantiser to `path` as JSON, which every later release opens."""
        settings = {
            "protocol": self.protocol,
            "forwarding": self.forwarding,
            "budget": self.budget.record(),
            "subbands": self.subbands,
        }
        links = ({name: array.tolist() for name, array in vars(link).items()} for link in self._links)
        save_document(path, "gain quantiser", settings, "links", links)

    @staticmethod
    def load(path: PathLike) -> "GainQuantiser":
        """Read and check the file at `path`, as `save` wrote it."""
        return load_document(path, {"gain quantiser": parse_quantiser})

    def __repr__(self) -> str:
        return f"GainQuantiser({self.subbands} subbands of {self.link_bits} bits for sd, sr and rd)"


def parse_quantiser(document: dict[str, Any]) -> GainQuantiser:
    """The quantiser in a file's content."""
    get = partial(entry, document, place="the gain quantiser")
    if len(listed := get("links", list)) != len(LINKS):
        raise InputError(f'"links" must list sd, sr and rd, but has {len(listed)} entries')
    links = tuple(_parse_link(name, entries) for name, entries in zip(LINKS, listed, strict=True))
    if len(sizes := {len(link.profile) for link in links}) > 1:
        raise InputError("the three profiles must be of one length")
    check_size("the profile", 1, size := sizes.pop())
    subband_of = contiguous(size, whole("subbands", get("subbands", object), 1, size))
    rules = check_protocol(get("protocol", str)), choice("forwarding", get("forwarding", str), FORWARDINGS)
    bits = tuple(len(link.levels).bit_length() - 1 for link in links)
    return GainQuantiser(budget_from(get("budget", dict)), subband_of, bits, links, *rules)


def _parse_link(name: str, entries: object) -> LinkQuantiser:
    def numbers(key: str) -> Floats:
        values = entry(entries, key, list, f"the link {name}")
        return np.array([number(f"each of the {key} values of {name}", value, 0, 1e200) for value in values])

    link = LinkQuantiser(numbers("profile"), numbers("edges"), numbers("levels"))
    if len(link.levels).bit_count() != 1 or len(link.edges) != len(link.levels) - 1:
        raise InputError(f"the link {name} must have 1, 2, 4, ... levels, and one edge less")
    if (np.diff(link.edges) < 0).any():
        raise InputError(f"the edges of {name} must not fall")
    return link


def relative_to(gains: Floats, profile: Floats) -> Floats:
    """Gains over their profile, and 1 where that is zero."""
    return np.divide(gains, profile, out=np.ones(gains.shape), where=profile > 0)


def band_means(values: Floats, subband_of: Ints) -> Floats:
    """The mean of each run of subcarriers, of shape (snapshots, subbands)."""
    widths = np.bincount(subband_of)
    return np.add.reduceat(values, widths.cumsum() - widths, axis=1) / widths
