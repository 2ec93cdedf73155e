"""What more relays add, and the rate region of two users. Writes network.png."""

import numpy as np
from matplotlib.figure import Figure

import ofdmrelay as rl

RELAYS = [(0.5, 0.2), (0.5, -0.2), (0.4, 0), (0.6, 0)]  # the source is at (0, 0)
USERS = [(1, 0.3), (1.2, -0.3)]
SUBCARRIERS, DRAWS = 16, 10  # few draws, to be quick; all curves share them
CURVES = {
    "pairs, shared subcarriers": {"forwarding": "pair", "selection": "subcarrier"},
    "pairs, whole band": {"forwarding": "pair", "selection": "band"},
    "no relay, shared subcarriers": {"forwarding": "none", "selection": "subcarrier"},
}
budget = rl.SumPower.from_snr_db(0, SUBCARRIERS)


def user_means(relays, **options):
    """Each user's mean rate with the first so many relays."""
    network = rl.random_network(rl.rayleigh, RELAYS[:relays], USERS, subcarriers=SUBCARRIERS, draws=DRAWS)
    return rl.allocate(network, budget, **options).user_rates.mean(axis=0)


figure = Figure(figsize=(10, 4.2), layout="constrained")
left, right = figure.subplots(1, 2)
counts = range(1, len(RELAYS) + 1)
for (name, options), marker in zip(CURVES.items(), "os^", strict=True):
    sums = [user_means(relays, **options).sum() for relays in counts]
    left.plot(counts, sums, marker=marker, label=name)
    print(f"{name}: " + ", ".join(f"{total:.1f}" for total in sums))

    # Each pair of weights gives a point on the edge of the rate region.
    shares = 0, 0.35, 0.42, 0.46, 0.52, 1
    edge = np.array([user_means(2, weights=[share, 1 - share], **options) for share in shares])
    right.plot(*edge.T, marker=marker, clip_on=False)

left.set(xlabel="relays", ylabel="mean sum rate", xticks=counts, ylim=(0, None), title="More relays")
right.set(xlabel="mean rate of user 0", ylabel="mean rate of user 1", xlim=(0, None), ylim=(0, None))
right.set_title("Rate region with two relays")
left.legend()
figure.supxlabel(
    f"In bit/s/Hz, summed over {SUBCARRIERS} subcarriers. Perfect CSI, a sum budget at an SNR of 0 dB, "
    f"and {DRAWS} Rayleigh draws.",
    fontsize="small",
)
figure.savefig("network.png", dpi=110)
