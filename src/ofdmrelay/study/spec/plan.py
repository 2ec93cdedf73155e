"""From a spec to the list of its results, with every check that needs no work."""

import itertools
import math
import re
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ofdmrelay.fading.path_loss import varies_by_drop
from ofdmrelay.feedback.methods import Method
from ofdmrelay.feedback.objectives import Outage, Rate
from ofdmrelay.feedback.perfect_csi import EXACT_METHODS
from ofdmrelay.feedback.scheme import Scheme
from ofdmrelay.feedback.settings import CODEBOOK_METHODS, TrainingSettings
from ofdmrelay.files.masks import is_file, with_masks
from ofdmrelay.files.mcs import named_or_read
from ofdmrelay.link.retransmission import Harq
from ofdmrelay.link.simulate import Symbols
from ofdmrelay.model.compatibility import check_together, refusal
from ofdmrelay.model.mcs import TABLES, table_record, with_margin
from ofdmrelay.model.phases import EQUAL_SHARE, split_kind
from ofdmrelay.model.units import read_rate
from ofdmrelay.solver.network.sharing import check_size
from ofdmrelay.study.axes import POWER_AXES, SCHEME_AXES
from ofdmrelay.study.columns import Columns
from ofdmrelay.study.spec.channels import Channels, generator_keys, open_channels, without_flags
from ofdmrelay.study.spec.names import LATER_METRICS, MARK
from ofdmrelay.study.spec.parse import Origin, unknown_key
from ofdmrelay.study.spec.schemes import CUSTOM, Entry
from ofdmrelay.study.spec.settings import BUDGETS, POWER_FORMS, Settings
from ofdmrelay.study.spec.shown import check_plot
from ofdmrelay.study.spec.tables import Spec, Sweep
from ofdmrelay.study.spec.values import MAX_ROWS, as_list
from ofdmrelay.support.errors import InputError, InputWarning
from ofdmrelay.support.version import __version__


@dataclass(frozen=True)
class Case:
    """One row of the results. `method.make` takes `training`; `name_rates` may then finish the scheme."""

    name: str
    look: dict[str, str | None]  # its panel and colour
    settings: Settings
    method: Method | None
    training: TrainingSettings
    metrics: dict[str, Callable[..., Any]]
    name_rates: Callable[..., Scheme] | None

    @property
    def shared_training(self) -> str:
        """Equal for the cases of a task that can use the same trained scheme."""
        own = self.settings
        return repr((own.custom, self.training, own.mcs, own.training_draws, own.trainings, own.weights))


@dataclass(frozen=True)
class Plan:
    """A study that is ready to run."""

    spec: Spec
    cases: list[Case]
    channels: Channels
    columns: Columns


def make_plan(spec: Spec, origin: Origin) -> Plan:
    """Every scheme at every point, in the order of results.csv."""
    form = tuple(name for name in POWER_AXES if getattr(spec.sweep, name) is not None)
    entries = [
        Entry(table, spec.sweep, POWER_FORMS.get(form, "sum"), spec.target_rate is not None)
        for table in spec.scheme
    ]
    _check_schemes(entries, origin)
    parameters = _check_sweep(spec, entries, origin)
    if form not in POWER_FORMS:
        ways = ", ".join(" with ".join(keys) for keys in POWER_FORMS)
        found = " and ".join(form) or "none"
        raise origin.error(("sweep", *form[:1]), f"give the power as one of {ways}; found {found}")
    if spec.link is not None:
        with origin.at("link"):
            Symbols(**spec.link.model_dump())
    looks_back = any(any(entry.values()["delay"]) for entry in entries)
    channels = open_channels(spec, origin, any(entry.learns for entry in entries), looks_back)
    columns = Columns(channels.swept, parameters, _metric_names(spec, origin), channels.units.per_watt)
    if len(added := [*channels.swept, *parameters, *columns.users_metrics]) > len(set(added)):
        raise origin.error((), f"{max(added, key=added.count)} names two columns; rename one of yours")
    if spec.overhead is not None and channels.units.subcarrier_spacing is None:
        raise origin.error(("overhead",), "overhead is for Mbit/s, which need a subcarrier_spacing")
    if spec.least_power and (spec.target_rate is None or "relays" in channels.points[0]):
        raise origin.error(("least_power",), "least_power needs a target_rate, and a single link")
    with origin.at("sweep"), without_flags():
        points = list(itertools.product(_powers(spec.sweep, form, channels), channels.points))
    with origin.at("target_rate"):
        for channel in channels.points:
            _target_rate(spec, channel)
    cases: list[Case] = []
    for index, entry in enumerate(entries):
        with origin.at("scheme", index):
            cases += _cases(entry, points, spec, channels, origin)
    with origin.at("plot"):
        check_plot(spec, columns, [case.settings for case in cases])
    if spec.target_rate is not None:
        _warn_of_other_objectives(cases)
    return Plan(spec, cases, channels, columns)


