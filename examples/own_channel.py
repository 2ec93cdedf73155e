"""From your own channel estimates to the best allocation, and what each protocol is worth."""

import numpy as np

import ofdmrelay as rl

# Put your own impulse responses here, or use rl.read_channel("FILE") for a channel in a file.
impulse_responses = {
    "sd": 1e-6 * np.array([0.9, 0.5j, -0.4]),
    "sr": 1e-6 * np.array([2.4, -1.1 + 0.8j, 0.6j]),
    "rd": 1e-6 * np.array([1.5j, 1.2, 0.3 - 0.7j]),
}
responses = {link: np.fft.fft(taps, 8) for link, taps in impulse_responses.items()}

# Noise is for one subcarrier. It and the budgets share a unit: here, watts.
channel = rl.Channel.from_coefficients(**responses, noise=1e-14)
budget = rl.IndividualPower(source=0.2, relay=0.1)

for protocol in ("selective", "enhanced", "beamforming"):
    solution = rl.allocate(channel, budget, protocol)
    print(f"{protocol:<12} {solution.rate:.3f} bit/s/Hz ({solution.status})")

best = rl.allocate(channel, budget).allocation
print("\nEnhanced protocol, in mW:")
for m, n in enumerate(best.pairing):
    sender, power = ("relay", best.relay_power[n]) if best.relayed[m] else ("source", best.source_power_2[n])
    print(f"source {1e3 * best.source_power_1[m]:4.1f} on {m}, then {sender:<6} {1e3 * power:4.1f} on {n}")
