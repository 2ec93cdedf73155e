"""A [[scheme]] table: how to make the scheme, which keys it has a use for, and their values."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from ofdmrelay.feedback.methods import METHODS, Method, from_class
from ofdmrelay.feedback.objectives import Objective, Outage
from ofdmrelay.feedback.perfect_csi import PAIRINGS, Called
from ofdmrelay.feedback.scheme import Scheme
from ofdmrelay.feedback.settings import TrainingSettings
from ofdmrelay.model.compatibility import refusal
from ofdmrelay.model.forwarding import FORWARDINGS
from ofdmrelay.model.network import checked_weights
from ofdmrelay.study.axes import SCHEME_AXES, plain_axis
from ofdmrelay.study.columns import Columns
from ofdmrelay.study.spec.names import MARK, marked
from ofdmrelay.study.spec.parse import unknown_key
from ofdmrelay.study.spec.tables import BOUND, SchemeTable, Sweep
from ofdmrelay.study.spec.values import as_list, is_cell, plain, refuse_list
from ofdmrelay.support.errors import InputError

CUSTOM = "custom"

# The settings of a scheme, in the order of nesting, each with its value where the spec gives none.
_DEFAULTS = dict.fromkeys(SCHEME_AXES) | {
    "source_share": 0.75,
    "delay": 0,
    "index_error_rate": 0.0,
    "protocol": "enhanced",
    "forwarding": "pair",
    "subbands": 1,
    "scoring": "physical",
    "objective": "rate",
    "mcs": None,
}
# The keys that only some methods take, each with the option of a Method that it needs.
_OPTIONS = {key: key for key in ("bits", "subbands", "scoring")}
_OPTIONS |= {"index_error_rate": "bits", "train_for_delay": "delay"}
_OF_HARQ = ("max_transmissions", "round_trip", "bler_target")
_OF_SENDERS = ("protocol", "forwarding", "objective", "mcs", "delay", "estimation_error_db", *_OF_HARQ)


@dataclass(frozen=True)
class Entry:
    """One scheme of a study. `given_budget` is the kind of budget that the sweep's power is.

    `has_target` says whether the study has a target rate.
    """

    table: SchemeTable
    sweep: Sweep
    given_budget: str
    has_target: bool

    @property
    def users_class(self) -> Any:
        """The subclass of Scheme, if the method is one."""
        return self.table.method if isinstance(self.table.method, type) else None

    @property
    def is_users(self) -> bool:
        """Whether it is a user's class or function."""
        return self.users_class is not None or self.table.function is not None

    @cached_property
    def method(self) -> Method | None:
        """How to make it; None for the bound."""
        if self.users_class is None:
            called = from_class(Called, function=self.table.function, batch=bool(self.table.batch))
            return called if self.is_users else METHODS.get(self.table.method)
        # A class that writes its own feedback takes the sweep's bits, unless it says what its bits are.
        own = (vars(base) for base in self.users_class.__mro__ if base is not Scheme)
        written = {name for names in own for name in names}
        follows = "feedback" in written and "bits" not in written and self.sweep.bits is not None
        return from_class(self.users_class, ("bits",) * (follows or self.table.bits is not None))

    @property
    def options(self) -> tuple[str, ...]:
        """The settings that go to the method."""
        return () if self.method is None else self.method.options

    @property
    def learns(self) -> bool:
        """Whether it needs training draws: for itself, or for the rates that the study names for it."""
        if self.method is None or self.method.learns:
            return self.method is not None
        return self.goal.learns_rates and (self.users_class is not None or self.table.method in PAIRINGS)

    @property
    def budget(self) -> str:
        """The kind of its budget."""
        return self.table.budget or self.given_budget

    @property
    def objective(self) -> str | None:
        """None leaves it to the method. With a target rate, blocks that name no rates are sent at it."""
        forwarding = self.table.forwarding or getattr(self.users_class or Scheme, "forwarding", "")
        if (
            self.has_target
            and self._names_no_rates
            and not refusal(objective=Outage.name, forwarding=forwarding)
        ):
            return self.table.objective or Outage.name
        has_harq = any(getattr(given, key) for given in (self.table, self.sweep) for key in _OF_HARQ)
        needs_rates = self.table.train_for_delay or self.table.mcs or (has_harq and self.method is not None)
        return self.table.objective or ("goodput" if needs_rates else None)

    @property
    def _names_no_rates(self) -> bool:
        if self.users_class is not None:
            return bool(self.users_class.named_rates is Scheme.named_rates)
        return self.is_users or self.table.method in (*PAIRINGS, "quantised-gains")

    def selection(self, points: list[dict[str, Any]]) -> str | None:
        """On these points of the channel: None for one link. Only the optimum can share subcarriers."""
        if "users" not in points[0]:
            if self.table.selection or self.table.weights:
                raise InputError("selection and weights are for a network: give relays or users in [channel]")
            return None
        for point in points:
            checked_weights(self.table.weights, point["users"])
        return self.table.selection or ("subcarrier" if self.table.method == "optimal" else "band")

    @property
    def goal(self) -> Objective:
        """That objective, or the usual one."""
        return TrainingSettings(objective=self.objective).goal

    @cached_property
    def parameters(self) -> dict[str, Any]:
        """The attributes of a user's class that a study can set, with their defaults."""
        names = (name for name in dir(self.users_class) if name[0] != "_" and not hasattr(Scheme, name))
        found = {marked(name): plain(getattr(self.users_class, name)) for name in names}
        taken = {*SchemeTable.model_fields, *Columns().names}
        return {name: v for name, v in found.items() if name not in taken and (v is None or is_cell(v))}

    @cached_property
    def name(self) -> str:
        """The given name, or the method and what is not the default."""
        table = self.table
        words = [self.users_class.__name__ if self.users_class else table.method or CUSTOM]
        words += [
            value
            for key in ("protocol", "forwarding", "objective", "mcs")
            if (value := getattr(table, key)) not in (None, _DEFAULTS[key])
        ]
        words += ["whole band"] * (table.selection == "band")
        if table.weights is not None:
            is_fair = table.weights == "fair"
            words += ["fair" if is_fair else f"weights {':'.join(f'{w:g}' for w in table.weights)}"]
        words += [f"{self.budget} budgets"] * (self.budget != self.given_budget)
        words += [
            axis.describe(value)
            for key, axis in SCHEME_AXES.items()
            if (value := getattr(table, key)) is not None
        ]
        words += [plain_axis(key.removeprefix(MARK)).describe(value) for key, value in table.others.items()]
        words += [f"{table.subbands} subbands"] * ((table.subbands or 1) > 1)
        words += ["paper's scoring"] * (table.scoring == "paper")
        words += ["trained for the delay"] * bool(table.train_for_delay)
        return table.name or ", ".join(words)

    @cached_property
    def unused(self) -> dict[str, str]:
        """The keys that mean nothing to this scheme, each with what does use it."""
        unused = {}
        if self.budget == "sum" or self.given_budget != "sum":
            unused["source_share"] = 'budget = "individual" or "peak", as a share of snr_db or power'
        for key, option in _OPTIONS.items():
            if option not in self.options:
                users = (name for name, method in METHODS.items() if option in method.options)
                unused[key] = f"the methods {', '.join(users)}"
        kind = FORWARDINGS[self.table.forwarding or Scheme.forwarding]
        splits = kind.uses_relay and not refusal(forwarding=kind.name, time_split=True)
        if self.method is not None and not (splits and "time_split" in self.options):
            unused["time_split"] = f'{BOUND}, and the solvers and codebooks with forwarding = "block"'
        if getattr(self.users_class, "bits", None) is not None:
            unused.pop("index_error_rate", None)
        if self.table.mcs is None:
            unused["margin_db"] = "a scheme with mcs"
        if self._names_no_rates:
            unused["bler_target"] = "a scheme whose feedback names its rates"
        if self.method is None:
            unused |= dict.fromkeys(_OF_SENDERS, f"schemes, and {BOUND} holds whatever the senders do")
        if not self.learns:
            unused["trainings"] = "a scheme that learns"
        if not self.is_users:
            unused["version"] = "a function or a class given from Python"
        if self.table.function is None:
            unused["batch"] = "a function given from Python"
        return unused

    def follows(self, key: str) -> bool:
        """Whether it takes this key's values from the sweep."""
        usable = key in self.parameters or (key in SCHEME_AXES and key not in self.unused)
        return usable and (vars(self.table) | self.table.others).get(key) is None

    def values(self) -> dict[str, list[Any]]:
        """The values of each of its parameters and settings."""
        own, swept = vars(self.table) | self.table.others, vars(self.sweep) | self.sweep.others
        values = {}
        stated = {key: getattr(self.users_class or Scheme, key) for key in ("protocol", "forwarding")}
        for key, default in (self.parameters | _DEFAULTS | stated).items():
            given = own.get(key) if own.get(key) is not None else swept.get(key)
            values[key] = (
                [None] if key in self.unused else [default] if given is None else as_list(key, given)
            )
        return values

    def check(self) -> None:
        """Refuse keys that are missing, unknown, or of no use."""
        table = self.table
        for key, value in table.others.items():
            if key not in self.parameters:
                raise InputError(self._not_a_parameter(key))
            refuse_list(key, value)
        if table.function is None and table.method is None:
            raise InputError('method is missing; write, for instance, method = "optimal"')
        if table.function is not None and (table.method or not table.name or not table.version):
            raise InputError("a scheme with a function needs a name and a version, and no method")
        if self.is_users and not table.version:
            raise InputError('a class needs a version, such as "1"; change it whenever the class changes')
        for key, user in self.unused.items():
            if getattr(table, key) is not None:
                raise InputError(f"{key} is only for {user}")
        if table.mcs is not None and "mcs" not in self.options and not self.goal.names_rates:
            raise InputError('mcs gives a goodput, so it does not go with objective = "rate"')
        if "bits" in self.options and table.bits is None and self.sweep.bits is None:
            raise InputError(f"method {table.method} needs bits, here or in [sweep]")
        if self.budget not in ("sum", self.given_budget) and self.given_budget != "sum":
            raise InputError(f'budget must be "{self.given_budget}", as in [sweep], or "sum" for their total')
        for key, values in self.values().items():
            if wrong := [value for value in values if value is not None and not is_cell(value)]:
                raise InputError(f"{key} must be a finite number, text, true or false, not {wrong[0]!r}")

    def _not_a_parameter(self, key: str) -> str:
        if self.users_class and hasattr(self.users_class, key):
            return (
                f"{key} cannot be set: a parameter is a public class attribute that is a number, text or "
                "None, and has not the name of a column of results.csv"
            )
        return unknown_key(key, [*SchemeTable.model_fields, *self.parameters])