def group_cases(cases: Iterable[Case]) -> list[list[Case]]:
    """Tasks: the cases that share draws, protocol and budget. Those that share a training are neighbours."""
    tasks: dict[str, dict[str, list[Case]]] = defaultdict(lambda: defaultdict(list))
    for case in cases:
        own = case.settings
        tasks[repr((own.channel, own.seed, own.draws, own.drops, own.limits, own.protocol))][
            case.shared_training
        ].append(case)
    return [list(itertools.chain(*task.values())) for task in tasks.values()]


def _check_schemes(entries: list[Entry], origin: Origin) -> None:
    names: list[str] = []
    for index, entry in enumerate(entries):
        with origin.at("scheme", index):
            entry.check()
            if entry.name in names:
                raise InputError(f"name {entry.name!r} is taken by scheme {names.index(entry.name) + 1}")
        names.append(entry.name)


def _check_sweep(spec: Spec, entries: list[Entry], origin: Origin) -> tuple[str, ...]:
    """Refuse a key that nothing uses, and too many rows. Return the users' parameters that are set."""
    swept = {
        key: values for key, values in (vars(spec.sweep) | spec.sweep.others).items() if values is not None
    }
    parameters = [name for entry in entries for name in entry.parameters]
    arguments, points = generator_keys(spec), 1
    for key, values in swept.items():
        with origin.at("sweep", key):
            if key not in (known := [*Sweep.model_fields, *arguments, *parameters]):
                raise InputError(unknown_key(key, known))
            if key in arguments and key in parameters:
                raise InputError(f"{key} is an argument of the generator and a scheme's parameter too")
            if key not in (*SCHEME_AXES, *parameters):
                points *= len(as_list(key, values))
            elif not any(entry.follows(key) for entry in entries):
                raise InputError(f"{key} is swept, but each scheme has its own or no use for it")
    if (rows := points * sum(math.prod(map(len, entry.values().values())) for entry in entries)) > MAX_ROWS:
        raise origin.error(("sweep",), f"the sweep has {rows} rows, past the limit of {MAX_ROWS}")
    given = {*swept, *(key for entry in entries for key in entry.table.others)}
    return tuple(name.removeprefix(MARK) for name in dict.fromkeys(parameters) if name in given)


def _metric_names(spec: Spec, origin: Origin) -> tuple[str, ...]:
    taken = {*Columns().names, "key", "panel", "colour", "blocks", "distribution"}
    taken -= {name + end for name in LATER_METRICS for end in ("", "_low", "_high")}
    for index, metric in enumerate(spec.metric):
        own = {metric.name + end for end in ("", "_low", "_high")}
        if not re.fullmatch(r"[^\W\d_]\w*", metric.name) or own & taken:
            cause = f"name {metric.name!r} must be a new column's: letters, digits and _, and not in use"
            raise origin.error(("metric", index), cause)
        taken |= own
    return tuple(metric.name for metric in spec.metric)


