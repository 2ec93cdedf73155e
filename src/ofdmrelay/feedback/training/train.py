"""`train_codebook`: checks, subbands and the record, around the methods."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ofdmrelay.feedback.checks import check_training
from ofdmrelay.feedback.codebook.book import Codebook
from ofdmrelay.feedback.codebook.history import Training
from ofdmrelay.feedback.codebook.rated import Rated
from ofdmrelay.feedback.codebook.records import to_allocation
from ofdmrelay.feedback.codebook.scoring import Draws
from ofdmrelay.feedback.codebook.subbands import band_links, bands_of, fades_alike, two_runs
from ofdmrelay.feedback.training.cells import cell_rates
from ofdmrelay.feedback.training.goodput.goal import Found, Goal
from ofdmrelay.feedback.training.lloyd import lloyd
from ofdmrelay.feedback.training.numbering import index_order
from ofdmrelay.feedback.training.task import Task, Trained
from ofdmrelay.model import Budget, Channel, SumPower, rate
from ofdmrelay.model.allocation import batch_arrays, trusted_allocation
from ofdmrelay.model.budget import check_budget
from ofdmrelay.model.channel import batch_links, check_channel, units_of
from ofdmrelay.model.mcs import McsTable, find_table
from ofdmrelay.model.phases import nats_to_rate
from ofdmrelay.solver import Solution, allocate
from ofdmrelay.support.arrays import Floats, Ints, frozen
from ofdmrelay.support.errors import InputError
from ofdmrelay.support.progress import progress_line
from ofdmrelay.support.threads import running, worker_count


def train_codebook(
    channel: Channel,
    budget: Budget,
    bits: int,
    protocol: str = "enhanced",
    method: str = "refined",
    seed: int = 0,
    *,
    objective: str | None = None,
    forwarding: str = "pair",
    mcs: str | McsTable | None = None,
    delay: int = 0,
    subbands: int = 1,
    scoring: str = "physical",
    optimal: Solution | None = None,
    workers: int | None = None,
    progress: bool = False,
) -> Codebook:
    """Find 2^bits fixed allocations whose best one has a high mean rate, or goodput, on such channels.

    Args:
        channel: The training snapshots; at least one for each codeword.
        budget: What every codeword keeps to.
        bits: Bits in an index, 0 to 12. Zero gives the best fixed allocation.
        protocol: "enhanced" or "selective".
        method: "refined" (ours), "lloyd" (Algorithm 2 of the paper; for goodput, rates are fitted to its
            codewords), or "rate-only" (one allocation with even powers; all bits name its rate, as in a CQI).
        seed: The same seed gives the same codebook, on any number of workers.
        objective: "goodput" for codewords that name their rates, or "rate", which assumes that the source
            learns from somewhere how fast to send. The default is "rate", unless "rate-only", `mcs` or
            `delay` asks for goodput.
        forwarding: "pair" or "block".
        mcs: "nr1", "nr2", "cqi1", "cqi2" or an `McsTable`: each stream then names one of its entries.
        delay: Train for feedback that comes this many snapshots late. `channel` must be a time series.
        subbands: Cut the band into this many parts, each with its own index and its part of the budget.
        scoring: "physical", or "paper" to train and select by the paper's eq. (23), for comparison only.
        optimal: `allocate(channel, budget, protocol)`, if you have it. It saves "lloyd" from solving
            again, and gives the same codebook.
        workers: Threads; all cores if None.
        progress: Show progress on standard error.

    >>> from ofdmrelay import SumPower, rayleigh
    >>> book = train_codebook(rayleigh(4, draws=500), SumPower(4), bits=2)
    >>> book
    Codebook(2 bits, 4 subcarriers, enhanced, SumPower(total=4.0))
    >>> book.select(rayleigh(4, draws=10, seed=1)).shape
    (10,)
    """
    shape = check_channel(channel).subcarriers, channel.snapshots
    asked: dict[str, Any] = {"objective": objective, "forwarding": forwarding, "mcs": mcs, "delay": delay}
    objective = check_training(
        *shape, bits, protocol, method, subbands=subbands, scoring=scoring, seed=seed, **asked
    )
    asked.update(objective=objective, mcs=None if mcs is None else find_table(mcs), delay=int(delay))
    draws, size = Draws.all_of(batch_links(channel)), 2 ** int(bits)
    task = Goal(draws, check_budget(budget), size, protocol, scoring, worker_count(workers), **asked)
    if optimal is not None:
        _check_optimal(optimal, channel, task)
    elif method == "lloyd" and subbands == 1:
        optimal = allocate(channel, budget, protocol, workers=workers, progress=progress)
    if progress and (objective, forwarding) == ("rate", "pair"):  # its compiling would spoil the time left
        train_codebook(Channel(*np.ones((3, 1, 1))), SumPower(1), 0, protocol, method, scoring=scoring)
    with progress_line("Training" if progress else None, 1) as advance, running(workers, progress=False):
        task, optimal = replace(task, advance=advance), optimal if subbands == 1 else None
        return _train(task, channel, str(method), int(seed), int(subbands), optimal)


class _Band(NamedTuple):
    """One band's numbered codewords, the index of each training draw, and its part of the `Training`."""

    found: Found
    cells: Ints
    rates: Floats
    stop_reason: str = "schedule finished"
    optimal_rate: float = math.nan


