"""Symbols on every pair of every snapshot, in pieces that threads share."""

from dataclasses import dataclass
from threading import Event
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ofdmrelay.link.modulation import axis_levels, wrong_bits
from ofdmrelay.link.symbols import ERRORS, RELAY_ERRORS, SQUARED_ERRORS, TALLIES, fitted_snr, send_symbols
from ofdmrelay.model import Allocation, Channel
from ofdmrelay.model.forwarding import FORWARDINGS
from ofdmrelay.model.forwarding.amplify import Amplify
from ofdmrelay.model.streams import frames_of
from ofdmrelay.support.arrays import Bools, Floats, Ints
from ofdmrelay.support.progress import progress_line
from ofdmrelay.support.threads import map_chunks, shows_progress

_SYMBOLS_AT_A_TIME = 2**20
_MOST_PAIRS_AT_A_TIME = 2**14
_STREAM_KEY = 0x6C696E6B  # keeps the noise apart from a channel that was drawn with the same seed


@dataclass(frozen=True)
class Traffic:
    """What was counted. The arrays have the shape (snapshots, N, 2): two streams for each pair."""

    active: Bools
    errors: Ints
    measured_snr: Floats
    squared_errors: float
    relay_errors: float


def carry_traffic(
    allocation: Allocation, channel: Channel, modulation: str, symbols: int, seed: int, forward_errors: bool
) -> Traffic:
    """Send `symbols` on each stream that has power."""
    arrays = frames_of(allocation, channel)
    pairs = channel.snapshots * channel.subcarriers
    active, errors = np.empty((pairs, 2), bool), np.empty((pairs, 2), np.int64)
    measured = np.empty((pairs, 2))
    levels, penalties = axis_levels(modulation), wrong_bits(modulation)
    amplifies, cancelled = isinstance(FORWARDINGS[allocation.forwarding], Amplify), Event()

    def work(start: int, stop: int) -> tuple[float, float]:
        stream = np.random.Generator(np.random.SFC64(np.random.SeedSequence([_STREAM_KEY, start, seed])))
        amplitudes, relayed, powered = _streams(start, stop, *arrays)
        tallies = np.zeros((stop - start, 2, TALLIES))
        for sent in range(0, symbols, _SYMBOLS_AT_A_TIME):
            if cancelled.is_set():
                break
            block = min(_SYMBOLS_AT_A_TIME, symbols - sent)
            send_symbols(
                stream,
                levels,
                penalties,
                block,
                amplitudes,
                relayed,
                powered,
                amplifies,
                forward_errors,
                tallies,
            )
            advance(block * (stop - start))
        active[start:stop], errors[start:stop] = powered, tallies[..., ERRORS]
        measured[start:stop] = fitted_snr(tallies)
        return tallies[..., SQUARED_ERRORS].sum(), tallies[..., RELAY_ERRORS].sum()

    # Compile on this thread, where Ctrl-C can stop it, and before the clock of the progress line starts.
    nothing, no_tallies = _streams(0, 0, *arrays), np.zeros((0, 2, TALLIES))
    send_symbols(np.random.default_rng(0), levels, penalties, 0, *nothing, True, True, no_tallies)
    chunk = min(max(_SYMBOLS_AT_A_TIME // symbols, 1), _MOST_PAIRS_AT_A_TIME)
    with progress_line("Sending symbols" if shows_progress() else None, pairs * symbols) as advance:
        squared, at_relay = np.sum(map_chunks(work, pairs, chunk, None, cancel=cancelled.set), axis=0)
    at_relay = np.nan if amplifies else at_relay  # such a relay decides on nothing
    shape = channel.snapshots, channel.subcarriers, 2
    return Traffic(active.reshape(shape), errors.reshape(shape), measured.reshape(shape), squared, at_relay)


def _streams(start: int, stop: int, *arrays: NDArray[Any]) -> tuple[Floats, Bools, Bools]:
    """The kernel's `amplitudes`, `relayed` and `active` for a run of pairs, counted through all snapshots."""
    pairing, relayed, power_1, power_2, relay_power, sd, sr, rd, _ = arrays
    first = np.divmod(np.arange(start, stop), pairing.shape[1])
    second = first[0], pairing[first]
    received = (
        sd[first] * power_1[first],
        sr[first] * power_1[first],
        rd[second] * relay_power[second],
        sd[second] * power_2[second],
    )
    active = power_1[first] > 0, (power_2[second] > 0) & ~relayed[first]
    return np.sqrt(np.stack(received, axis=1)), relayed[first], np.stack(active, axis=1)
