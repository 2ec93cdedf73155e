"""Blocks through 5G's LDPC code, Gray QAM and Gaussian noise. It needs the extra "ldpc", which is Sionna.

`Reference` is Sionna's encoder, mapper, demapper and decoder. `Quick` runs the same belief propagation on
Sionna's parity-check matrix, compiled and with an early stop, for the many blocks that a calibration needs.
Neither shares code with the product. A block has about 2,100 data bits, spread evenly over its subcarriers.
Source and relay each scramble their bits with a sequence of their own.
"""

from functools import cache

import numba
import numpy as np
import torch
from sionna.phy.fec.ldpc import LDPC5GDecoder, LDPC5GEncoder
from sionna.phy.mapping import Demapper, Mapper

ITERATIONS, LARGEST_LLR = 20, 20.0
VERSIONS = 0, 2, 3  # of redundancy
# TS 38.212: the lifting size Z and, in units of Z, the data, the circular buffer and each version's start.
GRAPHS = {"bg1": (96, 22, 66, {0: 0, 2: 33, 3: 56}), "bg2": (208, 10, 50, {0: 0, 2: 25, 3: 43})}
torch.set_num_threads(1)


@cache
def code(graph):
    """Sionna's encoder, and the base graph: each row's first edge, and each edge's column and shift."""
    z, data, buffer, _ = GRAPHS[graph]
    encoder = LDPC5GEncoder(data * z, buffer * z, bg=graph)
    rows = encoder.pcm.tocsr()[::z].sorted_indices()
    return encoder, (rows.indptr, *np.divmod(rows.indices, z))


@cache
def decoder(graph, length):
    """Sionna's decoder for the start of the buffer. It is faster for leaving out the checks of the rest."""
    return LDPC5GDecoder(LDPC5GEncoder(code(graph)[0].k, length, bg=graph), num_iter=ITERATIONS)


