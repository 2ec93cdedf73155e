"""Claims about the protocols, the budgets and the relay's position."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from ofdmrelay.study.columns import Row
from ofdmrelay.study.paper.verdicts import (
    CLEARLY,
    PERFECT,
    Check,
    Claim,
    Studies,
    above_zero,
    blocks,
    counted,
    one,
    pick,
    points,
    values,
)
from ofdmrelay.support.arrays import Floats

_KNOWLEDGE = {"lloyd": "2 bits", "optimal": PERFECT}
_BY_POSITION = ("fig6", "fig7", "fig8", "fig9")


def _advantage(rows: list[Row], **settings: Any) -> Floats:
    """Enhanced less selective."""
    return blocks(rows, protocol="enhanced", **settings) - blocks(rows, protocol="selective", **settings)


def _enhanced_wins(studies: Studies) -> Claim:
    rows = list(
        {row["key"]: row for name in ("fig4", "fig5", *_BY_POSITION) for row in studies[name]}.values()
    )
    checks = [
        above_zero(group, f"{place}, {budget} budget", _advantage(own, method=method, budget=budget))
        for method, group in _KNOWLEDGE.items()
        for place, own in points(rows)
        for budget in values(own, "budget")
    ]
    return counted("Enhanced beats selective", f"Figs. 4 to 9: enhanced less selective, {CLEARLY}.", checks)


def _enhanced_by_size(studies: Studies) -> Claim:
    checks = [
        above_zero(
            group,
            f"{place}, {budget} budget, N = {small} to {large}",
            _advantage(own, method=method, budget=budget, subcarriers=large)
            - _advantage(own, method=method, budget=budget, subcarriers=small),
        )
        for method, group in _KNOWLEDGE.items()
        for place, own in points(studies["fig4"] + studies["fig5"], "subcarriers")
        for budget in values(own, "budget")
        for small, large in pairwise(values(own, "subcarriers"))
    ]
    rule = f"Figs. 4 and 5: the growth of enhanced less selective when N doubles, {CLEARLY}."
    return counted("Enhanced wins by more at larger N", rule, checks)


def _position_curves(studies: Studies) -> Iterator[tuple[str, str, list[Row]]]:
    """The group, words and rows of each sweep over d. Fig. 7 has Fig. 6's rows at 0 dB, and more."""
    rows = list({row["key"]: row for name in _BY_POSITION for row in studies[name]}.values())
    for method, group in _KNOWLEDGE.items():
        for place, own in points(pick(rows, method=method), "relay_position"):
            if own:
                yield group, place, own


def _enhanced_by_position(studies: Studies) -> Claim:
    checks = [
        above_zero(
            group,
            f"{place}, d = {inner} to {outer}",
            _advantage(own, relay_position=outer) - _advantage(own, relay_position=inner),
        )
        for group, place, own in _position_curves(studies)
        for inner, outer in ((0.5, 0.25), (0.25, 0.1), (0.5, 0.75), (0.75, 0.9))
        if outer in values(own, "relay_position")
    ]
    rule = f"Figs. 6 to 9: the growth of enhanced less selective as the relay moves outwards, {CLEARLY}."
    return counted("Enhanced wins by more as the relay leaves the middle", rule, checks)


def _sum_budget_wins(studies: Studies) -> Claim:
    checks = [
        above_zero(
            group,
            f"{place}, {protocol}",
            blocks(own, protocol=protocol, budget="sum")
            - blocks(own, protocol=protocol, budget="individual"),
        )
        for method, group in _KNOWLEDGE.items()
        for place, own in points(pick(studies["fig4"] + studies["fig5"], method=method))
        for protocol in values(own, "protocol")
    ]
    return counted("A sum budget beats a 3:1 split", f"Figs. 4 and 5: sum less split, {CLEARLY}.", checks)


def _top(rows: list[Row]) -> float:
    """The top of a parabola through the five positions around the best one."""
    best = max(rows, key=lambda row: row["rate"])["relay_position"]
    near = sorted(rows, key=lambda row: abs(row["relay_position"] - best))[:5]
    bend, slope, _ = np.polyfit([row["relay_position"] for row in near], [row["rate"] for row in near], 2)
    return float(-slope / (2 * bend) if bend < 0 else best)


def _peak(studies: Studies) -> Claim:
    checks, found = [], []
    for method, group in _KNOWLEDGE.items():
        tops = {
            name: _top(pick(studies["fig7"], method=method, protocol=name))
            for name in ("enhanced", "selective")
        }
        checks += [
            Check(group, name, f"d = {top:.3f}", abs(top - 0.45) <= 0.025) for name, top in tops.items()
        ]
        found.append(
            f"With {group} it is at {' and '.join(f'{top:.2f} ({name})' for name, top in tops.items())}."
        )
    return Claim(
        "The rate peaks near d = 0.45",
        "Fig. 7: the top of a parabola through the five positions around the best is within 0.025 of 0.45.",
        checks,
        " ".join(found),
    )


def _first_hop(studies: Studies) -> Claim:
    checks = [
        above_zero(
            group,
            f"{place}, {protocol}",
            blocks(own, protocol=protocol, relay_position=0.25)
            - blocks(own, protocol=protocol, relay_position=0.75),
        )
        for group, place, own in _position_curves(studies)
        for protocol in values(own, "protocol")
    ]
    leads = {}
    for protocol in ("enhanced", "selective"):
        rows = pick(studies["fig7"], method="optimal", protocol=protocol)
        leads[protocol] = one(rows, relay_position=0.25)["rate"] / one(rows, relay_position=0.75)["rate"] - 1
    return counted(
        "The sr link matters more than the rd link",
        f"Figs. 6 to 9: the rate at d = 0.25 less that at 0.75, which swaps the two mean gains, {CLEARLY}.",
        checks,
        f"With perfect knowledge, N = 4 and 0 dB, the rate at d = 0.25 against 0.75 is "
        f"{leads['enhanced']:+.1%} (enhanced) and {leads['selective']:+.1%} (selective).",
    )


JUDGES = (_enhanced_wins, _enhanced_by_size, _enhanced_by_position, _sum_budget_wins, _peak, _first_hop)
