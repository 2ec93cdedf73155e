"""How many feedback bits does a channel need?"""

import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np

from ofdmrelay.feedback.evaluation.shares import PerfectCsi, goodput_and_outage, split_by_time
from ofdmrelay.feedback.intervals import Estimate
from ofdmrelay.feedback.methods import METHODS, Method, from_class
from ofdmrelay.feedback.objectives import Objective
from ofdmrelay.feedback.scheme import Scheme, decide
from ofdmrelay.feedback.settings import CODEBOOK_METHODS, TrainingSettings
from ofdmrelay.model import Budget, Channel
from ofdmrelay.model.channel import check_channel
from ofdmrelay.model.compatibility import check_together, refusal
from ofdmrelay.model.limits import MAX_BITS
from ofdmrelay.model.mcs import McsTable, optional_table
from ofdmrelay.support.checks import choice, positive, whole
from ofdmrelay.support.errors import InputError, InputWarning
from ofdmrelay.support.threads import running

_USUAL_BITS = 6
_FEWEST_HELD_OUT = 20
_ROUNDING = 1e-9  # a codebook that is optimal must reach a target of 1


@dataclass(frozen=True, kw_only=True)
class SizingRow:
    """One size's figures on the held-out snapshots. Rates are in bit/s/Hz.

    Each figure from `goodput` on is an `Estimate`.

    Attributes:
        codebook, subbands: The Codebook, or your own scheme; and the parts of the band that it was asked for.
        rate: The mean rate that it can carry, if the source knows how fast to send.
        goodput, outage: Its mean goodput, and the share of snapshots that deliver nothing. None unless the
            objective is "goodput".
        share: The mean of the objective, rate or goodput, over the mean rate with perfect knowledge and the
            same forwarding.
        loss_db: How much less power perfect knowledge needs for that mean.
        quantised_share: The share of quantised gains with as many feedback bits, if it was asked for.
        rate_only_share: For goodput, the share of the method "rate-only" with as many feedback bits.
    """

    codebook: Any
    subbands: int
    rate: float
    goodput: Estimate | None
    outage: Estimate | None
    share: Estimate
    loss_db: Estimate
    quantised_share: Estimate | None = None
    rate_only_share: Estimate | None = None


@dataclass(frozen=True, kw_only=True)
class Sizing:
    """The result of `size_codebook`.

    Attributes:
        target, objective, subcarriers: The share that was asked for, whether of "rate" or "goodput", and N.
        rows: A `SizingRow` for each codebook tried, by rising feedback.
        optimal_rate: The mean rate with perfect knowledge on the held-out snapshots, in bit/s/Hz.
        training_draws, held_out_draws: The numbers of snapshots that trained and that judged.
    """

    target: float
    objective: str
    subcarriers: int
    rows: tuple[SizingRow, ...]
    optimal_rate: float
    training_draws: int
    held_out_draws: int

    @property
    def enough(self) -> SizingRow | None:
        """The row with the fewest feedback bits whose share reaches the target, or None."""
        return next((row for row in self.rows if self.reaches(row.share.value)), None)

    @property
    def feedback_bits(self) -> int | None:
        """The fewest bits a snapshot that reach the target, or None if none tried does."""
        return None if self.enough is None else self.enough.codebook.feedback_bits

    def reaches(self, share: float) -> bool:
        """Whether `share` is at least the target, but for rounding."""
        return share >= self.target * (1 - _ROUNDING)


def size_codebook(
    channel: Channel,
    budget: Budget,
    target: float = 0.9,
    protocol: str = "enhanced",
    method: str | type[Scheme] = "refined",
    seed: int = 0,
    *,
    bits: int | Iterable[int] | None = None,
    subbands: int | Iterable[int] = 1,
    held_out: float = 0.2,
    quantised_gains: bool = False,
    objective: str | None = None,
    forwarding: str = "pair",
    mcs: str | McsTable | None = None,
    parameters: Mapping[str, Any] | None = None,
    workers: int | None = None,
    progress: bool = False,
) -> Sizing:
    """Train a scheme for each size, and find the smallest that keeps `target` of the optimal rate.

    The result is a `Sizing`.

    Args:
        channel: Snapshots in the order of time.
        held_out: The fraction of them, at the end, that judges. The rest train.
        target: The share of the mean perfect-knowledge rate that is wanted, above 0 and up to 1.
        bits: The bits of an index to try. By default 0 to 6, or as far as the snapshots allow.
        subbands: The numbers of subbands to try, each with all of `bits`.
        quantised_gains: Also try feeding back quantised gains with the same numbers of bits.
        objective: "goodput" sizes for what is delivered. "rate" assumes that the source learns from
            somewhere how fast to send, and is the default as in `train_codebook`.
        method: One of `train_codebook`, or your own subclass of Scheme.
        parameters: Values for your scheme's parameters.
        budget, protocol, forwarding, mcs, seed, workers, progress: As for `train_codebook`.

    >>> from ofdmrelay import SumPower, rayleigh
    >>> size_codebook(rayleigh(2, draws=2000), SumPower(2), target=0.85, bits=range(4)).feedback_bits
    2
    """
    maker = _method(method, max(_numbers("subbands", subbands, 1, None)), mcs, parameters)
    settings = TrainingSettings(
        protocol=protocol,
        method=method if isinstance(method, str) else "custom",
        seed=seed,
        objective=objective,
        forwarding=forwarding,
        mcs=optional_table(mcs),
        parameters=parameters or {},
    )
    with running(workers, progress):
        return size_schemes(
            channel, budget, target, settings, bits, subbands, held_out, quantised_gains, maker
        )


