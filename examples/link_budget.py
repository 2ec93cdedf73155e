"""From a link budget to an answer: does the relay pay, how many feedback bits, which MCS, how many Mbit/s?"""

import numpy as np

import ofdmrelay as rl

SPACING = 30e3  # 612 subcarriers fill a 20 MHz carrier
OVERHEAD = 0.2  # cyclic prefix and pilots
TARGET = 0.95  # of what the largest codebook delivers
METHOD = "rate-only"  # flat power; "refined" trains the powers too, in some seconds, for a few per cent

budget = rl.PeakPower(source=rl.watts("23 dBm"), relay=rl.watts("30 dBm"))
channel = rl.tdl(
    "TDL-C",
    subcarriers=612,
    draws=600,  # enough for a first look; use some thousands for a design
    subcarrier_spacing=SPACING,
    path_loss_db={"sd": 125, "sr": 110, "rd": 115},
    noise_figure_db=7,
)
training, test = channel[:400], channel[400:]


def mbit(rates):
    return rl.mbit_per_s(np.mean(rates), SPACING, OVERHEAD)


print("Does the relay pay? Mbit/s if the senders knew the channel:")
for name, method in (("no relay", "direct"), ("relay", "optimal")):
    solution = rl.allocate(test, budget, method=method, forwarding="block")
    coded = rl.choose_mcs(solution.allocation, test, "nr1").goodput
    print(f"  {name:<8}  {mbit(solution.rate):5.1f} at Shannon's rate, {mbit(coded):5.1f} with 5G's codes")

print("How many bits? Mbit/s delivered on snapshots that did not train:")
books = [
    rl.train_codebook(training, budget, bits, method=METHOD, forwarding="block", mcs="nr1")
    for bits in range(5)
]
delivered = [mbit(book.goodput(test)) for book in books]
for book, speed in zip(books, delivered, strict=True):
    print(f"  {book.bits} bits    {speed:5.1f}")

book = next(book for book, speed in zip(books, delivered, strict=True) if speed >= TARGET * max(delivered))
print(f"Which MCS? The {book.bits}-bit codebook's entries of nr1 (-1 is none):")
for index, ((relayed, direct), use) in enumerate(zip(book.mcs_index, book.usage(test), strict=True)):
    speed = mbit(book.rates[index].sum())
    print(
        f"  codeword {index:>2}: relayed {relayed:>2}, direct {direct:>2}, {speed:5.1f} Mbit/s, use {use:.0%}"
    )
