"""Names that studies took into use after users could give them to their own parameters and metrics.

The user's meaning wins, so that such a study keeps working. Inside a spec, such a parameter bears a mark that
tells it from the key of the same name.
"""

from collections.abc import Mapping
from typing import Any

LATER_METRICS = (
    *("first_bler", "residual_bler", "mean_transmissions", "mean_latency"),
    *("least_power_db", "weighted_rate", "jain_index"),
)
LATER_KEYS = (
    *("time_split", "source_mask", "relay_mask", "margin_db", "read_as", "drops", "selection", "weights"),
    *("max_transmissions", "round_trip", "bler_target"),
)
MARK = "own "


def marked(name: str) -> str:
    """The key under which a spec holds a user's parameter."""
    return MARK + name if name in (*LATER_KEYS, *LATER_METRICS) else name


def with_marks(spec: Any) -> Any:
    """An unchecked spec, with the mark on each key that is a parameter of a user's class."""
    if not isinstance(spec, Mapping) or not isinstance(schemes := spec.get("scheme"), list):
        return spec

    def mark(table: Any, owners: list[Any]) -> Any:
        methods = [owner.get("method") for owner in owners if isinstance(owner, Mapping)]
        own = {name for method in methods if isinstance(method, type) for name in dir(method)}
        if not isinstance(table, Mapping):
            return table
        return {marked(key) if key in own else key: value for key, value in table.items()}

    sweep = {"sweep": mark(spec["sweep"], schemes)} if "sweep" in spec else {}
    return {**spec, **sweep, "scheme": [mark(scheme, [scheme]) for scheme in schemes]}
