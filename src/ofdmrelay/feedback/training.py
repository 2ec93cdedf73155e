"""`train_codebook`: checks, subbands and the record, around the two methods."""

import numpy as np

from ofdmrelay import solver
from ofdmrelay.feedback.bands import band_links, bands_of, contiguous, fades_alike, scaled
from ofdmrelay.feedback.cells import cell_rates
from ofdmrelay.feedback.checks import check_training
from ofdmrelay.feedback.codebook import Codebook, Training
from ofdmrelay.feedback.labels import index_order
from ofdmrelay.feedback.lloyd import lloyd
from ofdmrelay.feedback.scoring import Draws
from ofdmrelay.feedback.task import Task, Trained
from ofdmrelay.feedback.words import PAIR, Words, to_allocation, to_words
from ofdmrelay.model import Budget, Channel, rate
from ofdmrelay.model.allocation import BITS_PER_NAT
from ofdmrelay.model.budget import check_budget
from ofdmrelay.model.channel import check_channel
from ofdmrelay.solver import Solution
from ofdmrelay.support.arrays import Floats, Ints, frozen
from ofdmrelay.support.checks import whole
from ofdmrelay.support.errors import InputError
from ofdmrelay.support.progress import progress_line
from ofdmrelay.support.threads import worker_count


def train_codebook(
    channel: Channel,
    budget: Budget,
    bits: int,
    protocol: str = "enhanced",
    method: str = "refined",
    seed: int = 0,
    *,
    subbands: int = 1,
    scoring: str = "physical",
    optimal: Solution | None = None,
    workers: int | None = None,
    progress: bool = False,
) -> Codebook:
    """Find 2^bits fixed allocations whose best one has a high mean rate on channels like these.

    Args:
        channel: The training snapshots; at least one for each codeword.
        budget: What every codeword keeps to.
        bits: Bits in an index, 0 to 12. Zero gives the best fixed allocation.
        protocol: "enhanced" or "selective".
        method: "refined" (free centroids) or "lloyd" (Algorithm 2 of the paper).
        seed: The same seed gives the same codebook, on any number of workers.
        subbands: Cut the band into this many runs of neighbouring subcarriers, each with its own index.
        scoring: "physical", or "paper" to train and select by the paper's eq. (23), for comparison only.
        optimal: `allocate(channel, budget, protocol)`, if you have it. It saves "lloyd" from solving
            again, and never changes the result.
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
    check_training(*shape, bits, protocol, method, subbands=subbands, scoring=scoring)
    check_budget(budget)
    seed, workers, size = whole("seed", seed), worker_count(workers), 2 ** int(bits)
    if optimal is not None:
        _check_optimal(optimal, channel, budget, protocol)

    subband_of = contiguous(channel.subcarriers, int(subbands))
    families = _families(bands_of(subband_of), method == "refined" and subbands > 1 and fades_alike(channel))
    words = np.zeros((size, channel.subcarriers), PAIR)
    histories, reasons, ceiling = [], [], 0.0
    with progress_line("Training" if progress else None, len(families)) as advance:
        for family, rng in zip(families, np.random.default_rng(seed).spawn(len(families)), strict=True):
            part = scaled(budget, len(family[0]) / channel.subcarriers)
            task = Task(_pooled(channel, family), part, size, protocol, scoring, workers, advance)
            if method == "lloyd":
                trained, best = _lloyd(
                    task, optimal if subbands == 1 else None, rng, progress and subbands == 1
                )
                ceiling += best
            else:
                from ofdmrelay.feedback.refined import refine  # SciPy loads only for this method

                trained = refine(task, rng)
            _place(trained.words[index_order(cell_rates(task, trained.words))], family, words)
            histories.append(len(family) * BITS_PER_NAT * np.array(trained.rates))
            reasons.append(trained.stop_reason)

    rates = _total(histories)
    record = Training(
        method=method,
        seed=seed,
        draws=channel.snapshots,
        rate=tuple(rates.tolist()),
        distortion=tuple((BITS_PER_NAT * ceiling - rates).tolist()) if method == "lloyd" else None,
        stop_reason="step limit" if "step limit" in reasons else reasons[0],
    )
    return Codebook(
        to_allocation(words), budget, protocol, subband_of=subband_of, scoring=scoring, training=record
    )


def _check_optimal(optimal: Solution, channel: Channel, budget: Budget, protocol: str) -> None:
    if not isinstance(optimal, Solution):
        raise InputError(f"optimal must be a Solution from allocate, not {type(optimal).__name__}")
    found, wanted = (optimal.method, optimal.protocol, optimal.budget), ("optimal", protocol, budget)
    if found != wanted:
        raise InputError(f"optimal was solved with (method, protocol, budget) = {found}, not {wanted}")
    if optimal.allocation.pairing.shape != channel.shape or not np.allclose(
        rate(optimal.allocation, channel), optimal.rate, rtol=1e-6, atol=0
    ):
        raise InputError("optimal was solved for another channel than the training channel")


def _families(bands: list[Ints], share: bool) -> list[list[Ints]]:
    """The sets of subbands that get the same codewords."""
    if not share:
        return [[band] for band in bands]
    return [[band for band in bands if len(band) == width] for width in sorted({len(band) for band in bands})]


def _pooled(channel: Channel, family: list[Ints]) -> Draws:
    """Each subband of each snapshot as one draw, in the order of time."""
    links = band_links(channel, np.concatenate(family))
    sd, sr, rd = (frozen(link.reshape(-1, len(family[0]))) for link in links)
    return Draws.all_of((sd, sr, rd))


def _lloyd(
    task: Task, optimal: Solution | None, rng: np.random.Generator, progress: bool
) -> tuple[Trained, float]:
    """Algorithm 2, and the mean optimal rate in nats."""
    if optimal is None:
        channel = Channel(*task.draws.links)
        optimal = solver.allocate(
            channel, task.budget, task.protocol, workers=task.workers, progress=progress
        )
    rates = np.atleast_1d(optimal.rate) / BITS_PER_NAT
    return lloyd(task, to_words(optimal.allocation), rates, rng), float(rates.mean())


def _place(band_words: Words, family: list[Ints], words: Words) -> None:
    for band in family:
        words[:, band] = band_words
        words["partner"][:, band] = band[band_words["partner"]]


def _total(histories: list[Floats]) -> Floats:
    """The sum over subbands, in which one that stopped early keeps its last rate."""
    steps = max(map(len, histories))
    return np.sum([np.pad(history, (0, steps - len(history)), mode="edge") for history in histories], axis=0)
