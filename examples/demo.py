"""What do a few feedback bits keep of the best rate? Usage: python examples/demo.py [OUT_DIR]"""

import sys
from pathlib import Path

from matplotlib.figure import Figure

import ofdmrelay as rl
from ofdmrelay.plots import plot_pairing, plot_powers

SUBCARRIERS, DRAWS, SNR_DB = 4, 4000, 0

out = Path(sys.argv[1] if len(sys.argv) > 1 else "out")
out.mkdir(parents=True, exist_ok=True)

budget = rl.SumPower.from_snr_db(SNR_DB, SUBCARRIERS)
training = rl.rayleigh(SUBCARRIERS, DRAWS, relay_position=0.4, seed=1)
test = rl.rayleigh(SUBCARRIERS, DRAWS, relay_position=0.4, seed=2)
print(f"Rayleigh fading on {SUBCARRIERS} subcarriers, relay at 0.4, enhanced protocol.")
print(f"SNR {SNR_DB} dB, meaning 10 log10(total power / N). Scored on {DRAWS} draws not used in training.")
print("The first run compiles for this machine, so it takes longer.\n", flush=True)

optimal = rl.allocate(test, budget)
rates = {"uniform, no feedback": rl.allocate(test, budget, method="uniform").rate.mean()}
for bits in (2, 4):
    rates[f"codebook, {bits} bits"] = rl.train_codebook(training, budget, bits).rate(test).mean()
rates["optimal, full knowledge"] = optimal.rate.mean()

print(f"{'scheme':<24}{'bit/s/Hz':>9}{'of optimal':>12}")
for scheme, rate in rates.items():
    print(f"{scheme:<24}{rate:>9.3f}{rate / optimal.rate.mean():>12.1%}")
print(f"\nProved optimal: {(optimal.status == 'optimal').sum()} of {DRAWS} draws.")

figure = Figure(figsize=(10, 6.5), layout="constrained")
top, bottom = figure.subfigures(2, height_ratios=[2, 3])
top.suptitle(f"Mean rate over {DRAWS} draws")
axes = top.subplots()
axes.bar_label(axes.barh(list(rates), list(rates.values())), fmt="%.2f", padding=3)
axes.set_xlabel("bit/s/Hz, summed over subcarriers")

bottom.suptitle("The optimal allocation for the first draw")
pairing, first, second = bottom.subplots(1, 3)
second.sharey(first)
plot_pairing(pairing, optimal.allocation[0])
plot_powers(first, optimal.allocation[0], phase=1)
plot_powers(second, optimal.allocation[0], phase=2)
figure.savefig(out / "demo.png", dpi=130)
print(f"Wrote {out / 'demo.png'}")
