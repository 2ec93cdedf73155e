"""No relay: the source sends one code across the band and both phases, Σ log(1 + sd·p) over all 2N uses.

It is the baseline that a relay has to beat with the same feedback, codes and delay.
"""

from typing import TYPE_CHECKING, ClassVar

from ofdmrelay.model.forwarding.block import Block
from ofdmrelay.model.protocols import PROTOCOLS, Protocol
from ofdmrelay.support.arrays import first_place
from ofdmrelay.support.errors import InputError

if TYPE_CHECKING:
    from ofdmrelay.model.allocation import Allocation


class NoRelay(Block):
    """Block forwarding with only its direct block."""

    name = "none"
    description = "the relay is not used, and the source sends one block over both phases"
    blocks = ("direct",)
    uses_relay = False
    solvers: ClassVar = {
        "optimal": "ofdmrelay.solver.baselines:water_filling",
        "uniform": "ofdmrelay.solver.baselines:uniform_direct",
    }
    node_factor = 0
    sharing = "ofdmrelay.solver.network.sharing:NO_RELAY"

    def protocol(self, name: str) -> Protocol:
        """With no relay to leave room for, the source sends in phase 2 whatever the protocol."""
        return PROTOCOLS["enhanced"]

    def check(self, allocation: "Allocation") -> None:
        super().check(allocation)
        for name in "relayed", "relay_power":
            if (values := getattr(allocation, name)).any():
                raise InputError(f'{first_place(name, values, values > 0)}, but forwarding is "none"')
