"""How many feedback bits keep 90 % of the best rate on a 3GPP channel?"""

import ofdmrelay as rl

TARGET = 0.9

# For a measured series, use rl.read_channel("FILE"): the last fifth is held out, and the rest trains.
channel = rl.tdl("TDL-C", subcarriers=12, draws=2500, delay_spread=300e-9, subcarrier_spacing=30e3, seed=0)
budget = rl.SumPower.from_snr_db(0, channel.subcarriers)  # SNR is 10 log10(total power / N)
sizing = rl.size_codebook(channel, budget, TARGET, bits=range(5))

print("bits  share of the best rate (95 %)  loss")
for row in sizing.rows:
    share = f"{row.share.value:.3f} ({row.share.low:.3f} to {row.share.high:.3f})"
    print(f"{row.codebook.feedback_bits:>4}  {share:<29}  {row.loss_db.value:.1f} dB")

if sizing.enough is None:
    print(f"None of these sizes reaches {TARGET:.0%}.")
else:
    sizing.enough.codebook.save("book.json")
    print(
        f"The fewest bits that reach {TARGET:.0%}: {sizing.feedback_bits}. Wrote that codebook to book.json."
    )
