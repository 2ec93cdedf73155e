"""The settings from which a scheme is made."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

from ofdmrelay.feedback.checks import SCORINGS, check_protocol, check_word_count
from ofdmrelay.feedback.objectives import OBJECTIVES, Goodput, Objective, Outage, Rate
from ofdmrelay.model.compatibility import check_together, refusal
from ofdmrelay.model.forwarding import FORWARDINGS
from ofdmrelay.model.limits import MAX_BITS
from ofdmrelay.model.mcs import McsTable
from ofdmrelay.model.phases import EQUAL_SHARE, split_kind
from ofdmrelay.support.checks import choice, whole
from ofdmrelay.support.errors import InputError

CODEBOOK_METHODS = ("refined", "lloyd", "rate-only")
MAX_LLOYD_SUMS = 2**26  # codewords times draws: 512 MiB


@dataclass(frozen=True, kw_only=True)
class TrainingSettings:
    """The arguments of `train_codebook`, and the `parameters` of a user's scheme.

    They are checked once, by `for_codebook` or by the scheme's own constructor, and then passed on whole.
    """

    bits: int = 0
    protocol: str = "enhanced"
    method: str = "refined"
    seed: int = 0
    objective: str | None = None
    target_rate: float | None = None
    forwarding: str = "pair"
    time_split: Any = EQUAL_SHARE  # a number, or "best"
    mcs: McsTable | None = None
    delay: int = 0
    subbands: int = 1
    scoring: str = "physical"
    parameters: Mapping[str, Any] = field(default_factory=dict)

    @property
    def size(self) -> int:
        """The number of codewords."""
        return 1 << self.bits

    @property
    def goal(self) -> Objective:
        """The objective that is named or, failing that, that the other settings imply."""
        if self.objective is not None:
            return OBJECTIVES[choice("objective", self.objective, OBJECTIVES)](self.target_rate)
        if self.target_rate is not None:
            return Outage(self.target_rate)
        return Goodput() if self.method == "rate-only" or self.mcs or self.delay else Rate()

    def with_objective(self) -> Self:
        """Refuse an objective that does not go with the forwarding or the target. The result names it."""
        name = self.goal.name
        check_together(objective=name, forwarding=self.forwarding, target_rate=self.target_rate)
        if name == Outage.name and self.target_rate is None:
            raise InputError('the objective "outage" needs a target_rate')
        return replace(self, objective=name)

    def for_codebook(self) -> Self:
        """Refuse what is wrong for a codebook whatever the channel. The result names its objective."""
        check_together(scheme="codebook", forwarding=self.forwarding)
        forwardings = (name for name in FORWARDINGS if not refusal(scheme="codebook", forwarding=name))
        clean = replace(
            self,
            bits=whole("bits", self.bits, 0, MAX_BITS),
            protocol=check_protocol(self.protocol),
            method=choice("method", self.method, CODEBOOK_METHODS),
            subbands=whole("subbands", self.subbands, 1),
            scoring=choice("scoring", self.scoring, SCORINGS),
            forwarding=choice("forwarding", self.forwarding, forwardings),
            delay=whole("delay", self.delay),
            seed=whole("seed", self.seed),
            objective=self.goal.name,
        )
        named = {
            name: getattr(clean, name) for name in ("forwarding", "method", "scoring", "objective", "mcs")
        }
        check_together(scheme="codebook", subbands=clean.subbands - 1, trained_delay=clean.delay, **named)
        split = FORWARDINGS[clean.forwarding].time_split(self.time_split)
        check_together(forwarding=clean.forwarding, time_split=split_kind(split))
        return replace(clean, time_split=split).with_objective()

    def check_draws(self, subcarriers: int, draws: int, held_out: int = 0) -> None:
        """Refuse a training channel that does not suit the codebook. `held_out` draws exist besides."""
        bits, size = self.bits, self.size
        if self.subbands > subcarriers:
            raise InputError(
                f"subbands is {self.subbands}, but the channel has only {subcarriers} subcarriers"
            )
        check_word_count(size, subcarriers)
        if draws < size:
            kept = f" besides the {held_out} held out" if held_out else ""
            raise InputError(
                f"too few training draws: a {bits}-bit codebook has {size} codewords, which need at "
                f"least {size} snapshots and do better with {100 * size}, but the channel has "
                f"{draws}{kept}; use fewer bits or more snapshots"
            )
        if draws - (delay := self.delay) < size:
            raise InputError(
                f"too few training draws: a delay of {delay} snapshots and {size} codewords need at least "
                f"{delay + size}, but the channel has {draws}"
            )
        if self.mcs and (self.target_rate or 0) > (most := subcarriers * self.mcs.efficiency.max()):
            raise InputError(
                f"target_rate is {self.target_rate:g} bit/s/Hz, but the fastest MCS of {self.mcs.name} "
                f"carries only {most:g} on {subcarriers} subcarriers"
            )
        if self.method == "lloyd" and size * draws > MAX_LLOYD_SUMS:
            raise InputError(
                f"lloyd takes at most {MAX_LLOYD_SUMS // size} training draws at {bits} bits, but there are "
                f"{draws}; use fewer, or the method refined"
            )
