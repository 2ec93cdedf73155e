"""The options of reading, checked. Each may be text, as the command line has it, or a plain value."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

import numpy as np

from ofdmrelay.files.names import LINK_ROLES, MCS_ROLES, ROLES, words_of
from ofdmrelay.model.channel import LINKS
from ofdmrelay.model.limits import MAX_SUBCARRIERS
from ofdmrelay.model.units import link_noise_watts, read_power, typed_spacing
from ofdmrelay.support.checks import choice, flag_of, number, positive, whole
from ofdmrelay.support.errors import InputError

Setting = TypeVar("Setting")
ReadAs = Mapping[str, str] | str | Iterable[str] | None
Ranges = tuple[tuple[int, int], ...]

LONE_LINK = "link"  # the name of one link that is only looked at; it takes the options of sd
UNITS = ("linear", "db", "amplitude")
CHIPS = ("4339", "43455c0", "4358", "4366c0")

_PHYSICAL = ("subcarrier_spacing", "noise_figure_db", "relay_noise_figure_db")
_FOR_LINK = re.compile(r"(?:^|[,;\s])\s*(\w+)\s*=")
_NAME_AND_ROLE = re.compile(r"\s*(?:(.*?)=)?([^=,]+)(?:,|$)")
_RANGE = re.compile(r"(-?\d{1,15})(?:\s*(?:-|\.\.)\s*(-?\d{1,15}))?")


@dataclass(frozen=True)
class LinkOptions:
    """The options that may differ from link to link."""

    subcarrier_axis: int | None = None
    snapshot_axis: tuple[int, ...] | None = None
    antenna: tuple[int, ...] | None = None
    complex_axis: int | None = None
    subcarriers: int | None = None
    unit: str | None = None
    sent_power: float | None = None
    noise: float | None = None
    mean_snr_db: float | None = None
    progress: bool | None = None


@dataclass(frozen=True)
class Options:
    """All the options. `common_scale` says that one mean SNR was given, for sd, and the others follow it."""

    links: dict[str, LinkOptions]
    common_scale: bool
    read_as: dict[str, str]
    link_axis: int | None
    network: bool
    keep: Ranges | None
    drop: Ranges | None
    decimal: str | None
    chip: str | None
    subcarrier_spacing: float | None
    noise_figure_db: float | None
    progress: bool


def check_options(given: Mapping[str, Any]) -> Options:
    """From the keyword arguments of `read_channel`."""
    checks: dict[str, Callable[[str, Any], Any]] = {
        "subcarrier_axis": _axis,
        "snapshot_axis": partial(_list, _axis),
        "antenna": partial(_list, lambda flag, value: whole(flag, _typed(value, int))),
        "complex_axis": _axis,
        "subcarriers": lambda flag, value: whole(flag, _typed(value, int), 1, MAX_SUBCARRIERS),
        "unit": lambda flag, value: choice(flag, str(value).lower(), UNITS),
        "sent_power": lambda flag, value: positive(flag, read_power(flag, value).value),
        "progress": lambda _, value: bool(value),
        "noise": lambda flag, value: positive(flag, _typed(value, float)),
        "mean_snr_db": lambda flag, value: number(flag, _typed(value, float), -900, 900),
    }
    settings = {name: for_links(flag_of(name), given.get(name), check) for name, check in checks.items()}
    spacing, figure, relay_figure = (_typed(given.get(name), float) for name in _PHYSICAL)
    spacing = None if spacing is None else typed_spacing(spacing)
    if (figure, relay_figure) != (None, None):
        if settings["noise"] or settings["mean_snr_db"]:
            raise InputError("--noise-figure-db sets the noise, so it goes with no --noise or --mean-snr-db")
        if spacing is None or figure is None:
            raise InputError("the receivers' noise needs --noise-figure-db and --subcarrier-spacing")
        settings["noise"] = dict(zip(LINKS, link_noise_watts(spacing, figure, relay_figure), strict=True))
    links = {link: LinkOptions(**{name: settings[name].get(link) for name in checks}) for link in LINKS}
    if any(link.noise is not None and link.mean_snr_db is not None for link in links.values()):
        raise InputError("give --noise or --mean-snr-db for a link, not both")

    def single(name: str, check: Callable[[str, Any], Setting]) -> Setting | None:
        return None if given.get(name) is None else check(flag_of(name), given[name])

    return Options(
        links | {LONE_LINK: links["sd"]},
        common_scale=given.get("mean_snr_db") is not None and _by_link(given["mean_snr_db"]) is None,
        read_as=check_roles(given.get("read_as")),
        link_axis=single("link_axis", _axis),
        network=bool(given.get("network")),
        keep=single("keep_subcarriers", _ranges),
        drop=single("drop_subcarriers", _ranges),
        decimal=single("decimal", _decimal),
        chip=single("chip", lambda flag, value: choice(flag, str(value).lower(), CHIPS)),
        subcarrier_spacing=spacing,
        noise_figure_db=figure,
        progress=bool(given.get("progress")),
    )


def check_roles(value: object, of_mcs: bool = False) -> dict[str, str]:
    """The role of each name, from a mapping, or from texts such as "IL (dB)=loss_db,run=unused"."""
    known = MCS_ROLES if of_mcs else ROLES
    spellings = {words_of(role): role for role in (known if of_mcs else ROLES + LINK_ROLES)}
    return {
        name: spellings.get(words_of(role)) or choice(f"the role of {name!r} in --read-as", role, known)
        for name, role in named_roles(value)
    }


def named_roles(value: object) -> list[tuple[str, str]]:
    """The names and roles in the value of --read-as, unchecked."""
    if isinstance(value, Mapping):
        return [(str(name).strip(), str(role)) for name, role in value.items()]
    texts = map(str, [] if value is None else [value] if isinstance(value, str) else _items(value))
    pairs = (pair for text in texts for pair in _NAME_AND_ROLE.findall(text) or [("", text)])
    return [(name.strip(), role.strip()) for name, role in pairs]


def for_links(flag: str, value: object, check: Callable[[str, Any], Setting]) -> dict[str, Setting]:
    """A setting by link, from one value, a mapping, or text such as "sd=1,sr=1,rd=0"."""
    if value is None:
        return {}
    pairs = _by_link(value)
    if pairs is None:
        return dict.fromkeys(LINKS, check(flag, value))
    names = [name for name, _ in pairs]
    if not set(names) <= set(LINKS) or len(set(names)) < len(names):
        raise InputError(f"{flag} takes one value, or one for each link as in sd=X,sr=Y,rd=Z; not {value!r}")
    return {name: check(f"{flag} of {name}", setting) for name, setting in pairs}


def _by_link(value: object) -> list[tuple[Any, Any]] | None:
    if isinstance(value, Mapping):
        return list(value.items())
    if not isinstance(value, str) or "=" not in value:
        return None
    lead, *parts = _FOR_LINK.split(value.strip())
    pairs = [(name.lower(), text.strip()) for name, text in zip(parts[::2], parts[1::2], strict=True)]
    return [(lead, ""), *pairs] if lead else pairs


def _typed(value: object, kind: Callable[[str], object]) -> Any:
    """Text as a number if it is one; the check that follows words the refusal."""
    try:
        return kind(value) if isinstance(value, str) else value
    except ValueError:
        return value


def _axis(flag: str, value: object) -> int:
    return whole(flag, _typed(value, int), -64, 64)


def _items(value: object) -> list[Any]:
    if isinstance(value, str):
        return [] if value.strip().lower() == "none" else [item.strip() for item in value.split(",")]
    if isinstance(value, np.ndarray):
        return value.ravel().tolist()
    return list(value) if isinstance(value, Iterable) else [value]


def _list(check: Callable[[str, Any], int], flag: str, value: object) -> tuple[int, ...]:
    return tuple(check(flag, item) for item in _items(value))


def _ranges(flag: str, value: object) -> Ranges:
    ranges = []
    for item in _items(value):
        match = _RANGE.fullmatch(str(item))
        if match is None or int(match[1]) > int(match[2] or match[1]):
            raise InputError(f"{flag} takes numbers and rising ranges, as in 2-26,38-63; not {item!r}")
        ranges.append((int(match[1]), int(match[2] or match[1])))
    return tuple(ranges)


def _decimal(flag: str, value: object) -> str:
    if value not in (".", ","):
        raise InputError(f"{flag} must be '.' or ',', not {value!r}")
    return str(value)