def _train(
    whole: Goal, channel: Channel, method: str, seed: int, subbands: int, optimal: Solution | None
) -> Codebook:
    subband_of = two_runs(channel.subcarriers, subbands)
    families = _families(bands_of(subband_of), channel, method)
    bands, results = [], []
    for family, rng in zip(families, np.random.default_rng(seed).spawn(len(families)), strict=True):
        task = replace(
            whole,
            draws=_pooled(channel, family),
            budget=whole.budget.scaled(len(family[0]) / channel.subcarriers),
            advance=lambda fraction: whole.advance(fraction / len(families)),
            delay=whole.delay * len(family),
        )
        results.append((len(family), _train_band(task, method, optimal, rng)))
        bands += [(band, results[-1][1].found) for band in family]
    selects, sends = (_joined([(band, found[side]) for band, found in bands]) for side in (0, 1))
    return Codebook(
        sends.words,
        whole.budget,
        whole.protocol,
        rates=sends.levels if whole.mcs is None else None,
        mcs=whole.mcs,
        mcs_index=None if whole.mcs is None else sends.levels,
        thresholds=selects.levels if whole.delay else None,
        subband_of=subband_of,
        scoring=whole.scoring,
        training=replace(_record(whole, method, seed, results), **units_of(channel)._asdict()),
    )


def _joined(parts: list[tuple[Ints, Rated]]) -> Rated:
    """The codewords of the whole band, from each subband's subcarriers and codewords."""
    if len(parts) == 1:
        return parts[0][1]
    order = np.argsort(np.concatenate([band for band, _ in parts]))
    columns = [(band[part.words.pairing], *batch_arrays(part.words)[1:]) for band, part in parts]
    words = trusted_allocation(
        *(np.take(np.hstack(arrays), order, axis=1) for arrays in zip(*columns, strict=True))
    )
    halves = [part.levels.reshape(len(part), 2, -1) for _, part in parts if part.levels is not None]
    return Rated(
        words, np.concatenate(halves, axis=2)[..., order].reshape(len(halves[0]), -1) if halves else None
    )


def _check_optimal(optimal: Solution, channel: Channel, task: Task) -> None:
    if not isinstance(optimal, Solution):
        raise InputError(f"optimal must be a Solution from allocate, not {type(optimal).__name__}")
    found = optimal.method, optimal.protocol, optimal.budget
    if found != (wanted := ("optimal", task.protocol, task.budget)):
        raise InputError(f"optimal was solved with (method, protocol, budget) = {found}, not {wanted}")
    if optimal.allocation.pairing.shape != channel.shape or not np.allclose(
        rate(optimal.allocation, channel), optimal.rate, rtol=1e-6, atol=0
    ):
        raise InputError("optimal was solved for another channel than the training channel")


def _families(bands: list[Ints], channel: Channel, method: str) -> list[list[Ints]]:
    """The sets of subbands that get the same codewords. Lloyd's time grows as the square of a set."""
    if len(bands) == 1 or method == "lloyd" or not fades_alike(channel):
        return [[band] for band in bands]
    return [[band for band in bands if len(band) == width] for width in sorted({len(band) for band in bands})]


def _pooled(channel: Channel, family: list[Ints]) -> Draws:
    """Each subband of each snapshot as one draw, in the order of time."""
    links = band_links(channel, np.concatenate(family))
    sd, sr, rd = (frozen(link.reshape(-1, len(family[0]))) for link in links)
    return Draws.all_of((sd, sr, rd))


def _train_band(task: Goal, method: str, optimal: Solution | None, rng: np.random.Generator) -> _Band:
    if (task.objective, task.forwarding) == ("rate", "pair"):
        trained = _train_pairs(task, method, optimal, rng)
        words = trained.words[index_order(cell_rates(task, trained.words, task.cells(trained.words)[0]))]
        book, rates = Rated(to_allocation(words), None), nats_to_rate(np.array(trained.rates))
        ceiling = nats_to_rate(trained.optimal_rate)
        return _Band(Found(book, book), task.cells(words)[0], rates, trained.stop_reason, ceiling)

    from ofdmrelay.feedback.training.goodput import search  # loads what nothing else here needs

    if method != "lloyd":
        return _Band(*search.search(task, method, rng))
    trained = _train_pairs(task, method, optimal, rng)
    cells = task.cells(trained.words, task.known)[0]
    return _Band(*search.with_rates(task, to_allocation(trained.words), cells), trained.stop_reason)


def _train_pairs(task: Task, method: str, optimal: Solution | None, rng: np.random.Generator) -> Trained:
    if method == "refined":
        from ofdmrelay.feedback.training.refined import refine  # loads SciPy, which nothing else here needs

        return refine(task, rng)
    return lloyd(task, task.solve() if optimal is None else optimal, rng)


def _record(task: Goal, method: str, seed: int, results: list[tuple[int, _Band]]) -> Training:
    """Rates summed over the subbands, in which one that stopped early keeps its last rate."""
    steps = max(len(band.rates) for _, band in results)
    rates, ceiling, usage = np.zeros(steps), 0.0, np.zeros(task.size)
    for count, band in results:
        rates += count * np.pad(band.rates, (0, steps - len(band.rates)), mode="edge")
        ceiling += count * band.optimal_rate
        usage += np.bincount(band.cells, minlength=task.size)
    solved = method == "lloyd" and task.objective == "rate"
    return Training(
        method=method,
        seed=seed,
        draws=len(task.draws),
        rate=tuple(rates.tolist()),
        distortion=tuple(np.maximum(ceiling - rates, 0).tolist()) if solved else None,
        stop_reason=next(band.stop_reason for _, band in results if len(band.rates) == steps),
        usage=tuple((usage / usage.sum()).tolist()),
        delay=task.delay,
    )
