"""Stochastic gradient ascent with Adam (Kingma and Ba, 2015), for any parametrisation of the codewords."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from ofdmrelay.feedback.codebook.codewords import Codewords
from ofdmrelay.feedback.codebook.scoring import Draws
from ofdmrelay.feedback.training.fitting import backed_off, fit_cells, with_nearest_mcs
from ofdmrelay.feedback.training.gradient.projection import FAINT
from ofdmrelay.feedback.training.rate_only import rate_only
from ofdmrelay.feedback.training.search import Search
from ofdmrelay.feedback.training.task import BatchSampler, Task
from ofdmrelay.model.decoder import least_snrs
from ofdmrelay.model.mcs import McsTable
from ofdmrelay.support.arrays import Floats

_STEPS, _TRIAL_STEPS = 400, 50
_AMPLITUDE_STEP = 0.05
_FITTING_DRAWS, _FITTING_GAINS, _MAX_REUSE = 1024, 2**22, 32  # in a cell, in all, and for each snapshot


class Optimiser:
    """What an ascent remembers from step to step. `traffic` is a running mean of the draws on each stream."""

    def __init__(self, steps: int) -> None:
        self.step, self.steps = 0, steps
        self.traffic = np.zeros(())
        self._moments: dict[str, tuple[Any, Any]] = {}

    @property
    def done(self) -> float:
        """The fraction of the steps that lie behind."""
        return self.step / self.steps

    @property
    def learning_rate(self) -> float:
        """Full for half of the way, then falling."""
        return min(1.0, 2 * (1 - self.done)) + 0.01

    def count(self, traffic: Floats) -> None:
        """Add a batch to `traffic`."""
        self.traffic = self.traffic + max(0.1, 1 / (self.step + 1)) * (traffic - self.traffic)

    def direction(self, name: str, gradient: Floats) -> Floats:
        """Adam's step for one variable, with one scale for each row, so that a row keeps its proportions."""
        mean, square = self._moments.get(name, (0.0, 0.0))
        mean = 0.7 * mean + 0.3 * gradient
        square += max(0.05, 1 / (self.step + 1)) * ((gradient**2).mean(axis=-1, keepdims=True) - square)
        self._moments[name] = mean, square
        return np.asarray(mean / np.sqrt(square + 1e-300))

    def amplitudes(self, amplitudes: Floats, by_log_power: Floats) -> Floats:
        """The amplitudes after a step, given the Lagrangian's gradient by the logarithms of the powers."""
        change = _AMPLITUDE_STEP * self.learning_rate * self.direction("powers", by_log_power / amplitudes)
        return np.asarray(np.maximum(amplitudes + change, FAINT))


class Parametrisation(ABC):
    """The codewords of one forwarding as a state that gradients can move."""

    task: Task

    @abstractmethod
    def start(self, sampler: BatchSampler) -> Any:
        """The first state."""

    @abstractmethod
    def step(self, state: Any, sampler: BatchSampler, optimiser: Optimiser) -> Any:
        """The state after one step on a new batch."""

    @abstractmethod
    def codewords(self, state: Any) -> Codewords:
        """The codewords by subcarrier, with rates for ideal codes."""

    def ascend(self, state: Any, sampler: BatchSampler, steps: int, share: float) -> Any:
        """The state after `steps` steps, which are this `share` of the task's progress."""
        optimiser = Optimiser(steps)
        for optimiser.step in range(steps):
            state = self.step(state, sampler, optimiser)
            self.task.advance(share / steps)
        return state

    def finish(
        self, book: Codewords, draws: Draws, baseline: Codewords, rng: np.random.Generator
    ) -> Codewords:
        """The rates were found on smooth curves: put them where the link's own formulas want them."""
        book = with_nearest_mcs(book, self.task.mcs)
        return fit_cells(book, book.select(draws)[0], draws)


def offer_ascents(search: Search, parametrisations: Iterable[Parametrisation], share: float) -> None:
    """Offer the baseline, and then the result of each ascent, which is this `share` of the progress."""
    search.offer(baseline := rate_only(search.task))
    for place, kind in enumerate(parametrisations):
        state = kind.start(search.sampler)

        def trial(
            sampler: BatchSampler, kind: Parametrisation = kind, state: Any = state
        ) -> Iterator[Codewords]:
            yield kind.codewords(kind.ascend(state, sampler, _TRIAL_STEPS, 0.07))

        if place == 0 and search.stop_mixing(trial):
            state = kind.start(search.sampler)
        book = kind.codewords(kind.ascend(state, search.sampler, _STEPS, share))
        draws = _fitting_draws(search.sampler)
        search.offer(backed_off(search.task, kind.finish(book, draws, baseline, search.sampler.rng), draws))


def _fitting_draws(sampler: BatchSampler) -> Draws:
    """The training draws or, if that gives more, a batch with mixed links."""
    task = sampler.task
    size = min(_FITTING_DRAWS * max(task.size, 32), _FITTING_GAINS // task.subcarriers)
    size = min(size, _MAX_REUSE * sampler.snapshots)
    return sampler.batch(size) if sampler.mixed and size > sampler.snapshots else task.known


def symbol_nats(snr: Floats, mcs: McsTable | None) -> tuple[Floats, Floats]:
    """The nats that a symbol carries at `snr`, and their derivative by log(snr).

    With a table this is a line through its MCSs, so that it has a slope to climb.
    """
    nats, slope = np.log1p(snr), snr / (1 + snr)
    if mcs is None:
        return nats, slope
    order = np.argsort(least_snrs(mcs))
    knots = np.log1p(np.append(0, least_snrs(mcs)[order]))
    values = np.log(2) * np.maximum.accumulate(np.append(0, mcs.efficiency[order]))
    here, above, below = (np.interp(nats * factor, knots, values) for factor in (1, 1.1, 0.9))
    return here, slope * (above - below) / np.maximum(0.2 * nats, 1e-300)
