"""The SNRs at which a real 5G LDPC decoder, Sionna's, has a block error rate (BLER) of 0.1.

Each case is one block of about 2,000 bits on 24 subcarriers: sent once, or again in phase 2 with the
redundancy version `rv`. The SNRs printed are those at the threshold. `margin_db` is how far they lie above
the point where the summed mutual information of Gray QAM equals the block's bits. The search ends near
8.7 dB, so such a margin means at least that much.
"""

import csv
from pathlib import Path

import numpy as np
import torch
from scipy.optimize import brentq
from scipy.special import logsumexp
from sionna.phy.fec.ldpc import LDPC5GDecoder, LDPC5GEncoder
from sionna.phy.mapping import Demapper, Mapper

from tests.cases.common import print_cases

MCS_TABLES = Path(__file__).parents[2] / "src/ofdmrelay/model/mcs_tables.csv"  # the numbers of TS 38.214
SUBCARRIERS = 24
DATA_BITS = 2000
BLOCKS = 24
DECODER_ITERATIONS = 20
BISECTIONS = 6
UPPER_DECILE = 1.28  # of the standard normal distribution
NODES, WEIGHTS = np.polynomial.hermite.hermgauss(40)


def mutual_information(snr, bits):
    """Bits a symbol of Gray QAM with bitwise decoding (BICM), by Gauss-Hermite quadrature on each axis."""
    size = 2 ** (bits // 2)
    amplitudes = np.arange(1 - size, size, 2) / np.sqrt(2 * (size**2 - 1) / 3)
    labels = np.arange(size) ^ (np.arange(size) >> 1)
    distances = np.sqrt(snr)[:, None, None] * (amplitudes[:, None] - amplitudes)
    log_likelihood = -((distances[..., None] + NODES) ** 2)  # by SNR, point sent, point guessed and noise
    lost = 0
    for position in range(bits // 2):
        bit = (labels >> position) & 1
        with_that_bit = np.where((bit[:, None] == bit)[..., None], log_likelihood, -np.inf)
        nats = logsumexp(log_likelihood, axis=2) - logsumexp(with_that_bit, axis=2)
        lost += (nats @ WEIGHTS).mean(axis=1) / np.sqrt(np.pi) / np.log(2)
    return bits - 2 * lost


def threshold(bits, k, n, gains, versions):
    """The SNR in dB at a gain of 1 that gives a BLER of 0.1, and its margin, for an (n, k) code.

    `gains` has a row for each transmission. Each block finds its own threshold by bisection, on the same
    noise, and a normal distribution is fitted to those.
    """
    harq = any(versions)
    encoder = LDPC5GEncoder(k, n, num_bits_per_symbol=bits)
    decoder = LDPC5GDecoder(encoder, num_iter=DECODER_ITERATIONS, harq_mode=harq)
    data = torch.randint(0, 2, (BLOCKS, k)).float()
    sent = Mapper("qam", bits)(encoder(data, rv=versions))
    noise = torch.randn_like(sent)

    def spare_information(snr_db):
        return (
            mutual_information(gains.ravel() * 10 ** (snr_db / 10), bits).sum() / SUBCARRIERS - k * bits / n
        )

    limit_db = brentq(spare_information, -30, 60)
    symbol_gains = torch.tensor(np.tile(gains, n // bits // SUBCARRIERS), dtype=torch.float32)
    snr_db, step = torch.full((BLOCKS,), limit_db + 4.0), 2.4
    for _ in range(BISECTIONS):
        snr = symbol_gains * 10 ** (snr_db[:, None, None] / 10)
        llr = Demapper("app", "qam", bits)(sent + noise / snr.sqrt(), 1 / snr)
        decoded = decoder(llr, rv=versions) if harq else decoder(llr.sum(1))
        snr_db = snr_db + torch.where((decoded != data).any(1), step, -step)
        step /= 2
    threshold_db = float(snr_db.mean() + UPPER_DECILE * snr_db.std())
    return threshold_db, threshold_db - limit_db


def _transmissions(rng):
    """The name of each case of an MCS, the gains of its transmissions, and their redundancy versions."""
    yield "flat", np.ones((1, SUBCARRIERS)), [0]
    yield "selective", rng.exponential(1, (1, SUBCARRIERS)), [0]
    for weaker_db in 4, 14:
        gains = rng.exponential(1, (2, SUBCARRIERS)) * [[10 ** (-weaker_db / 10)], [1]]
        for version in 0, 2, 3:
            yield f"direct {weaker_db} dB weaker", gains, [0, version]


def cases(seed, schemes):
    rng = np.random.default_rng(seed)
    torch.manual_seed(seed)
    torch.set_num_threads(1)
    lines = [line for line in MCS_TABLES.read_text().splitlines() if not line.startswith("#")]
    rows = {f"{row['table']}:{row['index']}": row for row in csv.DictReader(lines)}
    for row in [rows[scheme] for scheme in schemes]:
        bits, code_rate = int(row["bits_per_symbol"]), float(row["code_rate_x1024"]) / 1024
        n = round(DATA_BITS / code_rate / bits / SUBCARRIERS) * bits * SUBCARRIERS
        k = round(n * code_rate)
        for name, gains, versions in _transmissions(rng):
            threshold_db, margin_db = threshold(bits, k, n, gains, versions)
            yield {
                "table": row["table"],
                "mcs": int(row["index"]),
                "case": name,
                "k": k,
                "n": n,
                "rv": versions,
                "margin_db": round(margin_db, 2),
                "snr_db": np.round(10 * np.log10(gains) + threshold_db, 2).tolist(),
            }


if __name__ == "__main__":
    print_cases(__doc__, cases, schemes={"nargs": "+", "help": "each a table and an MCS index, as in nr1:13"})
