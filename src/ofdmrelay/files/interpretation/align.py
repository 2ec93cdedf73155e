"""Making the links fit together: the same subcarriers and snapshots, valid values, and a scale."""

import numpy as np

from ofdmrelay.files.interpretation import bins
from ofdmrelay.files.interpretation.links import Link
from ofdmrelay.files.interpretation.sweeps import are_same, band_text
from ofdmrelay.files.interpretation.values import signed_readings
from ofdmrelay.files.options import Options
from ofdmrelay.files.variable import printable, shape_text
from ofdmrelay.model.limits import MAX_MAGNITUDE, check_size
from ofdmrelay.support.errors import InputError

Links = dict[str, Link]

_ABSURD_SNR = 1e-6


def align(links: Links, options: Options) -> None:
    """Change `links` in place, and leave a notice on one for each change that the user did not ask for."""
    _share_numbers(links)
    for link in links.values():
        _select(link, options)
    _match_frequencies(links)
    _match_subcarriers(links)
    if not any(link.nodes for link in links.values()):
        _match_snapshots(links)
    _drop_missing(links)
    for name, link in links.items():
        check_size(f"{link.path}: {name}", *link.gains.shape)
        _check_values(name, link)
    _scale(links, options)
    _warn_of_odd_bins(links)
    _warn_of_odd_levels(links, options)


def _unequal_shapes(links: Links) -> InputError:
    shapes = (f"{name} in {link.path} is {shape_text(link.gains.shape)}" for name, link in links.items())
    return InputError(
        f"the links must have the same shape, but {', '.join(shapes)} (snapshots x subcarriers)"
    )


def _share_numbers(links: Links) -> None:
    """A link without numbers of its own takes those of another that has as many."""
    for link in links.values():
        for other in links.values():
            if other.has_own_numbers and not link.has_own_numbers and len(other.numbers) == len(link.numbers):
                link.numbers, link.has_own_numbers = other.numbers, True


def _select(link: Link, options: Options) -> None:
    wanted = np.ones(len(link.numbers), bool)
    present = f"{link.path} has subcarriers {bins.ranges_text(link.numbers)}"
    if options.keep is not None:
        wanted = bins.in_ranges(link.numbers, options.keep)
        for low, high in options.keep:
            if not bins.in_ranges(link.numbers, ((low, high),)).any():
                named = f"{low} to {high}" if low < high else low
                raise InputError(f"--keep-subcarriers names {named}, but {present}")
    if options.drop:
        wanted &= ~(dropped := bins.in_ranges(link.numbers, options.drop))
        if not dropped.any():
            link.notices.append("--drop-subcarriers names none of its subcarriers")
    if not wanted.any():
        raise InputError(f"no subcarrier is left: {present}")
    link.keep(wanted)


def _match_frequencies(links: Links) -> None:
    swept = [(name, link.path, link.frequencies) for name, link in links.items() if link.frequencies]
    if not all(are_same(swept[0][2], frequencies) for _, _, frequencies in swept[1:]):
        found = "; ".join(f"{name} in {path} has {band_text(band)}" for name, path, band in swept)
        raise InputError(
            f"the links must lie on the same frequencies, but {found}; sweep them alike, or cut "
            "them to the part that they share"
        )


def _match_subcarriers(links: Links) -> None:
    first, *others = links.values()
    if any(set(link.numbers.tolist()) != set(first.numbers.tolist()) for link in others):
        if not any(link.has_own_numbers for link in links.values()):
            raise _unequal_shapes(links)
        ranges = {name: bins.ranges_text(link.numbers) for name, link in links.items()}
        found = "; ".join(f"{name} in {link.path} has {ranges[name]}" for name, link in links.items())
        fault = f"the links must have the same subcarriers, but {found}; --keep-subcarriers picks"
        raise InputError(fault + first.hint)
    for link in others:
        if not np.array_equal(link.numbers, first.numbers):
            link.keep(np.argsort(link.numbers)[np.argsort(np.argsort(first.numbers))])


def _match_snapshots(links: Links) -> None:
    count = min(len(link.gains) for link in links.values())
    if all(len(link.gains) == count for link in links.values()):
        return
    # Separate recordings end when they end; arrays that were saved together differ only by mistake.
    are_captures = any(link.variable.capture for link in links.values())
    if len({link.path for link in links.values()}) == 1 and not are_captures:
        raise _unequal_shapes(links)
    for link in links.values():
        if len(link.gains) > count:
            link.notices.append(
                f"trimmed to the first {count} of its {len(link.gains)} snapshots, to match the others"
            )
            link.gains = link.gains[:count]


