"""Power budgets."""

import math
from collections.abc import Callable, Mapping
from dataclasses import astuple, dataclass
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from ofdmrelay.model.allocation import Allocation
from ofdmrelay.model.limits import MAX_MAGNITUDE, MAX_SUBCARRIERS
from ofdmrelay.support.arrays import Floats
from ofdmrelay.support.checks import number, whole
from ofdmrelay.support.errors import InputError

SNR_DEFINITION = "SNR = 10 log10(total power / N), with unit noise and unit mean sd gain"
POWERS = SOURCE_1, SOURCE_2, RELAY = "source_power_1", "source_power_2", "relay_power"
FIRST, SECOND, BY_RELAY = range(3)  # their places in POWERS


class Account(NamedTuple):
    """One limit of a budget: the `powers` of an allocation, summed over subcarriers, keep within `limit`."""

    name: str
    powers: tuple[str, ...]
    limit: float

    def spent(self, allocation: Allocation) -> Floats:
        """What counts against the limit on each subcarrier."""
        return np.asarray(sum(getattr(allocation, name) for name in self.powers))


class Limits(NamedTuple):
    """A budget as solvers and trainers need it. For each of POWERS: its limit, and that account's number."""

    most: tuple[float, ...]
    account: tuple[int, ...]

    @property
    def source(self) -> float:
        """The most that the source may send in either phase."""
        return self.most[FIRST]

    @property
    def relay(self) -> float:
        """The most that the relay may send."""
        return self.most[BY_RELAY]

    @property
    def shared(self) -> bool:
        """Whether the source and the relay draw on one account."""
        return self.account[FIRST] == self.account[BY_RELAY]

    def pools(self, sends_new_data: bool) -> list[tuple[list[int], float]]:
        """For each account in use, the places of the powers that it pays for, and its limit."""
        sent = [FIRST, SECOND, BY_RELAY] if sends_new_data else [FIRST, BY_RELAY]
        pools = ([kind for kind in sent if self.account[kind] == number] for number in range(len(POWERS)))
        return [(kinds, self.most[kinds[0]]) for kinds in pools if kinds]

    def direct(self, sends_new_data: bool) -> float:
        """What a source with no relay may spend in each phase in which it sends."""
        halved = sends_new_data and self.account[FIRST] == self.account[SECOND]
        return self.source / 2 if halved else self.source


@dataclass(frozen=True)
class Budget:
    """What the senders may spend on one snapshot. `accounts` is the whole definition of each kind."""

    _keys: ClassVar[tuple[str, ...]]

    @property
    def accounts(self) -> tuple[Account, ...]:
        """The limits."""
        raise NotImplementedError

    @cached_property
    def limits(self) -> Limits:
        """The same by kind of power."""
        accounts = self.accounts
        numbers = [next(k for k, one in enumerate(accounts) if name in one.powers) for name in POWERS]
        return Limits(tuple(accounts[k].limit for k in numbers), tuple(numbers))

    def record(self) -> dict[str, float]:
        """The limits by the names that files and JSON give them, which tell the kinds apart."""
        return dict(zip(self._keys, astuple(self), strict=True))

    def describe(self, words: Callable[[float], str] = "{:g}".format) -> str:
        """The limits, with the `words` for each power."""
        return ", ".join(f"{name.replace('_', ' ')} {words(limit)}" for name, limit in self.record().items())

    def scaled(self, factor: float) -> Self:
        """The budget with each limit times `factor`."""
        return type(self)(*(limit * factor for limit in astuple(self)))


@dataclass(frozen=True)
class SumPower(Budget):
    """One budget for all that the source and the relay send, over all subcarriers and both phases.

    Attributes:
        total: The budget for each snapshot, linear. It is in watts where the gains are per watt, and
            otherwise in units of the noise on one subcarrier.
    """

    total: float
    _keys = ("total",)

    def __post_init__(self) -> None:
        object.__setattr__(self, "total", number("the power budget", self.total, 0, MAX_MAGNITUDE))

    @classmethod
    def from_snr_db(cls, snr_db: float, subcarriers: int) -> "SumPower":
        """The budget for which 10·log10(total / N) is `snr_db`, on N `subcarriers`.

        >>> SumPower.from_snr_db(10, subcarriers=16)
        SumPower(total=160.0)
        """
        subcarriers = whole("subcarriers", subcarriers, 1, MAX_SUBCARRIERS)
        return cls(subcarriers * 10 ** (number("the SNR in dB", snr_db, -900, 900) / 10))

    @property
    def accounts(self) -> tuple[Account, ...]:
        return (Account("the budget", POWERS, self.total),)

    def describe(self, words: Callable[[float], str] = "{:g}".format) -> str:
        return f"{words(self.total)} in all"


@dataclass(frozen=True)
class IndividualPower(Budget):
    """One budget for the source, over both phases, and one for the relay.

    Attributes:
        source, relay: Sums over all subcarriers of a snapshot, in the unit of `SumPower`.
    """

    source: float
    relay: float
    _keys = ("source", "relay")

    def __post_init__(self) -> None:
        object.__setattr__(self, "source", number("the source's budget", self.source, 0, MAX_MAGNITUDE))
        object.__setattr__(self, "relay", number("the relay's budget", self.relay, 0, MAX_MAGNITUDE))

    @property
    def total(self) -> float:
        """Both budgets together, in the unit of each."""
        return self.source + self.relay

    @property
    def accounts(self) -> tuple[Account, ...]:
        source = Account("the source's budget", (SOURCE_1, SOURCE_2), self.source)
        return source, Account("the relay's budget", (RELAY,), self.relay)


@dataclass(frozen=True)
class PeakPower(Budget):
    """A limit on each sender in each phase, as a radio has: the source has one in both phases.

    Attributes:
        source, relay: Sums over all subcarriers of one phase, in the unit of `SumPower`.
    """

    source: float
    relay: float
    _keys = ("source_peak", "relay_peak")

    def __post_init__(self) -> None:
        object.__setattr__(self, "source", number("the source's peak power", self.source, 0, MAX_MAGNITUDE))
        object.__setattr__(self, "relay", number("the relay's peak power", self.relay, 0, MAX_MAGNITUDE))

    @property
    def total(self) -> float:
        """The most that can be sent over both phases, in the unit of each limit."""
        return 2 * self.source + self.relay

    @property
    def accounts(self) -> tuple[Account, ...]:
        return (
            Account("the source's peak in phase 1", (SOURCE_1,), self.source),
            Account("the source's peak in phase 2", (SOURCE_2,), self.source),
            Account("the relay's peak", (RELAY,), self.relay),
        )


def budget_from(record: Mapping[str, Any]) -> Budget:
    """The inverse of `Budget.record`."""
    for kind in (kinds := (SumPower, IndividualPower, PeakPower)):
        if set(record) == set(kind._keys):
            return kind(*(record[key] for key in kind._keys))
    forms = (" and ".join(f'"{key}"' for key in kind._keys) for kind in kinds)
    raise InputError(f"the budget must hold either {', or '.join(forms)}")


def check_budget(budget: object) -> Budget:
    """Refuse what is not a budget, such as a bare number."""
    if not isinstance(budget, Budget):
        kinds = "SumPower(total), IndividualPower(source, relay) or PeakPower(source, relay)"
        raise InputError(f"budget must be {kinds}, not {budget!r}")
    return budget


def snr_db(budget: Budget, subcarriers: int) -> float:
    """The budget as an SNR; see SNR_DEFINITION."""
    total = sum(account.limit for account in budget.accounts)
    return 10 * (math.log10(total) - math.log10(subcarriers)) if total > 0 else -math.inf