def _powers(sweep: Sweep, form: tuple[str, ...], channels: Channels) -> list[dict[str, float]]:
    if sweep.snr_db is None:
        if len({power.has_unit for key in form for power in getattr(sweep, key) if power.value}) > 1:
            raise InputError(f"{' and '.join(form)}: give a unit with every power, or with none")
        values = [
            as_list(key, [power.on(channels.units, key) for power in getattr(sweep, key)]) for key in form
        ]
    elif channels.units.per_watt:
        raise InputError(
            'snr_db is for gains of unit mean, but these are per watt; give source_peak = "23 dBm" '
            "with relay_peak, or power"
        )
    else:
        values = [sweep.snr_db]
    return [dict(zip(form, power, strict=True)) for power in itertools.product(*values)]


def _cases(entry: Entry, points: list[Any], spec: Spec, channels: Channels, origin: Origin) -> Iterator[Case]:
    table, axes = entry.table, entry.values()
    if (delay := max(delay or 0 for delay in axes["delay"])) > channels.longest_delay:
        raise InputError(
            f"delay {delay} looks back past the {channels.longest_delay} snapshots before the test ones"
            if channels.measured is not None
            else 'delay needs a time series: a file, or model = "tdl" with doppler and snapshot_interval'
        )
    mcs = None
    if table.mcs is None and table.read_as is not None:
        raise InputError("read_as names the columns of the file in mcs; those of a channel go in [channel]")
    if table.mcs is not None:
        with without_flags():
            named = table.mcs if table.mcs.lower() in TABLES else origin.path(table.mcs)
            mcs = named_or_read(named, "mcs", table.read_as)
        axes["mcs"] = [table_record(mcs)]
    asked = {"target_rate": spec.target_rate, "overhead": spec.overhead}
    asked["least_power"] = spec.least_power or None
    asked |= {f"metric {metric.name}": metric.version for metric in spec.metric}
    shared: dict[str, Any] = {
        "package_version": __version__,
        "seed": spec.seed,
        "draws": channels.draws,
        "drops": spec.drops or 1,
        "training_draws": channels.training_draws if entry.learns else None,
        "trainings": table.trainings or 1 if entry.learns else None,
        "method": CUSTOM if entry.is_users else table.method,
        "budget": entry.budget,
        "selection": entry.selection(channels.points),
        "weights": table.weights,
        "custom": {"name": entry.name, "version": table.version} if entry.is_users else None,
        "link": None if spec.link is None or entry.method is None else spec.link.model_dump(),
        "asked": {name: value for name, value in asked.items() if value is not None},
    }
    look = {"panel": table.panel, "colour": table.colour}
    metrics = {metric.name: metric.function for metric in spec.metric}
    for values in itertools.product(*axes.values()):
        own = dict(zip(axes, values, strict=True))
        parameters = {name.removeprefix(MARK): own.pop(name) for name in entry.parameters}
        own["trained_delay"] = own["delay"] if table.train_for_delay else None
        if harq := Harq.asked_in(own):
            own |= vars(harq)
            if not channels.longest_delay and any(map(varies_by_drop, channels.points)):
                raise InputError("HARQ with shadowing or a drawn line of sight needs a time series")
            harq.check_length(channels.draws // max(shared["drops"], shared["trainings"] or 1))
        _check_together(entry, own, shared)
        training = TrainingSettings(
            **{name: own[name] for name in ("bits", "subbands", "scoring") if name in entry.options},
            protocol=own["protocol"],
            method=shared["method"],
            seed=spec.seed,
            objective=entry.objective,
            forwarding=own["forwarding"],
            time_split=own["time_split"] or EQUAL_SHARE,
            mcs=mcs and with_margin(mcs, own["margin_db"]),
            delay=own["trained_delay"] or 0,
            parameters=parameters,
        )
        for power, channel in points:
            if shared["selection"] == "subcarrier":
                check_size(own["forwarding"], channel["relays"], channel["users"], channel["subcarriers"])
            target = _target_rate(spec, channel) if entry.objective == Outage.name else None
            made, name_rates = replace(training, target_rate=target), None
            if entry.method is not None:
                draws = shared["training_draws"] or 0
                made = entry.method.check(made.with_objective(), channel["subcarriers"], draws, 0)
                own["objective"] = made.objective
                is_plain = not (mcs or made.delay or own["index_error_rate"] or made.subbands > 1)
                if entry.method.name_rates and is_plain:
                    name_rates = entry.method.name_rates if made.goal.names_rates else None
                    made = replace(made, objective=Rate.name)
            point = {"parameters": parameters, "power": power, "channel": channel, "trained_target": target}
            settings = _with_mask(Settings(**shared, **own, **point), channels, origin)
            yield Case(entry.name, look, settings, entry.method, made, metrics, name_rates)


def _with_mask(settings: Settings, channels: Channels, origin: Origin) -> Settings:
    given = {name: getattr(settings, name) for name in ("source_mask", "relay_mask")}
    if set(given.values()) == {None}:
        return settings
    given = {name: str(origin.path(text)) if is_file(text) else text for name, text in given.items()}
    units = channels.units._replace(subcarrier_spacing=settings.channel.get("subcarrier_spacing"))
    with without_flags():
        mask = with_masks(settings.limits, given, settings.subcarriers, units).mask
    assert mask is not None
    return replace(
        settings, mask={sender: np.array(levels).tolist() for sender, levels in mask.given().items()}
    )


def _target_rate(spec: Spec, channel: dict[str, Any]) -> float | None:
    """In bit/s/Hz, at one point of the channel."""
    if spec.target_rate is None:
        return None
    return read_rate("target_rate", spec.target_rate, channel.get("subcarrier_spacing"), spec.overhead or 0.0)


def _warn_of_other_objectives(cases: list[Case]) -> None:
    """Of each scheme whose outage is higher than it need be. With prompt and perfect CSI it is not."""
    advice = {}
    for case in cases:
        own = case.settings
        is_exact = own.method in EXACT_METHODS and not own.delay and own.estimation_error_db is None
        if case.method is not None and own.trained_target is None and not is_exact:
            needs_blocks = refusal(objective=Outage.name, forwarding=own.forwarding)
            advice[case.name] = ' and forwarding = "block" or "none"' * bool(needs_blocks)
    for name, more in advice.items():
        warnings.warn(
            f"the scheme {name!r} was not trained for target_rate, so its outage may be far higher than it "
            f'need be; give it objective = "outage"{more}',
            InputWarning,
            stacklevel=1,
        )


def _check_together(entry: Entry, own: dict[str, Any], shared: dict[str, Any]) -> None:
    same = (
        "protocol",
        "forwarding",
        "scoring",
        "objective",
        "mcs",
        "delay",
        "trained_delay",
        "index_error_rate",
    )
    check_together(
        **{name: own[name] for name in same},
        method=shared["method"],
        selection=shared["selection"],
        network=shared["selection"],
        budget=BUDGETS[entry.budget].__name__,
        subbands=(own["subbands"] or 1) - 1,
        feedback="index_error_rate" not in entry.unused and "limited",
        estimation_error=own["estimation_error_db"] is not None,
        link=shared["link"],
        symbols=shared["link"],
    )
    kinds = dict.fromkeys(CODEBOOK_METHODS, "codebook") | {"quantised-gains": "quantised gains"}
    check_together(
        **{name: own[name] for name in ("protocol", "forwarding") if not entry.is_users},
        method=shared["method"],
        scheme=kinds.get(shared["method"]),
        time_split=split_kind(own["time_split"]),
        mask=(own["source_mask"], own["relay_mask"]) != (None, None),
    )
    of_harq = {name: own[name] for name in ("forwarding", "protocol", "bler_target")}
    of_harq |= dict.fromkeys(("selection", "network"), shared["selection"])
    check_together(harq=own["max_transmissions"], objective=entry.objective, **of_harq)
