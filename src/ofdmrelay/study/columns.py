"""The columns of a study's results, and their names for people."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from ofdmrelay.model.budget import SNR_DEFINITION

Row = dict[str, Any]


@dataclass(frozen=True)
class Axis:
    """A setting that can be swept. `phrase` names one value, after `scale` has been applied."""

    label: str
    phrase: str
    scale: float = 1.0

    def describe(self, value: float) -> str:
        """Words such as "N = 16"."""
        words = self.phrase.format(f"{value * self.scale:g}")
        return "1 bit" if words == "1 bits" else words


POINT_AXES = {
    "snr_db": Axis("SNR (dB)", "SNR {} dB"),
    "subcarriers": Axis("Subcarriers N", "N = {}"),
    "relay_position": Axis("Relay position d", "d = {}"),
    "delay_spread": Axis("Delay spread (ns)", "delay spread {} ns", 1e9),
}
SCHEME_AXES = {
    "bits": Axis("Bits of each index", "{} bits"),
    "source_share": Axis("Source's share of the power", "source share {}"),
    "delay": Axis("Feedback delay (snapshots)", "delay {}"),
    "index_error_rate": Axis("Bit error rate of the index", "index errors {}"),
}
AXES = POINT_AXES | SCHEME_AXES

METRICS = {
    "rate": "Mean rate (bit/s/Hz, summed over subcarriers)",
    "share_proved": "Share of draws proved optimal",
    "duality_gap": "Mean relative duality gap",
    "share_with_gap": "Share of draws with a duality gap",
    "share_converged": "Share of draws that converged",
    "share_repaired": "Share of draws with a repaired pairing",
    "ber": "Bit error rate",
    "mutual_information": "Mutual information (bit/s/Hz, summed over subcarriers)",
}
LINK_METRICS = ("ber", "mutual_information")
METHOD_METRICS = {
    "share_proved": ("optimal", "subgradient"),
    "duality_gap": ("optimal",),
    "share_with_gap": ("optimal",),
    "share_converged": ("subgradient",),
    "share_repaired": ("subgradient",),
}

SETTING_COLUMNS = ("method", "protocol", "budget", *AXES, "subbands", "scoring")
COLUMNS = (
    "scheme",
    *SETTING_COLUMNS,
    *("rate", "rate_low", "rate_high", "draws", "training_draws", "feedback_bits"),
    *("share_proved", "duality_gap", "share_with_gap", "share_converged", "share_repaired"),
    *("ber", "ber_low", "ber_high"),
    *("mutual_information", "mutual_information_low", "mutual_information_high"),
)

_FORMS = {
    "feedback_bits": "g",
    "share_proved": ".2%",
    "duality_gap": ".1e",
    "share_converged": ".1%",
    "share_repaired": ".1%",
    "ber": ".2e",
    "mutual_information": "#.4g",
}


def varied(rows: list[Row], names: Iterable[str]) -> list[str]:
    """Those of `names` that take more than one value in `rows`."""
    return [name for name in names if len({row[name] for row in rows} - {None}) > 1]


def summary_table(rows: list[Row]) -> tuple[list[str], list[list[str]]]:
    """The header and the cells of a table for people: the swept axes, and the results that the rows have."""
    axes = varied(rows, AXES) or ["snr_db"]
    shown = {name: form for name, form in _FORMS.items() if any(row[name] is not None for row in rows)}
    largest = max(row["rate"] for row in rows)
    decimals = max(2, 3 - math.floor(math.log10(largest or 1)))
    cells = [
        [
            row["scheme"],
            *("" if row[name] is None else f"{row[name]:g}" for name in axes),
            f"{row['rate']:.{decimals}f} ± {row['rate_high'] - row['rate']:.{decimals}f}",
            *("" if row[name] is None else format(row[name], form) for name, form in shown.items()),
        ]
        for row in rows
    ]
    return ["scheme", *axes, "rate (95 %)", *(name.replace("_", " ") for name in shown)], cells


def snr_definition(row: Row) -> str:
    """What the SNR means in the study of this row."""
    measured = row["relay_position"] is None
    return "SNR = 10 log10(total power / N), with the gains as measured" if measured else SNR_DEFINITION
