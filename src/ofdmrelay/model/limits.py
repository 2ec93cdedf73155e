"""What the product accepts. Input past these limits is refused before memory is taken for it."""

from ofdmrelay.support.errors import InputError

MAX_SUBCARRIERS = 8192
MAX_GAINS = 2**28  # for each link, over all snapshots: 2 GiB
MAX_RELAYS = 64
MAX_USERS = 256
MAX_BITS = 12
MAX_SPACING = 1e12  # Hz between subcarriers
MAX_MAGNITUDE = 1e100  # of a gain or a power, so that their products stay finite


def check_size(place: str, snapshots: int, subcarriers: int) -> None:
    """Refuse a channel that is empty or too large."""
    if snapshots < 1 or subcarriers < 1:
        raise InputError(f"{place} is empty: it needs at least one snapshot and one subcarrier")
    if subcarriers > MAX_SUBCARRIERS:
        raise InputError(f"{place} has {subcarriers} subcarriers, past the limit of {MAX_SUBCARRIERS}")
    if snapshots * subcarriers > MAX_GAINS:
        raise InputError(
            f"{place} has {snapshots} snapshots of {subcarriers} subcarriers, past the limit of "
            f"{MAX_GAINS} gains for each link; work through it in parts"
        )


def check_network_size(snapshots: int, relays: int, users: int, subcarriers: int) -> None:
    """Refuse a network that is empty or too large."""
    check_size("the network", snapshots, subcarriers)
    for name, count, limit in ("relays", relays, MAX_RELAYS), ("users", users, MAX_USERS):
        if not 1 <= count <= limit:
            raise InputError(f"the network has {count} {name}, but must have from 1 to {limit}")
    if (gains := snapshots * relays * users * subcarriers) > MAX_GAINS:
        raise InputError(
            f"the network has {gains} gains from relays to users, past the limit of {MAX_GAINS}; "
            "work through its snapshots in parts"
        )
