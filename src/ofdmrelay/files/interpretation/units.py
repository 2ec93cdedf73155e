"""A channel's subcarrier spacing, and whether its gains are per watt: from its files and from the options."""

import math
import re

from ofdmrelay.files.interpretation.links import Link
from ofdmrelay.files.names import WATTS, power_unit
from ofdmrelay.files.options import Options
from ofdmrelay.files.variable import Variable
from ofdmrelay.model.limits import MAX_SPACING
from ofdmrelay.model.units import Units, check_units
from ofdmrelay.support.errors import InputError

SPACING, PER_WATT = "subcarrier_spacing_hz", "per_watt"

_ENTRY = re.compile("subcarrierspacinghz|perwatt")  # also as "Subcarrier spacing (Hz)"
_LIKELY_NORMALISED = 0.1  # a mean |h|² that no radio link has


def unit_entries(units: Units) -> dict[str, float]:
    """What a written file says about units; `stated_units` reads it back."""
    entries = {SPACING: units.subcarrier_spacing, PER_WATT: int(units.per_watt)}
    return {name: value for name, value in entries.items() if value}


def stated_units(link: Variable, variables: list[Variable]) -> tuple[Units, list[str]]:
    """The units that the entries beside a link state, and a notice for each entry that cannot be used."""
    values, notices = {}, []
    for entry in variables:
        found = _ENTRY.match(re.sub(r"[\W_]+", "", entry.leaf.lower()))
        if found and entry.group == link.group:
            name = PER_WATT if found[0] == "perwatt" else SPACING
            value = _only_value(entry)
            if value in (0, 1) if name == PER_WATT else 0 < value <= MAX_SPACING:
                values[name] = value
            else:
                wanted = "0 or 1" if name == PER_WATT else "one spacing in Hz"
                notices.append(f"{name} is not used, since it is not {wanted} throughout")
    return check_units(values.get(SPACING), bool(values.get(PER_WATT))), notices


def settle_units(links: dict[str, Link], options: Options) -> Units:
    """The units of the whole channel. Call it before the links are scaled."""
    spacings = {str(link.path): link.units.subcarrier_spacing for link in links.values()}
    spacings["--subcarrier-spacing"] = options.subcarrier_spacing
    known = {place: spacing for place, spacing in spacings.items() if spacing is not None}
    if len(set(known.values())) > 1:
        found = " and ".join(f"{spacing:g} Hz by {place}" for place, spacing in known.items())
        raise InputError(f"a channel has one subcarrier spacing, but it is {found}")
    spacing = next(iter(known.values()), None)
    for name, link in links.items():
        _over_sent_power(link, options.links[name].sent_power, options)
    if options.noise_figure_db is not None:
        for link in links.values():
            _check_absolute(link, options.noise_figure_db)
        return Units(spacing, per_watt=True)
    rescaled = any(link.noise is not None or link.mean_snr_db is not None for link in options.links.values())
    per_watt = not rescaled and all(link.units.per_watt for link in links.values())
    for link in links.values():
        if link.units.per_watt and per_watt:
            link.how.append("per watt")
        elif link.units.per_watt:
            cause = "they were scaled" if rescaled else "another link's are not"
            link.notices.append(f"its gains do not count as per watt, since {cause}")
    return Units(spacing, per_watt)


def _over_sent_power(link: Link, sent: float | None, options: Options) -> None:
    """Received powers become path gains. Without `sent` they keep their unit, which --noise must share."""
    unit, label = power_unit(link.variable.name), link.variable.label
    if sent and unit:
        link.gains = link.gains * (WATTS[unit] / sent)
        link.how.append(f"received in {unit} of {sent:g} W sent")
    elif sent:
        advice = link.variable.advice("power_dbm", "power_dbw", "power_mw", "power_w")
        raise InputError(f"{link.path}: --sent-power needs received powers and their unit; give {advice}")
    elif unit and options.noise_figure_db is not None:
        raise InputError(f"{link.path}: {label} holds powers; say what was sent, as in --sent-power 1W")


def _check_absolute(link: Link, figure_db: float) -> None:
    """A noise figure turns path gains into gains per watt, and would make nonsense of anything else."""
    fault = None
    if link.units.per_watt:
        fault = "its gains are per watt already, with the noise in them"
    elif link.variable.capture:
        fault = f"this {link.kind} does not say what power was sent"
    if fault:
        raise InputError(f"{link.path}: --noise-figure-db is for absolute coefficients, but {fault}")
    link.how.append(f"per watt at a noise figure of {figure_db:g} dB")
    if link.gains.size and link.gains.mean() > _LIKELY_NORMALISED:
        link.notices.append("it has almost no path loss, but --noise-figure-db takes it to hold all of it")


def _only_value(entry: Variable) -> float:
    """The number that an entry or a whole column holds; NaN if there is no such number."""
    try:
        values = entry.load().ravel()
    except InputError:
        return math.nan
    is_one = values.dtype.kind in "biuf" and values.size and (values == values[0]).all()
    return float(values[0]) if is_one else math.nan
