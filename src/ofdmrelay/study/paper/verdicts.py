"""What a claim is made of, and the comparisons that decide it."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from scipy.special import stdtrit

from ofdmrelay.study.columns import POINT_AXES, Row
from ofdmrelay.support.arrays import Floats

Studies = dict[str, list[Row]]

PERFECT = "perfect knowledge"
CLEARLY = "with its whole 99.9 % interval above zero"

# The claims make some hundreds of comparisons. At 95 %, several would pass by chance.
_CLEAR_QUANTILE = 0.9995


class Check(NamedTuple):
    """One case of a claim. `group` is what the summary counts by."""

    group: str
    place: str
    measured: str
    passed: bool
    reversed: bool = False  # the opposite of the claim is clearly true


@dataclass(frozen=True)
class Claim:
    """A statement of the paper, the rule for each of its cases, and what was found."""

    statement: str
    rule: str
    checks: list[Check]
    finding: str

    @property
    def verdict(self) -> str:
        """The verdict in the paper's own setting."""
        return _verdict([check for check in self.checks if check.group != PERFECT])

    @property
    def perfect_verdict(self) -> str:
        """The verdict with the optimum in place of two bits, or nothing if the claim has no such cases."""
        checks = [check for check in self.checks if check.group == PERFECT]
        return _verdict(checks) if checks else ""


def _verdict(checks: list[Check]) -> str:
    passed = sum(check.passed for check in checks)
    return "fails" if passed == 0 else "holds" if passed == len(checks) else "holds in part"


def count_passed(checks: list[Check]) -> str:
    """Words such as "3 of 8 cases, 2 reversed"."""
    against = sum(check.reversed for check in checks)
    return f"{sum(check.passed for check in checks)} of {len(checks)} cases" + f", {against} reversed" * (
        against > 0
    )


def _tally(checks: Iterable[Check]) -> str:
    groups: dict[str, list[Check]] = {}
    for check in checks:
        groups.setdefault(check.group, []).append(check)
    text = "; ".join(f"{group}: {count_passed(own)}" for group, own in groups.items())
    return f"{text[0].upper()}{text[1:]}."


def counted(statement: str, rule: str, checks: list[Check], more: str = "") -> Claim:
    """A claim whose finding is the count of its cases, and then `more`."""
    return Claim(statement, rule, checks, f"{_tally(checks)} {more}".strip())


def above_zero(group: str, place: str, differences: Floats) -> Check:
    """Passes if the whole interval of the mean of `differences`, one for each block, is above zero."""
    count, mean = len(differences), float(differences.mean())
    half = float(stdtrit(count - 1, _CLEAR_QUANTILE) * differences.std(ddof=1) / np.sqrt(count))
    return Check(group, place, f"{mean:+.3g} ± {half:.2g}", passed=mean > half, reversed=mean < -half)


def pick(rows: list[Row], **settings: Any) -> list[Row]:
    """The rows with these settings."""
    return [row for row in rows if all(row[name] == value for name, value in settings.items())]


def one(rows: list[Row], **settings: Any) -> Row:
    """The only row with these settings."""
    (row,) = pick(rows, **settings)
    return row


def blocks(rows: list[Row], **settings: Any) -> Floats:
    """The block means of the rate, from the only row with these settings."""
    return np.array(one(rows, **settings)["blocks"])


def values(rows: list[Row], name: str) -> list[Any]:
    """The values of a column, in rising order."""
    return sorted({row[name] for row in rows} - {None})


def points(rows: list[Row], *without: str) -> Iterator[tuple[str, list[Row]]]:
    """The words and the rows for each point of the axes other than `without`."""
    axes = [name for name in POINT_AXES if name not in without and values(rows, name)]
    for point in product(*(values(rows, name) for name in axes)):
        settings = dict(zip(axes, point, strict=True))
        yield ", ".join(POINT_AXES[name].describe(settings[name]) for name in axes), pick(rows, **settings)


def rate_lost(rows: list[Row], row: Row) -> float:
    """The share of the optimal rate that `row` loses, at the same point, protocol and budget."""
    same = {name: row[name] for name in (*POINT_AXES, "protocol", "budget")}
    return float(1 - row["rate"] / one(rows, method="optimal", **same)["rate"])
