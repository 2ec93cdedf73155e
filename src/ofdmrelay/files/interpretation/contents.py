"""One open file: its variables, and the steps from one of them to a link."""

import dataclasses
from collections.abc import Iterator
from functools import cache
from pathlib import Path

import numpy as np

from ofdmrelay.files.formats.detect import MATLAB, OCTAVE, read_file
from ofdmrelay.files.formats.file import File
from ofdmrelay.files.interpretation import choose
from ofdmrelay.files.interpretation.axes import find_axes
from ofdmrelay.files.interpretation.bands import to_band
from ofdmrelay.files.interpretation.combine import join_halves, stack_members
from ofdmrelay.files.interpretation.links import Link, clean_capture
from ofdmrelay.files.interpretation.nodes import fold_tables
from ofdmrelay.files.interpretation.own_files import NETWORK_FORMAT, own_format, own_layout
from ofdmrelay.files.interpretation.paths import find_paths, is_along
from ofdmrelay.files.interpretation.pivot import find_grid, frequencies_beside, index_columns, numbers_beside
from ofdmrelay.files.interpretation.roles import ask_about, with_roles
from ofdmrelay.files.interpretation.sweeps import edge_notice, swept_values, without_frequencies
from ofdmrelay.files.interpretation.tables import join_columns, split_by_link
from ofdmrelay.files.interpretation.units import stated_units
from ofdmrelay.files.interpretation.values import UNIT_WORDS, find_unit, pair_parts, to_gains
from ofdmrelay.files.names import is_gain, is_noise, meaning
from ofdmrelay.files.options import LinkOptions, Options
from ofdmrelay.files.variable import Variable, check_entries, printable
from ofdmrelay.model.limits import MAX_SUBCARRIERS, check_size
from ofdmrelay.support.errors import InputError


