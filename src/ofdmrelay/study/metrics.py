"""What a study measures. An entry of METRICS gives its columns, its place in tables and its figure."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ofdmrelay.feedback.intervals import Estimate
from ofdmrelay.link import LinkResult
from ofdmrelay.model import Allocation, Channel
from ofdmrelay.model.channel import optional_rate
from ofdmrelay.model.delivery import Delivery
from ofdmrelay.model.network import Network
from ofdmrelay.model.network_allocation import NetworkAllocation
from ofdmrelay.model.phases import EQUAL_SHARE
from ofdmrelay.model.units import mbit_per_s, read_rate
from ofdmrelay.model.wording import RATE_UNIT
from ofdmrelay.solver.least_power import least_power
from ofdmrelay.solver.methods import METHODS
from ofdmrelay.study.spec.settings import Settings
from ofdmrelay.support.arrays import Floats

PERCENTS = (0, 1, 2, 5, 10, 20, 30, 40, 50, 60, 70, 80, 90, 95, 98, 99, 100)
PERCENTILES = tuple(f"percentile_{percent}" for percent in PERCENTS)
DISTRIBUTION = "distribution"  # the figure of the percentiles
OF_DELIVERED = ("outage", "mbit_per_s", DISTRIBUTION)  # of the goodput, or of the rate where there is none


@dataclass(frozen=True)
class Trial:
    """What a scheme did on the test draws of one point.

    Attributes:
        channel: The true gains. Under whole-band selection, those of the link that is served.
        allocation: One for each draw; None for a bound, which no allocation need reach.
        facts: By column, "rate" and what else is known already: a number, or an array by draw.
        link: The symbols that were sent, in a study with a [link] table.
        deliveries: If rates were named, what they deliver on the draws of each training.
    """

    settings: Settings
    channel: Channel | Network
    allocation: Allocation | NetworkAllocation | None
    facts: dict[str, Any]
    link: LinkResult | None = None
    deliveries: Sequence[Delivery] = ()

    @property
    def delivered(self) -> Floats:
        """By draw, the goodput of a scheme that names its rates, and the rate of any other."""
        return np.asarray(self.facts.get("goodput", self.facts["rate"]))


@dataclass(frozen=True)
class Metric:
    """A result of each row.

    Attributes:
        label: For the axis of its figure.
        form: Its format in tables for people; None keeps it to results.csv.
        measure: From a Trial, an array by draw (of numbers, or of true and false for a share), a number, an
            Estimate, or None where it does not apply. Without it, the Trial's fact of this name is taken.
        interval: Whether it has the columns `_low` and `_high`.
        probability: Whether its values by draw are probabilities, so that they get the interval of a share.
        needs: Words for which studies have it, and a test of a row's settings for that.
    """

    label: str
    form: str | None = "#.4g"
    measure: Callable[[Trial], Any] | None = None
    interval: bool = False
    probability: bool = False
    logarithmic: bool = False
    needs: tuple[str, Callable[[Settings], object]] = ("", lambda settings: True)

    def columns(self, name: str) -> tuple[str, ...]:
        """Its columns in results.csv."""
        return (name, f"{name}_low", f"{name}_high") if self.interval else (name,)


def outage(trial: Trial) -> Any:
    """For each draw, the probability that less than the target rate gets through, or else nothing."""
    asked = trial.settings.asked
    target = optional_rate(asked.get("target_rate"), trial.channel, asked.get("overhead", 0.0))
    if not trial.deliveries and not (target or "goodput" in trial.facts):
        return None
    return np.concatenate(
        [one.outage(target) for one in trial.deliveries or [Delivery.certain(trial.delivered)]]
    )


def _least_power_db(trial: Trial) -> Any:
    """The mean of the least power itself can be infinite in Rayleigh fading; that of its logarithm is not."""
    own, channel = trial.settings, trial.channel
    if not _finds_least_power(own):
        return None
    assert own.protocol and own.forwarding and isinstance(channel, Channel)
    target = read_rate("", own.asked["target_rate"], channel.subcarrier_spacing, own.asked.get("overhead", 0))
    how: dict[str, Any] = {"method": own.method, "time_split": own.time_split or EQUAL_SHARE}
    return 10 * np.log10(least_power(channel, target, own.limits, own.protocol, own.forwarding, **how).scale)


def _finds_least_power(own: Settings) -> bool:
    is_ideal = not (own.mcs or own.delay or own.harq) and own.estimation_error_db is None
    return "least_power" in own.asked and own.method in METHODS and is_ideal


def _mbit_per_s(trial: Trial) -> Any:
    spacing, overhead = trial.channel.subcarrier_spacing, trial.settings.asked.get("overhead", 0.0)
    return None if spacing is None else mbit_per_s(trial.delivered, spacing, overhead)


def _ber(trial: Trial) -> Estimate | None:
    return None if trial.link is None else Estimate(trial.link.ber, *trial.link.ber_interval)


def _of_methods(*names: str) -> tuple[str, Callable[[Settings], object]]:
    return f"for the method {' or '.join(names)}", lambda settings: settings.method in names


_LINK = "in a study with a [link] table", lambda settings: settings.link
_HARQ = "with HARQ", lambda settings: settings.max_transmissions
_WATTS = "for gains per watt", lambda settings: settings.channel.get("per_watt")
_USERS = "for several users", lambda settings: settings.channel.get("users", 1) > 1
_OPTIMAL, _SUBGRADIENT = _of_methods("optimal"), _of_methods("subgradient")

METRICS = {
    "rate": Metric(f"Mean rate ({RATE_UNIT})", interval=True),
    "feedback_bits": Metric("Feedback (bits for each snapshot)", "g"),
    "share_proved": Metric(
        "Share of draws proved optimal", ".2%", needs=_of_methods("optimal", "subgradient")
    ),
    "duality_gap": Metric("Mean relative duality gap", ".1e", logarithmic=True, needs=_OPTIMAL),
    "share_with_gap": Metric("Share of draws with a duality gap", None, needs=_OPTIMAL),
    "share_converged": Metric("Share of draws that converged", ".1%", needs=_SUBGRADIENT),
    "share_repaired": Metric("Share of draws with a repaired pairing", ".1%", needs=_SUBGRADIENT),
    "ber": Metric("Bit error rate", ".2e", _ber, interval=True, logarithmic=True, needs=_LINK),
    "mutual_information": Metric(
        f"Mutual information ({RATE_UNIT})",
        measure=lambda trial: trial.link and trial.link.mutual_information,
        interval=True,
        needs=_LINK,
    ),
    "goodput": Metric(f"Mean goodput ({RATE_UNIT})", interval=True),
    "outage": Metric("Outage probability", ".3g", outage, interval=True, probability=True, logarithmic=True),
    "first_bler": Metric("BLER of first transmissions", ".3g", interval=True, logarithmic=True, needs=_HARQ),
    "residual_bler": Metric("Residual BLER", ".3g", interval=True, logarithmic=True, needs=_HARQ),
    "mean_transmissions": Metric("Mean transmissions of a block", interval=True, needs=_HARQ),
    "mean_latency": Metric("Mean latency of a delivered block (snapshots)", None, interval=True, needs=_HARQ),
    "least_power_db": Metric(
        "Least power over the budget (dB)",
        measure=_least_power_db,
        interval=True,
        needs=("with least_power = true, for a solver with perfect CSI and no mcs", _finds_least_power),
    ),
    "mbit_per_s": Metric(
        "Mean throughput (Mbit/s)",
        measure=_mbit_per_s,
        interval=True,
        needs=(
            "for a channel with a subcarrier_spacing",
            lambda given: "subcarrier_spacing" in given.channel,
        ),
    ),
    "source_1_dbm": Metric("Source's mean power in phase 1 (dBm)", None, needs=_WATTS),
    "source_2_dbm": Metric("Source's mean power in phase 2 (dBm)", None, needs=_WATTS),
    "relay_dbm": Metric("Relay's mean power (dBm)", None, needs=_WATTS),
    "sd_snr_db": Metric("Mean SNR of the sd link (dB)", None, needs=_WATTS),
    "sr_snr_db": Metric("Mean SNR of the sr link (dB)", None, needs=_WATTS),
    "rd_snr_db": Metric("Mean SNR of the rd link (dB)", None, needs=_WATTS),
    "weighted_rate": Metric("Mean weighted sum of the users' rates", None, interval=True, needs=_USERS),
    "jain_index": Metric("Jain's index of the users' mean rates", ".3f", needs=_USERS),
}
