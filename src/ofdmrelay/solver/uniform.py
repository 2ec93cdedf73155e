"""The paper's baselines with equal powers."""

import numpy as np

from ofdmrelay.model import IndividualPower
from ofdmrelay.solver.batch import Batch
from ofdmrelay.support.threads import map_chunks

_PAIRS_AT_A_TIME = 2**18


def fill_uniform(batch: Batch, paired: bool) -> None:
    """Relay every pair with equal powers: each subcarrier with itself, or in the best pairing."""
    pairing, relayed, power_1, power_2, relay_power = batch.allocation
    budget, size = batch.budget, batch.subcarriers
    shares = (budget.source, budget.relay) if isinstance(budget, IndividualPower) else (budget.total / 2,) * 2
    source, relay = shares[0] / size, shares[1] / size
    pairing[:], relayed[:], power_1[:], power_2[:], relay_power[:] = np.arange(size), True, source, 0, relay
    if not paired:
        return

    from scipy.optimize import linear_sum_assignment

    def pair(start: int, stop: int) -> None:
        sd, sr, rd = (link[start:stop] for link in batch.links)
        snr = source * sd[:, :, None] + relay * rd[:, None, :]
        np.minimum(snr, source * sr[:, :, None], out=snr)
        for snapshot, rates in enumerate(np.log1p(snr, out=snr), start):
            pairing[snapshot] = linear_sum_assignment(rates, maximize=True)[1]

    chunk = max(1, _PAIRS_AT_A_TIME // size**2)
    map_chunks(pair, batch.snapshots, chunk, batch.workers, batch.label)
