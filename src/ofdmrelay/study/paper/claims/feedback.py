"""Claims about what a few bits of feedback achieve."""

from itertools import pairwise, product
from typing import Any

import numpy as np
from scipy.interpolate import PchipInterpolator

from ofdmrelay.feedback.intervals import mean_interval
from ofdmrelay.study.columns import Row
from ofdmrelay.study.paper.verdicts import (
    CLEARLY,
    Check,
    Claim,
    Studies,
    above_zero,
    blocks,
    count_passed,
    counted,
    pick,
    points,
    values,
)
from ofdmrelay.support.arrays import Floats


def _two_bits(studies: Studies) -> Claim:
    rows = studies["fig2"]

    def against_baselines(method: str) -> list[Check]:
        return [
            above_zero(
                _with_feedback(rows, baseline),
                place,
                blocks(own, method=method) - blocks(own, method=baseline),
            )
            for baseline in ("uniform", "uniform-paired", "waterfill")
            for place, own in points(rows)
        ]

    sample = {row["method"]: row["rate"] for row in pick(rows, subcarriers=16, snr_db=0)}
    return counted(
        "Two bits of feedback beat the three baselines",
        f"Fig. 2: the rate of Algorithm 2 less the baseline's, {CLEARLY}.",
        against_baselines("lloyd"),
        f"At N = 16 and 0 dB, Algorithm 2 gets {sample['lloyd']:.1f} and uniform-paired "
        f"{sample['uniform-paired']:.1f}. Refined codebooks: {count_passed(against_baselines('refined'))}.",
    )


def _with_feedback(rows: list[Row], method: str) -> str:
    bits = {row["subcarriers"]: row["feedback_bits"] for row in pick(rows, method=method)}
    if None in bits.values():
        need = "unquantised gains"
    else:
        need = (
            " and ".join(f"{count} bits at N = {size}" for size, count in bits.items() if count)
            or "no feedback"
        )
    return f"against {method} (needs {need})"


def _snr_at(rows: list[Row], rate: float, **settings: Any) -> Floats:
    """For each block of draws, the SNR at which the mean rate reaches `rate`."""
    snrs = values(rows, "snr_db")
    curves = np.array([blocks(rows, snr_db=snr, **settings) for snr in snrs]).T
    return np.array([PchipInterpolator(np.log(curve), snrs)(np.log(rate)) for curve in curves])


def _loss_of_four_bits(studies: Studies) -> Claim:
    rows = studies["fig3"]
    losses = {
        (method, size): (
            _snr_at(rows, 2.5, method=method, bits=4, subcarriers=size)
            - _snr_at(rows, 2.5, method="optimal", subcarriers=size)
        )
        for method, size in product(("lloyd", "refined"), (4, 16))
    }
    words = {key: f"{loss.mean():.2f} ± {mean_interval(loss):.2f} dB" for key, loss in losses.items()}
    return Claim(
        "Four bits lose 1.7 dB at rate 2.5",
        "Fig. 3: the extra SNR that Algorithm 2 needs for a mean rate of 2.5 is within 0.3 dB of 1.7. The "
        "paper gives no N; it is judged at N = 4.",
        [
            Check(
                "Algorithm 2", "N = 4", words["lloyd", 4], abs(float(losses["lloyd", 4].mean()) - 1.7) <= 0.3
            )
        ],
        f"Algorithm 2 loses {words['lloyd', 4]} at N = 4, and {words['lloyd', 16]} at N = 16. Refined "
        f"codebooks lose {words['refined', 4]} and {words['refined', 16]}.",
    )


def _diminishing_returns(studies: Studies) -> Claim:
    checks = []
    gains: dict[str, list[str]] = {"lloyd": [], "refined": []}
    for method, found in gains.items():
        for place, own in points(pick(studies["bits"], method=method, scoring="physical")):
            steps = np.diff([blocks(own, bits=bits) for bits in (0, 2, 4, 6)], axis=0)
            found.append(
                f"{', '.join(f'{step.mean():.2f}' for step in steps)} at N = {own[0]['subcarriers']}"
            )
            if method == "lloyd":
                checks += [
                    above_zero("Algorithm 2", f"{place}, before and after {bits} bits", earlier - later)
                    for bits, (earlier, later) in zip((2, 4), pairwise(steps), strict=True)
                ]
    return counted(
        "More bits give less and less",
        f"The rate that two more bits add, less what the next two add, {CLEARLY}.",
        checks,
        f"From 0 to 6 bits, each two add {' and '.join(gains['lloyd'])}; with refined codebooks, "
        f"{' and '.join(gains['refined'])}.",
    )


def _pairing_alone(studies: Studies) -> Claim:
    def lead(name: str, position: float) -> Floats:
        own = pick(studies[name], relay_position=position)
        return blocks(own, method="lloyd", protocol="enhanced") - blocks(own, method="uniform-paired")

    checks = [
        above_zero(
            "2 bits",
            f"d = {position}, N = {sizes}",
            lead(large, position) - lead(small, position),
        )
        for small, large, sizes in (("fig7", "fig8", "4 to 32"), ("fig8", "fig9", "32 to 64"))
        for position in values(studies["fig9"], "relay_position")
    ]
    leads = ", ".join(f"{lead(name, 0.5).mean():+.2f}" for name in ("fig7", "fig8", "fig9"))
    return counted(
        "The lead of two bits over uniform-paired grows with N",
        f"Figs. 7 to 9: the growth with N of enhanced Algorithm 2 less uniform-paired, {CLEARLY}.",
        checks,
        f"At d = 0.5 the lead is {leads} for N = 4, 32, 64.",
    )


JUDGES = (_two_bits, _loss_of_four_bits, _diminishing_returns, _pairing_alone)
