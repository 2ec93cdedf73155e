"""Codewords that name their rates: what each is worth on a draw, and which the destination picks."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from ofdmrelay.feedback.checks import checked_levels
from ofdmrelay.feedback.codebook.kernels import add_logs, add_pairs
from ofdmrelay.feedback.codebook.records import Words, to_words
from ofdmrelay.feedback.codebook.scoring import LANES, RD, SD, SR, Draws
from ofdmrelay.model import Allocation, Channel
from ofdmrelay.model.allocation import batch_arrays
from ofdmrelay.model.decoder import least_snrs
from ofdmrelay.model.mcs import McsTable, find_table, positions
from ofdmrelay.model.mcs_streams import decodable, named_entry_rates
from ofdmrelay.model.phases import nats_to_rate, rate_to_nats
from ofdmrelay.model.streams import ROUNDING, delivered
from ofdmrelay.support.arrays import Floats, Ints, frozen
from ofdmrelay.support.errors import InputError
from ofdmrelay.support.threads import map_chunks

Result = TypeVar("Result")

_VALUES_IN_A_CHUNK = 2**18  # draws times subcarriers and codewords
_LONGEST_RUN = 64
_LARGEST_LOG = 700  # of a double


def checked_names(words: Allocation, rates: Any, mcs: Any, mcs_index: Any, thresholds: Any) -> dict[str, Any]:
    """These arguments of `Codebook` as its attributes, and its objective."""
    size, table = len(words.pairing), None if mcs is None else find_table(mcs, "mcs")
    if (table is None) != (mcs_index is None):
        raise InputError("mcs and mcs_index go together: a table, and each stream's entry in it")
    rates = None if rates is None else checked_levels("rates", rates, size, words, None)
    if table is not None:
        mcs_index = checked_levels("mcs_index", mcs_index, size, words, table)
        given, rates = rates, frozen(Rated(words, mcs_index, table).rates)
        if given is not None and (wrong := ~np.isclose(given, rates, rtol=1e-9, atol=0)).any():
            raise InputError(
                f"the rates of codeword {np.argwhere(wrong)[0, 0]} are not those of its mcs_index; "
                "if you changed the entries, leave the rates out"
            )
    if thresholds is not None:
        if rates is None:
            raise InputError("thresholds are for codewords that name their rates, but these name none")
        thresholds = checked_levels("thresholds", thresholds, size, words, table)
    objective = "rate" if rates is None else "goodput"
    return {
        "rates": rates,
        "mcs": table,
        "mcs_index": mcs_index,
        "thresholds": thresholds,
        "objective": objective,
    }


@dataclass(frozen=True, eq=False)
class Rated:
    """The codewords of one band, and a level for each of their streams.

    A level is a rate or, with `mcs`, the index of an entry. Without levels a codeword is worth all that it
    can carry; that is for block forwarding only, since `scoring.py` does it for pairs.
    """

    words: Allocation
    levels: NDArray[Any] | None
    mcs: McsTable | None = None

    def __len__(self) -> int:
        return len(self.words.pairing)

    def __getitem__(self, rows: Ints) -> "Rated":
        return Rated(self.words[rows], None if self.levels is None else self.levels[rows], self.mcs)

    @cached_property
    def rates(self) -> Floats:
        """The levels as rates."""
        assert self.levels is not None
        return self.levels if self.mcs is None else named_entry_rates(self.words, self.mcs, self.levels)

    def select(self, draws: Draws) -> tuple[Ints, Floats]:
        """For each draw, the first codeword that is worth most, and its worth.

        If none is worth anything, it is the safest: the first whose rates have the least sum.
        """
        safest = 0 if self.levels is None else self.rates.sum(axis=1).argmin()
        parts = self.over(draws, lambda worth, _: (worth.argmax(axis=0), worth.max(axis=0)))
        index, best = (np.concatenate(column) for column in zip(*parts, strict=True))
        return np.where(best > 0, index, safest), best

    def worth(self, draws: Draws) -> Floats:
        """The goodput of each codeword on each draw, of shape (codewords, draws)."""
        return np.hstack(self.over(draws, lambda worth, _: worth))

    def over(self, draws: Draws, use: Callable[[Floats, slice], Result]) -> list[Result]:
        """`use(worth, rows)` for a few rows of the draws at a time."""
        blocks = self._blocks if self.mcs is None else self._coded_blocks
        score = blocks if self.words.forwarding == "block" else self._pairs
        chunk = LANES * max(1, _VALUES_IN_A_CHUNK // (LANES * (len(self) + self.words.pairing.shape[1])))
        return map_chunks(lambda a, b: use(score(draws[a:b]), slice(a, b)), len(draws), chunk, None)

    @cached_property
    def needs(self) -> Floats:
        """Under pair forwarding, the least SNR at which each stream delivers."""
        if self.mcs is None:
            with np.errstate(over="ignore"):
                return np.asarray(np.expm1(self.rates * rate_to_nats(1 - ROUNDING)), order="C")
        return np.asarray(least_snrs(self.mcs)[positions(self.mcs, np.asarray(self.levels))], order="C")

    @cached_property
    def records(self) -> Words:
        """The pairs as kernels take them."""
        return to_words(self.words)

    def _pairs(self, draws: Draws) -> Floats:
        tiles = draws.tiles()
        out = np.zeros((len(self), len(tiles) * LANES))
        add_pairs(tiles, self.records, self.needs, np.array(self.rates, order="C"), out)
        return out[:, : len(draws)]

    @cached_property
    def _distinct(self) -> tuple[Allocation, Ints]:
        """The different allocations, and which of them each codeword has."""
        seen: dict[bytes, int] = {}
        rows = zip(*batch_arrays(self.words), strict=True)
        kinds = np.array([seen.setdefault(b"".join(map(np.ndarray.tobytes, row)), len(seen)) for row in rows])
        return self.words[np.unique(kinds, return_index=True)[1]], kinds

    @cached_property
    def _terms(self) -> list[tuple[int, int, Ints, Floats]]:
        """The sums of logarithms: the total that each adds to, its link, and its allocations and powers."""
        _, relayed, first, second, relay = batch_arrays(self._distinct[0])
        terms = [(0, SR, first * relayed), (1, SD, first * relayed), (1, RD, relay)]
        terms += [(2, SD, first * ~relayed), (2, SD, second)]
        return [(at, link, np.flatnonzero(p.any(axis=1)), p[p.any(axis=1)]) for at, link, p in terms]

    def _blocks(self, draws: Draws) -> Floats:
        tiles, kinds = draws.tiles(), self._distinct[1]
        totals, top = np.zeros((3, kinds.max() + 1, len(tiles) * LANES)), tiles.max()
        for at, link, rows, powers in self._terms:
            run = int(_LARGEST_LOG / max(np.log1p(top * powers.max(initial=0)), _LARGEST_LOG / _LONGEST_RUN))
            sums = totals[at, rows]
            add_logs(tiles, link, powers, run, sums)
            totals[at, rows] = sums
        np.minimum(totals[0], totals[1], out=totals[1])
        carried = np.moveaxis(np.take(nats_to_rate(totals[1:, :, : len(draws)]), kinds, axis=1), 0, -1)
        return carried.sum(axis=-1) if self.levels is None else delivered(self.rates[:, None], carried)

    def _coded_blocks(self, draws: Draws) -> Floats:
        assert self.mcs is not None and self.levels is not None
        channel, out = Channel(*draws.gains()), np.zeros((len(self), len(draws)))
        words, kinds = self._distinct
        for kind in range(kinds.max() + 1):
            rows = kinds == kind
            passed = decodable(words[kind], channel, self.mcs)[
                :, [0, 1], positions(self.mcs, self.levels[rows])
            ]
            out[rows] = (passed * self.rates[rows]).sum(axis=-1).T
        return out
