"""All that the numbers of one result depend on, and the hash that it is stored under."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from ofdmrelay.link.retransmission import Harq
from ofdmrelay.model.budget import Budget, IndividualPower, PeakPower, SumPower
from ofdmrelay.study.axes import is_number, split_link

# The keys of [sweep] that give the power together, and the kind of budget that they are.
POWER_FORMS = {
    ("snr_db",): "sum",
    ("power",): "sum",
    ("source_power", "relay_power"): "individual",
    ("source_peak", "relay_peak"): "peak",
}
BUDGETS: dict[str, Any] = {"sum": SumPower, "individual": IndividualPower, "peak": PeakPower}


@dataclass(frozen=True, kw_only=True)
class Settings:
    """One scheme at one point of the sweep. What does not apply to it is None.

    Attributes:
        channel: The generator's arguments, or a digest of the measured gains.
        power: The keys of one of POWER_FORMS.
        mask: The powers that `source_mask` and `relay_mask` come to, by sender.
        trained_target: The target rate in bit/s/Hz, if the scheme sends at it.
        custom: The name and version of a user's scheme. `parameters` are those of its class.
        asked: `target_rate`, `overhead`, `least_power` and the versions of users' "metrics". They only add
            results, so they are no part of the hash.
    """

    package_version: str
    seed: int
    draws: int
    training_draws: int | None
    trainings: int | None
    drops: int
    channel: dict[str, Any]
    power: dict[str, float]
    method: str
    protocol: str | None
    forwarding: str | None
    budget: str
    source_share: float | None
    time_split: float | str | None
    source_mask: float | str | None
    relay_mask: float | str | None
    mask: dict[str, Any] | None = None
    bits: int | None
    subbands: int | None
    scoring: str | None
    objective: str | None
    trained_target: float | None
    mcs: dict[str, Any] | None
    trained_delay: int | None
    delay: int | None
    index_error_rate: float | None
    estimation_error_db: float | None
    margin_db: float | None
    max_transmissions: int | None
    round_trip: int | None
    bler_target: float | None
    custom: dict[str, Any] | None
    parameters: dict[str, Any]
    selection: str | None
    weights: list[float] | str | None
    link: dict[str, Any] | None
    asked: dict[str, Any]

    def as_json(self) -> dict[str, Any]:
        """The settings as plain values."""
        return {name: getattr(self, name) for name in self.__dataclass_fields__}

    @cached_property
    def key(self) -> str:
        """The hash."""
        text = json.dumps(_canonical(self.as_json() | {"asked": None}), sort_keys=True)
        return hashlib.sha256(text.encode()).hexdigest()[:32]

    @property
    def subcarriers(self) -> int:
        """N."""
        return int(self.channel["subcarriers"])

    @property
    def limits(self) -> Budget:
        """The budget, with its mask."""
        return self._unmasked().masked(**self.mask or {})

    def _unmasked(self) -> Budget:
        """One that is derived from another kind allows the same total."""
        given: Any
        if "snr_db" in self.power:
            given = SumPower.from_snr_db(self.power["snr_db"], self.subcarriers)
        else:
            given = BUDGETS[POWER_FORMS[tuple(self.power)]](*self.power.values())
        if self.source_share is None:
            return SumPower(given.total) if self.budget == "sum" else given
        source, relay = self.source_share * given.total, (1 - self.source_share) * given.total
        return PeakPower(source / 2, relay) if self.budget == "peak" else IndividualPower(source, relay)

    @property
    def harq(self) -> Harq | None:
        """The settings of HARQ, if it is on."""
        return Harq.asked_in(vars(self))

    def column(self, name: str) -> Any:
        """The value for a column of results.csv."""
        if name in self.parameters:
            return self.parameters[name]
        if name == "mcs":
            return self.mcs and self.mcs["name"]
        if name in self.__dataclass_fields__ and name != "power":
            return getattr(self, name)
        argument, link = split_link(name)
        if link and (value := self.channel.get(argument)) is not None:
            return value[link] if isinstance(value, Mapping) else value
        return (self.channel | self.power).get(name)


def _canonical(value: Any) -> Any:
    """So that 3 and 3.0 hash alike, and 0 and -0.0."""
    if isinstance(value, Mapping):
        return {key: _canonical(item) for key, item in value.items()}
    return float(value) + 0.0 if is_number(value) else value
