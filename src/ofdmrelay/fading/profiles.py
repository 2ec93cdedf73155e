"""The delay profiles of 3GPP."""

import csv
from dataclasses import dataclass
from functools import cache
from importlib.resources import files

import numpy as np

from ofdmrelay.support.arrays import Bools, Floats, frozen
from ofdmrelay.support.checks import choice

PROFILES = ("TDL-A", "TDL-B", "TDL-C", "TDL-D", "TDL-E", "EPA", "EVA", "ETU")


@dataclass(frozen=True, eq=False)
class Profile:
    """Taps whose powers sum to 1. Delays are in units of the delay spread if `scalable`, else in seconds."""

    name: str
    delays: Floats
    powers: Floats
    line_of_sight: Bools
    scalable: bool

    def rms_delay(self, delay_spread: float) -> float:
        """The RMS delay spread in seconds: that asked for, unless the delays are fixed."""
        fixed = np.sqrt(self.powers @ self.delays**2 - (self.powers @ self.delays) ** 2)
        return delay_spread if self.scalable else float(fixed)


def find_profile(name: str, value: object) -> Profile:
    """The profile called `value`, in upper or lower case. `name` is the argument, for the message."""
    if isinstance(value, str) and value.upper() in PROFILES:
        value = value.upper()
    return _load(choice(name, value, PROFILES))


@cache
def _load(name: str) -> Profile:
    lines = files(__package__).joinpath("tdl_profiles.csv").read_text(encoding="utf-8").splitlines()
    table = csv.DictReader(line for line in lines if not line.startswith("#"))
    rows = [row for row in table if row["profile"] == name]
    scalable = rows[0]["delay_unit"] == "normalised"
    delays = np.array([float(row["delay"]) for row in rows]) * (1.0 if scalable else 1e-9)
    powers = np.array([10 ** (float(row["power_db"]) / 10) for row in rows])
    line_of_sight = np.array([row["fading"] == "LOS" for row in rows])
    return Profile(name, frozen(delays), frozen(powers / powers.sum()), frozen(line_of_sight), scalable)
