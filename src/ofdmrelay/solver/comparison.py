"""Whether a relay pays: no relay, each forwarding and the capacity bound on one channel."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ofdmrelay.model import Budget, Channel
from ofdmrelay.model.compatibility import refusal
from ofdmrelay.model.link_figures import link_figures
from ofdmrelay.solver.capacity import capacity_bound
from ofdmrelay.solver.methods import allocate
from ofdmrelay.support.arrays import Floats

# By the name that JSON gives it: the label, the method and the forwarding.
_CONTENDERS = {
    "uniform-direct": ("no relay, equal powers", "uniform-direct", "pair"),
    "direct": ("no relay", "direct", "pair"),
    "amplify": ("amplify", "optimal", "amplify"),
    "pair": ("pair", "optimal", "pair"),
    "block": ("block", "optimal", "block"),
}


class Contender(NamedTuple):
    """One line of a comparison. The arrays have an entry for each snapshot; the bound has only `rate`."""

    label: str
    rate: Floats
    protocol: str | None = None
    upper_bound: Floats | None = None
    status: NDArray[np.str_] | None = None
    link_figures: dict[str, Floats] | None = None  # means over the snapshots, where the gains are per watt


def compare(
    channel: Channel, budget: Budget, protocol: str, workers: int | None, progress: bool
) -> dict[str, Contender]:
    """The contenders and last the bound. One that cannot use the protocol gets the enhanced one."""
    channel, contenders = channel[:], {}
    for name, (label, method, forwarding) in _CONTENDERS.items():
        used = "enhanced" if refusal(forwarding=forwarding, protocol=protocol) else protocol
        found = allocate(
            channel, budget, used, method, workers=workers, forwarding=forwarding, progress=progress
        )
        figures = link_figures(found.allocation, channel, mean=True)
        label += f" ({used})" * (used != protocol)
        contenders[name] = Contender(label, found.rate, used, found.upper_bound, found.status, figures)
    bound = capacity_bound(channel, budget, workers=workers, progress=progress)
    return contenders | {"capacity-bound": Contender("cut-set bound", bound)}
