"""Power budgets."""

import math
from dataclasses import dataclass

from ofdmrelay.model.limits import MAX_MAGNITUDE, MAX_SUBCARRIERS
from ofdmrelay.support.checks import number, whole
from ofdmrelay.support.errors import InputError

SNR_DEFINITION = "SNR = 10 log10(total power / N), with unit noise and unit mean sd gain"


@dataclass(frozen=True)
class SumPower:
    """One budget for all that the source and the relay send, over all subcarriers and both phases."""

    total: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "total", number("the power budget", self.total, 0, MAX_MAGNITUDE))

    @classmethod
    def from_snr_db(cls, snr_db: float, subcarriers: int) -> "SumPower":
        """The budget for which 10·log10(total / subcarriers) is `snr_db`.

        >>> SumPower.from_snr_db(10, subcarriers=16)
        SumPower(total=160.0)
        """
        subcarriers = whole("subcarriers", subcarriers, 1, MAX_SUBCARRIERS)
        return cls(subcarriers * 10 ** (number("the SNR in dB", snr_db, -900, 900) / 10))


@dataclass(frozen=True)
class IndividualPower:
    """One budget for the source, over both phases, and one for the relay."""

    source: float
    relay: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "source", number("the source's budget", self.source, 0, MAX_MAGNITUDE))
        object.__setattr__(self, "relay", number("the relay's budget", self.relay, 0, MAX_MAGNITUDE))

    @property
    def total(self) -> float:
        """Both budgets together."""
        return self.source + self.relay


Budget = SumPower | IndividualPower


def check_budget(budget: object) -> Budget:
    """Refuse what is not a budget, such as a bare number."""
    if not isinstance(budget, SumPower | IndividualPower):
        raise InputError(f"budget must be SumPower(total) or IndividualPower(source, relay), not {budget!r}")
    return budget


def snr_db(budget: Budget, subcarriers: int) -> float:
    """The budget as an SNR; see SNR_DEFINITION."""
    return 10 * (math.log10(budget.total) - math.log10(subcarriers)) if budget.total > 0 else -math.inf


Limits = tuple[float, float, bool]


def limits_of(budget: Budget) -> Limits:
    """The most that the source and the relay may send, and whether that is one shared budget."""
    if isinstance(budget, SumPower):
        return budget.total, budget.total, True
    return budget.source, budget.relay, False
