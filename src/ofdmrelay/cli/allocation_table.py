"""The table of one snapshot's allocation."""

from typing import TYPE_CHECKING

from ofdmrelay.cli.output import print_table

if TYPE_CHECKING:
    from ofdmrelay.model import Allocation, Channel
    from ofdmrelay.model.mcs_streams import McsChoice

_MOST_ROWS = 64
_POWERS = ("source power 1", "source power 2", "relay power")


def print_pairs(allocation: "Allocation", channel: "Channel", entries: "McsChoice | None" = None) -> None:
    """A row for each pair, with the MCS of its streams; or, for block forwarding, for each subcarrier."""
    from ofdmrelay.model.forwarding import FORWARDINGS
    from ofdmrelay.model.wording import uses

    numbers, has_pairs = channel.subcarrier_numbers, not FORWARDINGS[allocation.forwarding].blocks
    first, second = uses(allocation)
    header = ["phase 1", "phase 2", "mode"] if has_pairs else ["subcarrier", "phase 1", "phase 2"]
    header += [name + " (W)" * channel.per_watt for name in _POWERS]
    header += ["MCS 1", "MCS 2"] if has_pairs and entries else []
    rows = []
    for m, n in enumerate(allocation.pairing[:_MOST_ROWS]):
        powers = allocation.source_power_1[m], allocation.source_power_2[n], allocation.relay_power[n]
        if has_pairs:
            words = [str(numbers[n]), second[n] if first[m] == "off" else first[m]]
        else:
            words = [first[m], "parity" if second[n] == "relayed" else second[n]]
        rows.append([str(numbers[m]), *words, *(f"{power:.4g}" for power in powers)])
        if has_pairs and entries:
            rows[-1] += [str(at) if at >= 0 else "-" for at in entries.index[0, [m, len(numbers) + n]]]
    print_table(header, rows)
    if len(rows) < channel.subcarriers:
        kind = "pairs" if has_pairs else "subcarriers"
        print(f"These are the first {len(rows)} of {channel.subcarriers} {kind}; --out FILE saves them all.")
    print()
