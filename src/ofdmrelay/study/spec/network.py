"""The relays and users of a generated channel."""

from collections.abc import Mapping
from typing import Any

from ofdmrelay.support.checks import whole
from ofdmrelay.support.errors import InputError

NODES = ("relays", "users")


def node_settings(fixed: Mapping[str, Any], swept: Mapping[str, Any]) -> dict[str, Any]:
    """The two counts of a point, and any positions. A swept count takes the first so many of those."""
    if not any(name in table for name in NODES for table in (fixed, swept)):
        return {}
    found: dict[str, Any] = {}
    for name in NODES:
        if isinstance(given := fixed.get(name, 1), list):
            found[name] = whole(name, swept.get(name, len(given)), 1)
            if found[name] > len(given):
                raise InputError(
                    f"{name} is {found[name]}, but [channel] has {len(given)} positions for them"
                )
            found[f"{name}_at"] = given[: found[name]]
        elif name in fixed and name in swept:
            raise InputError(f"{name} is in [channel] too; keep one of them, or give positions there")
        else:
            found[name] = whole(name, swept.get(name, given), 1)
    return found


def take_nodes(arguments: dict[str, Any]) -> list[Any]:
    """Remove those entries, and return `relays` and `users` for `random_network`; nothing for one link."""
    counts = {name: arguments.pop(name) for name in NODES if name in arguments}
    return [arguments.pop(f"{name}_at", count) for name, count in counts.items()]
