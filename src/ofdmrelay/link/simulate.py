"""The whole link: feedback, then symbols."""

import math
from dataclasses import astuple, dataclass
from typing import Any

import numpy as np

from ofdmrelay.feedback.scheme import Decision
from ofdmrelay.link.intervals import ber_interval, noise_interval
from ofdmrelay.link.loop import Loop, SchemeLike, as_scheme
from ofdmrelay.link.modulation import AXIS_BITS, check_modulation, mutual_information
from ofdmrelay.link.result import LinkResult
from ofdmrelay.link.traffic import Traffic, carry_traffic
from ofdmrelay.model import Allocation, Channel
from ofdmrelay.model.compatibility import check_together
from ofdmrelay.model.streams import by_parts
from ofdmrelay.support.checks import choice, whole
from ofdmrelay.support.threads import running

RELAYS = ("forward", "ideal")
MAX_SYMBOLS = 10**9  # keeps the count of bits within 64 bits on the largest channel


@dataclass(frozen=True)
class Symbols:
    """What a simulated link sends, as `simulate_link` takes it. Making one checks it."""

    modulation: str = "qpsk"
    symbols: int = 1000
    relay: str = "forward"

    def __post_init__(self) -> None:
        vars(self).update(symbols=whole("symbols", self.symbols, 1, MAX_SYMBOLS))
        vars(self).update(
            modulation=check_modulation(self.modulation), relay=choice("relay", self.relay, RELAYS)
        )


def simulate_link(
    channel: Channel,
    scheme: SchemeLike,
    *,
    protocol: str | None = None,
    forwarding: str | None = None,
    modulation: str = "qpsk",
    symbols: int = 1000,
    seed: int = 0,
    relay: str = "forward",
    delay: int = 0,
    index_error_rate: float = 0.0,
    workers: int | None = None,
    progress: bool = False,
) -> LinkResult:
    """Send uncoded, Gray-labelled symbols through both phases, and count the errors.

    The relay decides on each symbol and forwards it on the paired subcarrier. The destination knows the
    channel and combines both phases by maximal ratio. Subcarriers with no power carry no bits.

    Args:
        channel: One snapshot, or a batch in time order.
        scheme: A Codebook or another Scheme; a budget, for the optimal allocation of each snapshot;
            or a ready Solution or Allocation, one for all snapshots or one for each.
        protocol, forwarding: Go with a budget; "enhanced" and "pair" unless given. Block forwarding has no
            uncoded symbols: use `link_rate`, `link_goodput` and `rate_against_delay`.
        modulation: "qpsk", "16qam" or "64qam".
        symbols: For each subcarrier and snapshot. Memory does not depend on it.
        seed: Seed of the data, the noise and the index errors.
        relay: "forward" passes its wrong decisions on; "ideal" makes none.
        delay: The age of the feedback, in snapshots.
        index_error_rate: The probability that a bit of the index is flipped, for both senders alike.
        workers: Threads; the result does not depend on it.
        progress: Show the progress of long work on standard error.

    >>> from ofdmrelay import SumPower
    >>> result = simulate_link(Channel(sd=[1], sr=[3], rd=[1]), SumPower(3), protocol="selective")
    >>> round(result.rate, 6), result.bits
    (1.0, 2000)
    """
    loop = Loop(channel, as_scheme(scheme, protocol, forwarding), delay, index_error_rate, seed)
    check_together(forwarding=loop.scheme.forwarding, symbols=True, relay=relay)
    sent = Symbols(modulation, symbols, relay)
    with running(workers, progress):
        decision = loop.decide()
        return send(loop, decision, loop.outcome(decision), sent)


def send(loop: Loop, decision: Decision, outcome: dict[str, Any], sent: Symbols) -> LinkResult:
    """The symbols' part of `simulate_link`. `outcome` is the loop's."""
    present, (modulation, symbols, relay) = loop.present, astuple(sent)
    allocation = decision.used(0, len(present))
    traffic = carry_traffic(allocation, present, modulation, symbols, loop.seed, relay == "forward")
    snrs = by_parts(allocation, present, lambda kind, part: np.stack(kind.pair_snrs(part), axis=-1))
    each: dict[str, Any] = {
        "bits": traffic.active.sum(axis=(1, 2)) * (symbols * 2 * AXIS_BITS[modulation]),
        "errors": traffic.errors.sum(axis=(1, 2)),
        "mutual_information": mutual_information(allocation, present, modulation),
        "predicted_snr": np.where(traffic.active, snrs, np.nan),
        "measured_snr": traffic.measured_snr,
        **outcome,
    }
    return LinkResult(
        **vars(sent),
        delay=int(loop.delay),
        index_error_rate=float(loop.index_error_rate),
        seed=int(loop.seed),
        allocation=allocation if len(loop.channel.shape) == 2 else allocation[0],
        **_error_rates(traffic, allocation, each["errors"], each["bits"], symbols, modulation),
        **{name: loop.shaped(values) for name, values in each.items()},
    )


def _error_rates(
    traffic: Traffic, allocation: Allocation, errors: Any, bits: Any, symbols: int, modulation: str
) -> dict[str, Any]:
    wrong, sent = int(errors.sum()), int(bits.sum())
    forwarded = int((traffic.active[..., 0] & allocation.relayed).sum()) * symbols * 2 * AXIS_BITS[modulation]
    cluster = traffic.squared_errors / wrong if wrong else AXIS_BITS[modulation]
    return {
        "ber": wrong / sent if sent else math.nan,
        "ber_interval": ber_interval(errors, bits, symbols, modulation, cluster=cluster),
        "ber_noise_interval": noise_interval(wrong, sent, cluster),
        "relay_ber": float(traffic.relay_errors / forwarded) if forwarded else math.nan,
    }