def _drop_missing(links: Links) -> None:
    """Drop bins that are NaN in every snapshot. With one snapshot, that takes a NaN on every link."""
    first = next(iter(links.values()))
    by_link = np.array([np.isnan(link.gains).all(axis=0) for link in links.values()])
    missing = by_link.any(axis=0) if len(first.gains) > 1 else by_link.all(axis=0)
    if missing.all():
        return  # left for the check of values, which names the place
    for link, own in zip(links.values(), by_link, strict=True):
        if (own & missing).any():
            numbers = bins.ranges_text(link.numbers[own & missing])
            link.notices.append(f"dropped subcarriers {numbers}, which are NaN or empty in every snapshot")
        link.keep(~np.asarray(missing))


def _check_values(name: str, link: Link) -> None:
    if link.gains.min() >= 0 and link.gains.max() <= MAX_MAGNITUDE:
        return
    wrong = ~((link.gains >= 0) & (link.gains <= MAX_MAGNITUDE))
    snapshot, position = np.unravel_index(np.argmax(wrong), wrong.shape)
    value = link.gains[snapshot, position]
    label = printable(link.variable.saved_as or link.variable.name) or name
    place = f"{label} at {f'snapshot {snapshot}, ' * link.is_batch}subcarrier {link.numbers[position]}"
    if link.nodes:
        place = f"{label} at {link.nodes.place(int(snapshot))}, subcarrier {link.numbers[position]}"
    if link.lines is not None:
        place = f"line {link.lines[snapshot, position]}: {label}"
    if np.isnan(value):
        fault = "is NaN or empty, but gains must be finite numbers; --drop-subcarriers leaves one out"
    elif value < 0:
        readings = signed_readings(link.variable, link.gains)
        fault = f"is {value:g}, but a linear gain cannot be negative; {readings}"
    elif np.isinf(value) and link.unit != "db":
        fault = "is infinite, but gains must be finite numbers"
    else:
        fault = f"is a gain past the limit of {MAX_MAGNITUDE}{'; is it really in dB?' * (link.unit == 'db')}"
    raise InputError(f"{link.path}: {place} {fault}")


def _scale(links: Links, options: Options) -> None:
    means = {name: float(link.gains.mean()) for name, link in links.items()}
    for name, link in links.items():
        setting = options.links[name]
        if setting.noise is not None:
            noise = setting.noise
            link.how.append(f"noise {noise:g}")
        elif setting.mean_snr_db is not None:
            reference = next(iter(links)) if options.common_scale else name
            noise = means[reference] / 10 ** (setting.mean_snr_db / 10)
            if noise == 0:
                raise InputError(
                    f"{link.path}: {reference} is zero throughout, so --mean-snr-db cannot scale it"
                )
            link.how.append(f"scaled for a mean SNR of {setting.mean_snr_db:g} dB on {reference}")
        else:
            if link.unit in ("complex", "amplitude") and not link.variable.capture:
                link.how.append("noise 1")
            continue
        with np.errstate(over="ignore"):
            link.gains = link.gains / noise
        link.is_scaled = True
        _check_values(name, link)


def _warn_of_odd_bins(links: Links) -> None:
    dead = ~np.any([link.gains.any(axis=0) for link in links.values()], axis=0)
    if len(dead) < 8 or dead.all():
        dead[:] = False
    for link in links.values():
        if (high := bins.towering(link.gains)).any():
            link.notices.append(
                f"subcarriers {bins.ranges_text(link.numbers[high])} tower over the rest and will draw "
                "power; if they are DC or junk, give them to --drop-subcarriers"
            )
        if (low := bins.empty(link.gains) | bins.holes(link.gains) | dead).any():
            link.notices.append(
                f"subcarriers {bins.ranges_text(link.numbers[low])} look empty; if they are guards or DC, "
                "give them to --drop-subcarriers"
            )


def _warn_of_odd_levels(links: Links, options: Options) -> None:
    for link in links.values():
        if link.is_scaled and 0 < (mean := link.gains.mean()) < _ABSURD_SNR:
            link.notices.append(
                f"the mean SNR at unit power is absurdly low, about {10 * round(np.log10(mean))} dB; "
                "give the noise power with --noise, or --mean-snr-db, or for absolute coefficients "
                "--noise-figure-db and --subcarrier-spacing"
            )
    if {"complex", "linear"} <= {link.unit for link in links.values()}:
        for name, link in links.items():
            if link.unit == "linear" and options.links[name].unit is None:
                link.notices.append(
                    f"{name} is real, so it counts as gains while another link holds coefficients; "
                    f"--unit {name}=linear confirms, --unit amplitude squares it"
                )