class Quick:
    """One MCS. It sends the all-zero codeword, scrambled, which a symmetric decoder treats like any other."""

    def __init__(self, bits, code_rate, rng):
        self.bits, self.rng, self.graph = bits, rng, "bg1" if code_rate > 0.67 else "bg2"
        self.z, data, buffer, self.starts = GRAPHS[self.graph]
        self.data_bits, self.buffer = data * self.z, buffer * self.z
        self.symbols = round(self.data_bits / code_rate / bits)

    def decodes(self, first, parity=None, length=1.0, version=0):
        """Whether each block gets through, from its SNRs by subcarrier and those of the relay's parity.

        The parity has `length` times the symbols of the first copy.
        """
        word = self.encode(len(first))
        llr = self.receive(word, first, self.symbols, 0)
        if parity is not None:
            llr += self.receive(word, parity, round(length * self.symbols), self.starts[version] * self.z)
        return self.decode(word, llr)

    def encode(self, count):
        return np.zeros((count, self.buffer), bool)

    def receive(self, word, snr, symbols, start):
        """The log-likelihood ratios, log P(0) / P(1), that these symbols add to the circular buffer."""
        place = (start + np.arange(symbols * self.bits).reshape(self.bits, symbols).T.ravel()) % self.buffer
        spread = np.random.default_rng(0).permutation(np.arange(symbols) * snr.shape[1] // max(symbols, 1))
        llrs = self.demap(word[:, place], np.maximum(snr[:, spread], 1e-9))
        return np.array([np.bincount(place, llr, self.buffer) for llr in llrs])

    def demap(self, sent, snr):
        shape, size = (*snr.shape, 2), 2 ** (self.bits // 2)
        points, noise = self.rng.integers(size, size=shape), self.rng.standard_normal(shape)
        return _scrambled_llrs(snr, points, noise, self.bits // 2).reshape(len(snr), -1)

    def decode(self, word, llr):
        llr = np.pad(np.where(word, -llr, llr).clip(-LARGEST_LLR, LARGEST_LLR), ((0, 0), (2 * self.z, 0)))
        ratios = np.exp(llr).reshape(len(llr), -1, self.z)
        return np.array([_propagate(one, *code(self.graph)[1], self.data_bits // self.z) for one in ratios])


class Reference(Quick):
    """Sionna throughout. `agreed` says, for each block, whether `Quick` decides alike on the same LLRs."""

    def __init__(self, *mcs):
        super().__init__(*mcs)
        self.agreed = []

    def encode(self, count):
        self.data = torch.tensor(self.rng.integers(2, size=(count, self.data_bits)), dtype=torch.float32)
        return code(self.graph)[0](self.data).numpy() > 0

    def demap(self, sent, snr):
        flipped = self.rng.integers(2, size=sent.shape) > 0
        points, snr = (
            Mapper("qam", self.bits)(torch.tensor(sent ^ flipped).float()),
            torch.tensor(snr).float(),
        )
        heard = points + torch.randn_like(points) / snr.sqrt()
        return np.where(flipped, 1, -1) * Demapper("app", "qam", self.bits)(heard, 1 / snr).numpy()

    def decode(self, word, llr):
        step = 4 * self.z
        length = min((np.flatnonzero(llr.any(axis=0))[-1] // step + 2) * step, self.buffer)
        decided = map(decoder(self.graph, int(length)), torch.tensor(-llr[:, :length]).float().split(8))
        right = (torch.cat(list(decided)) == self.data).all(1).numpy()
        self.agreed += list(right == super().decode(word, llr))
        return right


@numba.njit(cache=True, fastmath=True, error_model="numpy")
def _scrambled_llrs(snr, points, noise, bits):
    """For each axis of each symbol, the LLRs of its bits, positive where they point to the bit sent."""
    size = 2**bits
    out, likelihood = np.empty((*snr.shape, bits, 2)), np.empty(size)
    for row, symbol, axis in np.ndindex(points.shape):
        sent, step = points[row, symbol, axis], 2 * np.sqrt(3 * snr[row, symbol] / (size**2 - 1))
        for guess in range(size):
            likelihood[guess] = np.exp(-min((noise[row, symbol, axis] + step * (sent - guess)) ** 2 / 2, 200))
        for bit in range(bits):
            same = other = 0.0
            for guess in range(size):
                differs = ((sent ^ guess) ^ ((sent ^ guess) >> 1)) >> (bits - 1 - bit) & 1
                same, other = same + likelihood[guess] * (1 - differs), other + likelihood[guess] * differs
            out[row, symbol, bit, axis] = np.log(same / other)
    return out


@numba.njit(cache=True, fastmath=True, error_model="numpy")
def _propagate(channel, first_edge, columns, shifts, data_columns):
    """Sum-product decoding with a flooding schedule, on likelihood ratios: are all data bits decided as 0?"""
    z, most = channel.shape[1], np.tanh(LARGEST_LLR / 2)
    messages, tanhs, product = np.ones((len(columns), z)), np.empty((len(columns), z)), np.empty(z)
    # A check whose own parity bits were not sent says nothing.
    rows = [r for r in range(len(first_edge) - 1) if r < 4 or (channel[data_columns + r] != 1).any()]
    belief = channel
    for _ in range(ITERATIONS):
        twice, fresh = np.hstack((belief, belief)), np.hstack((channel, np.ones_like(channel)))
        for row in rows:
            product[:] = most
            for edge in range(first_edge[row], first_edge[row + 1]):
                total, message, tanh = twice[columns[edge], shifts[edge] :], messages[edge], tanhs[edge]
                for k in range(z):
                    value = (total[k] - message[k]) / (total[k] + message[k])
                    tanh[k] = value if abs(value) > 1e-12 else 1e-12
                    product[k] *= tanh[k]
            for edge in range(first_edge[row], first_edge[row + 1]):
                total, message, tanh = fresh[columns[edge], shifts[edge] :], messages[edge], tanhs[edge]
                for k in range(z):
                    message[k] = (tanh[k] + product[k]) / (tanh[k] - product[k])
                    total[k] *= message[k]
        belief = fresh[:, :z] * fresh[:, z:]
        if (belief[:data_columns] > 1).all():
            return True
    return False
