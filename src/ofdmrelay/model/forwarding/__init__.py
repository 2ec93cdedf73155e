"""The ways in which a relay can work. docs/architecture.md says how to add one."""

from ofdmrelay.model.forwarding.amplify import Amplify
from ofdmrelay.model.forwarding.base import Forwarding
from ofdmrelay.model.forwarding.block import Block
from ofdmrelay.model.forwarding.none import NoRelay
from ofdmrelay.model.forwarding.pair import Pair

__all__ = ["FORWARDINGS", "Block", "Forwarding", "Pair"]

FORWARDINGS: dict[str, Forwarding] = {kind.name: kind for kind in (Pair(), Block(), Amplify(), NoRelay())}