class Contents:
    """The variables of a file. Its errors do not name the file."""

    def __init__(self, path: Path, options: Options) -> None:
        self.path, self.options = path, options
        self.kind, self._as_read = read_file(File(path, options))
        self.is_network = options.network or own_format(self._as_read) == NETWORK_FORMAT
        self._join()
        self._grid = cache(find_grid)

    def _join(self) -> None:
        """A role can be that of a part, such as a column, or of the whole that parts make."""
        parts, left = with_roles(own_layout(self._as_read), self.options.read_as)
        parts, self.nodes = fold_tables(split_by_link(parts), self.is_network)
        wholes = stack_members(join_halves(join_columns(parts)))
        self.variables, self.unmatched = with_roles(wholes, left)

    def within(self, name: str | None, links: list[str]) -> list[Variable]:
        """The variables under `name`. A large struct or cell is opened only if `links` may lie in it."""
        if closed := [variable for variable in self._as_read if variable.members]:
            if name is None:
                is_found = all(any(choose.is_exactly(v, link) for v in self.variables) for link in links)
            else:
                is_found = any(variable.members is None for variable in choose.called(self.variables, name))
                closed = [variable for variable in closed if name.startswith(variable.name)] or closed
            if not is_found:
                opened = {variable: variable.members() for variable in closed if variable.members}
                self._as_read = [part for whole in self._as_read for part in opened.get(whole, [whole])]
                self._join()
        return choose.within(self.variables, name)

    def link(self, variable: Variable, options: LinkOptions, unknown: list[Variable]) -> Link:
        """Load `variable`, and make gains of it. `unknown` are the numbers beside it that have no role."""
        variable = variable.but(from_matlab=self.kind in (MATLAB, OCTAVE))
        if not variable.numeric:
            variable.load()  # raises the reader's own reason, if it has one
            raise InputError(f"{variable.label} must hold numbers")
        if meaning(variable.leaf).part and (meaning(variable.leaf).exact or unknown):
            raise InputError(f"{variable.label} is half of a complex number, and the other half is missing")
        units, doubts = stated_units(variable, self.variables)
        spacing = self.options.subcarrier_spacing or units.subcarrier_spacing
        variable, options = self._over_subcarriers(variable, options, spacing, unknown)
        axes = find_axes(variable, self._with_numbered_axis(variable, options))
        snapshots, count = axes.shape(variable.shape)
        self._check_size(variable, snapshots, count)
        values = axes.apply(variable.load().reshape(variable.shape))
        if variable.uneven and np.isnan(values).any():
            raise InputError(f"{variable.uneven} differ in shape, and not all have what was asked for")
        unit = variable.unit or find_unit(variable, values, options.unit)
        numbers = variable.numbers if variable.capture or axes.subcarrier == len(variable.shape) - 1 else None
        numbers = numbers_beside(variable, self.variables, count) if numbers is None else numbers
        frequencies = variable.frequencies or frequencies_beside(variable, self.variables, count)
        link = Link(
            self.path,
            self.kind,
            variable,
            to_gains(values, unit),
            numbers=np.arange(count) if numbers is None else numbers,
            has_own_numbers=numbers is not None,
            frequencies=frequencies if numbers is None else None,
            is_batch=bool(axes.snapshots),
            lines=None if variable.lines is None else axes.apply(variable.lines.reshape(variable.shape)),
            unit=unit,
            is_scaled=variable.absolute,
            units=units,
            how=list(filter(None, [UNIT_WORDS[unit], *variable.how, axes.words])),
            notices=list(filter(None, [*variable.notices, edge_notice(variable), axes.notice, *doubts])),
        )
        link.notices += self._passed_over(link, options)
        halves = [axis for axis in axes.picked if variable.shape[axis] == 2]
        if unit == "amplitude" and halves and (values < 0).any():
            link.notices.append(
                f"if axis {halves[-1]} holds real and imaginary parts, one of them is lost; give "
                f"--complex-axis {halves[-1]} in place of --antenna and --unit"
            )
        if variable.capture:
            clean_capture(link)
        return link

    def _over_subcarriers(
        self, variable: Variable, options: LinkOptions, spacing: float | None, unknown: list[Variable]
    ) -> tuple[Variable, LinkOptions]:
        """A sweep, an impulse response or a column as values over subcarriers; and the options left."""
        variable = without_frequencies(variable, options)
        axes_used = dataclasses.replace(options, subcarrier_axis=None, snapshot_axis=None)
        if variable.frequencies and not variable.arranged:
            variable = pair_parts(variable, None if options.complex_axis is None else 1)
            variable = swept_values(variable, options)
            options = axes_used
        else:
            variable = pair_parts(variable, options.complex_axis)
        paths, doubt = find_paths(variable, self.variables, options, self.path.stem)
        variable, are_taps = variable.but(doubt), paths and not paths.delays
        for other in unknown:
            is_across = are_taps and other.is_vector and not is_along(other, variable, options)
            if is_across or ask_about(other, variable, self.variables, paths):
                variable = variable.but(f"{other.label} is not used; {other.advice('unused')} confirms")
        if paths is None:
            return self._arranged(variable), options
        band = to_band(variable, paths, self.variables, options, spacing)
        return band, dataclasses.replace(axes_used, antenna=None)

    def _passed_over(self, link: Link, options: LinkOptions) -> Iterator[str]:
        """Notices of what the file says about its unit or its noise, and no option confirms."""
        if options.unit is None and link.unit == "linear" and not meaning(link.variable.leaf).unit:
            if (column := link.variable).header and not (is_gain(column.leaf) or meaning(column.name).link):
                yield f"took {column.label} for linear gains; {column.advice('gain_linear')} confirms"
            if link.variable.title_says_db:
                yield "the text above the table says dB, but no column does; --unit settles it"
            if any(other.leaf.lower() in ("unit", "units") and not other.numeric for other in self.variables):
                yield "took the values for linear gains, whatever the entry 'unit' says; --unit settles it"
        if options.noise is None and options.mean_snr_db is None:
            unused = (other for other in self.variables if other.numeric and is_noise(other.leaf))
            yield from (f"{other} is not used; give the noise power with --noise" for other in unused)

    def _with_numbered_axis(self, variable: Variable, options: LinkOptions) -> LinkOptions:
        """Numbers or frequencies beside a matrix show which way it lies, if they fit only one of its axes."""
        is_open = (options.subcarrier_axis, options.snapshot_axis) == (None, None) and not variable.arranged
        if not is_open or len(variable.shape) != 2 or 1 in variable.shape:
            return options
        fits = [numbers_beside(variable, self.variables, count) is not None for count in variable.shape]
        if not any(fits):
            fits = [bool(frequencies_beside(variable, self.variables, count)) for count in variable.shape]
        return dataclasses.replace(options, subcarrier_axis=fits.index(True)) if sum(fits) == 1 else options

    def _arranged(self, variable: Variable) -> Variable:
        """A column as a matrix, by the index columns beside it."""
        snapshot, subcarrier = index_columns(variable, self.variables)
        if snapshot is None and subcarrier is None:
            return variable.but(shape=variable.shape or (1,))
        check_size("the table", variable.size, 1)
        roles = {"snapshot": snapshot, "subcarrier": subcarrier}
        words = (f"{role}s by {printable(v.leaf)}" for role, v in roles.items() if v and v.leaf != role)
        matrix = self._grid(snapshot, subcarrier, variable.size).apply(variable)
        if snapshot and not (subcarrier or snapshot.saved_as) and matrix.shape[0] > matrix.shape[1] == 1:
            notice = f"by {printable(snapshot.leaf)}, each row is a snapshot of one subcarrier"
            matrix = matrix.but(f"{notice}; if they are subcarriers, give {snapshot.advice('subcarrier')}")
        return matrix.but(how=(*matrix.how, *words))

    def _check_size(self, variable: Variable, snapshots: int, subcarriers: int) -> None:
        will_shrink = subcarriers > MAX_SUBCARRIERS and (self.options.keep or self.options.drop)
        try:
            check_size(variable.label, snapshots, 1 if will_shrink else subcarriers)
        except InputError as error:
            if subcarriers <= MAX_SUBCARRIERS:
                raise
            is_column = variable.lines is not None and len(variable.shape) == 1 and not variable.arranged
            hint = "--keep-subcarriers picks a part, as in 0-1023"
            if is_column:
                hint += ", and several snapshots need a column called snapshot"
            elif not variable.is_vector and not variable.arranged:
                hint += ", and --subcarrier-axis another axis"
            raise InputError(f"{error}; {hint}") from None
        check_entries(variable.label, variable.shape)
