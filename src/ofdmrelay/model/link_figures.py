"""An allocation in the terms of a link budget: what each sender sends, and what each receiver gets."""

import numpy as np

from ofdmrelay.model.allocation import Allocation, batch_arrays
from ofdmrelay.model.budget import Budget
from ofdmrelay.model.channel import Channel
from ofdmrelay.model.mask import Mask
from ofdmrelay.model.streams import frames_of
from ofdmrelay.model.units import watts_to_dbm
from ofdmrelay.support.arrays import Floats

POWER_NAMES = ("source_1_dbm", "source_2_dbm", "relay_dbm")
SNR_NAMES = ("sd_snr_db", "sr_snr_db", "rd_snr_db")


def powers_dbm(allocation: Allocation, *, mean: bool = False) -> dict[str, Floats]:
    """What each sender sends in each phase, for powers in watts: in each row, or the `mean` of the rows."""
    sums = (powers.sum(axis=1) for powers in batch_arrays(allocation)[2:])
    return {
        name: watts_to_dbm(sent.mean() if mean else sent)
        for name, sent in zip(POWER_NAMES, sums, strict=True)
    }


def peaks_above_flat_db(allocation: Allocation, budget: Budget) -> dict[str, Floats]:
    """For each sender and row, its highest power on a subcarrier over that of `Limits.flat`."""
    _, _, first, second, relay = batch_arrays(allocation)
    peaks = zip(
        Mask._fields, (np.maximum(first, second), relay), budget.limits.flat(relay.shape[1]), strict=True
    )
    with np.errstate(divide="ignore"):
        return {sender: 10 * np.log10(powers.max(axis=1) / (flat or 1)) for sender, powers, flat in peaks}


def link_figures(allocation: Allocation, channel: Channel, *, mean: bool = False) -> dict[str, Floats]:
    """For gains per watt, each figure by its name in files and JSON: one for each snapshot, or their `mean`.

    A power is summed over the subcarriers of its phase. An SNR is the power received over the noise of the
    whole band: in phase 1 for sd and sr, and in phase 2 for rd. Means are of linear values, and silence is
    minus infinity.
    """
    if not channel.per_watt:
        return {}
    _, _, power_1, _, relay_power, sd, sr, rd, _ = frames_of(allocation, channel)
    heard = dict(zip(SNR_NAMES, ((sd, power_1), (sr, power_1), (rd, relay_power)), strict=True))
    average = np.mean if mean else np.asarray
    shape = () if mean else len(sd)
    figures = {name: np.full(shape, level) for name, level in powers_dbm(allocation, mean=mean).items()}
    with np.errstate(divide="ignore"):
        for name, (gains, powers) in heard.items():
            figures[name] = 10 * np.log10(average(np.vecdot(gains, powers)) / channel.subcarriers)
    return figures
