"""Random networks, from the positions of their nodes and a generator of single links."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ofdmrelay.fading.path_loss import DEFAULT_EXPONENT, relative_gain
from ofdmrelay.model import Channel
from ofdmrelay.model.channel import LINKS, units_of
from ofdmrelay.model.limits import check_network_size
from ofdmrelay.model.network import Network
from ofdmrelay.support.arrays import Floats, numeric
from ofdmrelay.support.checks import whole
from ofdmrelay.support.errors import InputError

_NEAREST = {False: 1e-6, True: 1.0}  # the least distance, without a unit and in metres


def random_network(
    generator: Callable[..., Channel], relays: ArrayLike, users: ArrayLike, seed: int = 0, **settings: Any
) -> Network:
    """A batch of gains for nodes at these positions, with the source at (0, 0). All links fade independently.

    With `carrier_frequency` among the settings, positions are in metres and the gains are per watt, as with
    the generator's `distance`. Without it, a link of length d has the mean gain d^-`path_loss_exponent`.

    Args:
        generator: `rayleigh` or `tdl`.
        relays, users: Positions (x, y), of shape (K, 2) and (U, 2).
        seed: Relay 0 and user 0 get the fading that the generator gives for this seed. More relays or
            users leave that of the others as it is.
        settings: The generator's other arguments, by name. One that may differ by link, such as `profile`,
            holds for all links of that kind.

    >>> from ofdmrelay import rayleigh
    >>> random_network(rayleigh, [(0.5, 0.2), (0.5, -0.2)], [(1, 0)], subcarriers=16, draws=100)
    Network(100 snapshots of 2 relays, 1 user, 16 subcarriers)
    """
    if not callable(generator):
        raise InputError(f"generator must be the function rayleigh or tdl, not {generator!r}")
    for name in "relay_position", "distance", "path_loss_db":
        if name in settings:
            raise InputError(f"the positions set a network's mean gains, so {name} does not go with them")
    relay_at, user_at, seed = _positions("relays", relays), _positions("users", users), whole("seed", seed)
    size, draws = whole("subcarriers", settings.get("subcarriers")), whole("draws", settings.get("draws", 1))
    check_network_size(draws, len(relay_at), len(user_at), size)
    in_metres = settings.get("carrier_frequency") is not None
    exponent = None if in_metres else settings.pop("path_loss_exponent", DEFAULT_EXPONENT)

    sd, sr = np.empty((draws, len(user_at), size)), np.empty((draws, len(relay_at), size))
    rd = np.empty((draws, len(relay_at), len(user_at), size))
    for k, u in np.ndindex(rd.shape[1:3]):
        lengths = _lengths(k, u, relay_at[k], user_at[u], _NEAREST[in_metres])
        link_seed = (
            int(np.random.SeedSequence([seed, k, u]).generate_state(1, np.uint64)[0]) if k or u else seed
        )
        if in_metres:
            link, means = generator(**settings, seed=link_seed, distance=lengths), [1.0] * len(LINKS)
        else:
            link = generator(**settings, seed=link_seed, path_loss_exponent=0)
            means = [relative_gain(length, exponent) for length in lengths.values()]
        if k == 0:
            sd[:, u] = link.sd * means[0]
        if u == 0:
            sr[:, k] = link.sr * means[1]
        rd[:, k, u] = link.rd * means[2]
    return Network(sd, sr, rd, **units_of(link)._asdict())


def _positions(name: str, values: ArrayLike) -> Floats:
    points = numeric(name, values)
    if points.ndim != 2 or points.shape[1] != 2 or points.dtype.kind == "c" or not np.isfinite(points).all():
        raise InputError(f"{name} must be a list of finite positions (x, y), such as [(0.5, 0.2)]")
    return points.astype(np.float64)


def _lengths(relay: int, user: int, relay_at: Floats, user_at: Floats, nearest: float) -> dict[str, float]:
    ends = f"user {user} and the source", f"relay {relay} and the source", f"relay {relay} and user {user}"
    lengths = [float(np.hypot(*offset)) for offset in (user_at, relay_at, user_at - relay_at)]
    for nodes, length in zip(ends, lengths, strict=True):
        if length < nearest:
            raise InputError(f"{nodes} are {length:g} apart, but the path loss holds from {nearest:g} on")
    return dict(zip(LINKS, lengths, strict=True))