def size_schemes(
    channel: Channel,
    budget: Budget,
    target: float,
    settings: TrainingSettings,
    bits: int | Iterable[int] | None,
    subbands: int | Iterable[int],
    held_out: float,
    quantised_gains: bool,
    maker: Method | None = None,
) -> Sizing:
    """`size_codebook`, for the method of the `settings` unless there is another `maker`."""
    target, maker = positive("target", target, 1), maker or METHODS[settings.method]
    training, test = split_by_time(check_channel(channel), held_out)
    sizes, settings = _sizes(bits, subbands, training.snapshots), replace(settings, subbands=1)
    counts = channel.subcarriers, len(training), len(test)
    goal = settings.goal
    check_together(scheme=quantised_gains and "quantised gains", objective=goal.name)
    tried = [
        maker.check(replace(settings, bits=size, subbands=parts), *counts) for size, parts in sizes[::-1]
    ]
    baselines = {"quantised_share": "quantised-gains"} if quantised_gains else {}
    has_codebooks = not refusal(scheme="codebook", forwarding=settings.forwarding)
    if goal.names_rates and settings.method != "rate-only" and has_codebooks:
        baselines["rate_only_share"] = "rate-only"
    if test.snapshots < _FEWEST_HELD_OUT:
        message = (
            f"the shares are rough, with only {test.snapshots} of {channel.snapshots} snapshots held out"
        )
        warnings.warn(message, InputWarning, stacklevel=2)

    @cache
    def baseline_share(name: str, total: int) -> Estimate | None:
        if name == "rate-only" and (total > MAX_BITS or 2**total > training.snapshots):
            return None
        own = METHODS[name].check(replace(settings, method=name, bits=total, objective=goal.name), *counts)
        return perfect.share(goal.measure(decide(METHODS[name].make(training, budget, own), test), test))

    rows, perfect = [], PerfectCsi(test, budget, settings.protocol, settings.forwarding)
    for own in reversed(tried):
        scheme = maker.make(training, budget, own)
        figures = _figures(scheme, test, perfect, goal)
        figures |= {key: baseline_share(name, scheme.feedback_bits or 0) for key, name in baselines.items()}
        rows.append(SizingRow(subbands=own.subbands, **figures))
    return Sizing(
        target=target,
        objective=goal.name,
        subcarriers=channel.subcarriers,
        rows=tuple(sorted(rows, key=lambda row: (row.codebook.feedback_bits, -row.share.value))),
        optimal_rate=float(perfect.rate.mean()),
        training_draws=training.snapshots,
        held_out_draws=test.snapshots,
    )


def _method(method: object, subbands: int, mcs: object, parameters: Mapping[str, Any] | None) -> Method:
    if isinstance(method, type) and issubclass(method, Scheme) and not method._trusted:
        if subbands > 1 or mcs is not None:
            raise InputError("subbands and mcs are for codebooks; a scheme of your own takes parameters")
        return from_class(method, ("bits", "forwarding"))
    if parameters:
        raise InputError("parameters is for a scheme of your own, given as the method")
    if isinstance(method, Scheme):
        raise InputError(f"method must be the class {type(method).__name__}, so that each size can be made")
    return METHODS[choice("method", method, CODEBOOK_METHODS)]


def _figures(scheme: Scheme, test: Channel, perfect: PerfectCsi, goal: Objective) -> dict[str, Any]:
    decision = decide(scheme, test)
    rates, values = decision.rate(test), goal.measure(decision, test)
    goodput, outage = goodput_and_outage(values) if goal.names_rates else (None, None)
    share = perfect.share(values)
    figures = {"rate": float(rates.mean()), "goodput": goodput, "outage": outage}
    return figures | {"codebook": scheme, "share": share, "loss_db": perfect.loss_db(share)}


def _sizes(
    bits: int | Iterable[int] | None, subbands: int | Iterable[int], draws: int
) -> list[tuple[int, int]]:
    """Each (bits, subbands) to try. Zero bits are tried once, with the fewest subbands."""
    if bits is None:
        bits = range(min(_USUAL_BITS + 1, draws.bit_length()))
    sizes, parts = _numbers("bits", bits, 0, MAX_BITS), _numbers("subbands", subbands, 1, None)
    return [(size, count) for size in sizes for count in (parts if size else parts[:1])]


def _numbers(name: str, values: int | Iterable[int], low: int, high: int | None) -> list[int]:
    if isinstance(values, str):
        raise InputError(f"{name} must be a whole number or several, such as range(1, 5), not {values!r}")
    listed: Iterable[object] = values if np.iterable(values) else [np.asarray(values).item()]
    if not (numbers := sorted({whole(name, value, low, high) for value in listed})):
        raise InputError(f"{name} is empty: there is nothing to try")
    return numbers
