"""Users' own schemes: calling the function, and refusing an allocation that breaks the rules."""

from collections.abc import Callable

import numpy as np

from ofdmrelay.model import Allocation, Budget, Channel, SumPower
from ofdmrelay.model.allocation import batch_arrays, trusted_allocation
from ofdmrelay.support.errors import InputError

Function = Callable[[Channel, Budget], Allocation]

_ROUNDING = 1e-9


def custom_allocation(
    function: Function, batch: bool, channel: Channel, budget: Budget, protocol: str
) -> Allocation:
    """The function's allocation for each snapshot, from one call for each or, with `batch`, one for all."""
    parts = [_call(function, part, budget) for part in ([channel] if batch else channel)]
    allocation = trusted_allocation(
        *(np.concatenate(arrays) for arrays in zip(*map(batch_arrays, parts), strict=True))
    )
    _check_protocol(allocation, protocol)
    _check_budget(allocation, budget)
    return allocation


def _call(function: Function, channel: Channel, budget: Budget) -> Allocation:
    allocation = function(channel, budget)
    if not isinstance(allocation, Allocation):
        hint = "; return its .allocation" if hasattr(allocation, "allocation") else ""
        raise InputError(f"the function must return an Allocation, not {type(allocation).__name__}{hint}")
    if (shape := allocation.pairing.shape) not in (channel.shape, channel.shape[-1:]):
        raise InputError(f"the function returned shape {shape} for a channel of shape {channel.shape}")
    return allocation


def _check_protocol(allocation: Allocation, protocol: str) -> None:
    sends = np.take_along_axis(allocation.source_power_2, allocation.pairing, axis=1) > 0
    wrong = sends if protocol == "selective" else sends & allocation.relayed
    if protocol != "beamforming" and wrong.any():
        draw, subcarrier = np.argwhere(wrong)[0]
        raise InputError(
            f"on draw {draw} the source sends in phase 2 on subcarrier "
            f"{allocation.pairing[draw, subcarrier]}, which the {protocol} protocol does not allow there"
        )


def _check_budget(allocation: Allocation, budget: Budget) -> None:
    source = (allocation.source_power_1 + allocation.source_power_2).sum(axis=1)
    relay = allocation.relay_power.sum(axis=1)
    if isinstance(budget, SumPower):
        accounts = {"source and relay spend": (source + relay, budget.total)}
    else:
        accounts = {"the source spends": (source, budget.source), "the relay spends": (relay, budget.relay)}
    for who, (spent, limit) in accounts.items():
        if (wrong := spent > limit * (1 + _ROUNDING)).any():
            draw = wrong.argmax()
            raise InputError(f"on draw {draw} {who} {spent[draw]:.10g}, more than the budget of {limit:.10g}")
