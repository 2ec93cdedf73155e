"""Put a scheme of your own into a study, beside the optimum and a baseline.

The scheme pairs the strongest source-to-relay subcarriers with the strongest relay-to-destination ones,
and splits each pair's power so that the relay and the destination hear equally well.
"""

import numpy as np

import ofdmrelay as rl


def sorted_pairing(channel, budget):
    """The allocation for one snapshot. The study checks that it keeps to the budget and the protocol."""
    size = channel.subcarriers
    pairing = np.empty(size, int)
    pairing[np.argsort(channel.sr)] = np.argsort(channel.rd)
    rd = channel.rd[pairing]
    relayed = np.minimum(channel.sr, rd) > channel.sd

    each_pair = budget.total / size
    source_power = np.full(size, each_pair)
    source_power[relayed] *= rd[relayed] / (channel.sr - channel.sd + rd)[relayed]
    relay_power = np.empty(size)
    relay_power[pairing] = each_pair - source_power  # indexed by the subcarrier that it is sent on
    return rl.Allocation(pairing, relayed, source_power, np.zeros(size), relay_power)


SPEC = {
    "title": "Sorted pairing",
    "draws": 500,
    "channel": {"model": "rayleigh", "subcarriers": 8},
    "sweep": {"snr_db": [-10, 0, 10]},
    "scheme": [
        {"method": "optimal"},
        # Change the version whenever the function changes, or the stored results are used again.
        {"name": "sorted pairing", "function": sorted_pairing, "version": "1"},
        {"method": "uniform"},
    ],
}

if __name__ == "__main__":
    for row in rl.run_study(SPEC, "sorted-pairing"):
        print(f"{row['scheme']:<15} {row['snr_db']:>4g} dB  {row['rate']:6.3f} bit/s/Hz")
    print("For figures: ofdmrelay study plot sorted-pairing")
