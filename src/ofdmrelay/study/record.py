"""What a finished study leaves: results.csv, and study.json with all that made it."""

import csv
import io
import json
import re
import warnings
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ConfigDict, Field, create_model

from ofdmrelay.study.axes import MIXED_AXES, POWER_AXES
from ofdmrelay.study.columns import COUNTS, SETTINGS, TEXT_SETTINGS, Columns, Row
from ofdmrelay.study.running.points import make_folder
from ofdmrelay.study.spec.settings import Settings
from ofdmrelay.study.spec.tables import Plot
from ofdmrelay.support.atomic import PathLike, atomic_write, write_text
from ofdmrelay.support.errors import InputError, InputWarning

RECORD_FORMAT = 2
RECORD = "study.json"
RESULTS = "results.csv"

_DIGITS = 10
_WAY_OUT = f"Choose another folder, or move {RESULTS} and {RECORD} away"


@dataclass(frozen=True)
class Record:
    """A finished study. Each row has its columns, "key", "panel", "colour", and the means of "blocks"."""

    package_version: str
    spec: dict[str, Any]
    columns: Columns
    rows: list[Row]

    @property
    def plot(self) -> Plot:
        """The [plot] table."""
        return Plot.model_validate(self.spec["plot"])


class _StoredSpec(BaseModel):
    title: str
    description: str
    seed: int
    plot: Plot


class _StoredColumns(BaseModel):
    arguments: list[str]
    parameters: list[str]
    users_metrics: list[str]
    per_watt: bool


def _check_stored(stored: dict[str, Any], columns: Columns) -> None:
    types: dict[str, Any] = dict.fromkeys(columns.names, float | None)
    types |= dict.fromkeys((*TEXT_SETTINGS, "panel", "colour"), str | None)
    types |= dict.fromkeys((*columns.arguments, *columns.parameters, *MIXED_AXES), float | str | bool | None)
    types |= dict.fromkeys(("scheme", "method", "budget", "key"), str)
    types |= dict.fromkeys(("rate", "rate_low", "rate_high"), float) | {"blocks": dict[str, list[float]]}
    # By alias, since a user's column may have any name.
    fields: Any = {f"column_{at}": (kind, Field(alias=name)) for at, (name, kind) in enumerate(types.items())}
    row: Any = create_model("Row", __config__=ConfigDict(allow_inf_nan=False), **fields)
    rows = list[row], Field(min_length=1)
    model = create_model("Stored", package_version=(str, ...), spec=(_StoredSpec, ...), rows=rows)
    model.model_validate(stored, strict=True)
    if (x := stored["spec"]["plot"].get("x")) is not None and x not in columns.axes:
        raise ValueError(x)


def _from_format_1(stored: dict[str, Any]) -> dict[str, Any]:
    """Format 1 had only pair forwarding, one training, and no columns of a study's own."""
    only = {"forwarding": "pair", "objective": "rate"}
    rows = [
        only | {"trainings": row["training_draws"] and 1} | row | {"blocks": {"rate": row["blocks"]}}
        for row in stored["rows"]
    ]
    columns = {"arguments": [], "parameters": [], "users_metrics": [], "per_watt": False}
    return stored | {"columns": columns, "rows": rows}


def write_record(folder: Path, record: Record) -> None:
    """Write study.json, then results.csv: a results.csv is never there without its record."""
    _set_aside(folder, record.package_version)
    stored = {
        "format": RECORD_FORMAT,
        "package_version": record.package_version,
        "seed": record.spec["seed"],
        "spec": record.spec,
        "columns": asdict(record.columns),
        "rows": record.rows,
    }
    write_text(folder / RECORD, json.dumps(stored, allow_nan=False, indent=1) + "\n")
    write_text(folder / RESULTS, csv_text(record.columns.names, record.rows))


def csv_text(columns: tuple[str, ...], rows: list[Row]) -> str:
    """A table with an empty cell for None, in which no text is a formula to a spreadsheet."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows([_cell(row[name]) for name in columns] for row in rows)
    return text.getvalue()


def _cell(value: object) -> object:
    if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")):
        return f"'{value}"
    return f"{value:.{_DIGITS}g}" if isinstance(value, float) else value


def read_record(folder: PathLike) -> Record:
    """The finished study in `folder`."""
    path = Path(folder) / RECORD
    try:
        stored = json.loads(path.read_bytes())
        if stored["format"] > RECORD_FORMAT:
            raise InputError(f"{path}: format {stored['format']} is from a later release of ofdmrelay")
        stored = _from_format_1(stored) if stored["format"] == 1 else stored
        own = _StoredColumns.model_validate(stored["columns"], strict=True)
        columns = Columns(tuple(own.arguments), tuple(own.parameters), tuple(own.users_metrics), own.per_watt)
        # A row has no value in a column that came after it was written.
        stored["rows"] = [dict.fromkeys((*columns.names, "colour")) | row for row in stored["rows"]]
        _check_stored(stored, columns)
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(
            f"{folder}: no finished study here ({RECORD} is missing); give the --out folder of `study run`"
        ) from None
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, RecursionError):
        raise InputError(
            f"{path}: damaged, or not a study's record; delete it and {RESULTS}, and run again"
        ) from None
    return Record(stored["package_version"], stored["spec"], columns, stored["rows"])


def check_replaceable(folder: Path, planned: list[Settings]) -> None:
    """Refuse a folder with results that the planned ones would not all contain."""
    if not (folder / RECORD).exists():
        if (folder / RESULTS).exists():
            raise InputError(f"{folder}: has a {RESULTS} with no {RECORD}; choose another folder")
        return
    record = read_record(folder)
    if record.package_version != planned[0].package_version and not _shelf(folder, record).exists():
        return  # `write_record` sets them aside
    keys = {settings.key for settings in planned}
    if lost := [row for row in record.rows if row["key"] not in keys]:
        version = planned[0].package_version
        other = "another spec" if record.package_version == version else f"version {record.package_version}"
        raise InputError(
            f"{folder}: holds the results of {other}, and this run would drop {len(lost)} of its "
            f"{len(record.rows)} rows, such as {lost[0]['scheme']!r} at {_power(record, lost[0])}"
            f"{_change(record, lost[0], planned)}. {_WAY_OUT}"
        )
    had = {f"metric {metric['name']}": metric["version"] for metric in record.spec.get("metric", [])}
    for name, old in (had | {"target_rate": record.spec.get("target_rate")}).items():
        if old not in (None, new := planned[0].asked.get(name)):
            now = "is now left out" if new is None else f"is now {new}"
            raise InputError(f"{folder}: holds results for which {name} was {old}, but it {now}. {_WAY_OUT}")


def _shelf(folder: Path, record: Record) -> Path:
    """Where the results of another release are kept."""
    return folder / re.sub(r"[^\w.+]", "-", f"version {record.package_version}")


def _set_aside(folder: Path, version: str) -> None:
    """Copy the results of any other release than `version` to a study folder of their own."""
    if not (folder / RECORD).exists() or (old := read_record(folder)).package_version == version:
        return
    shelf = make_folder(_shelf(folder, old))
    for name in filter(lambda name: (folder / name).exists(), (RESULTS, RECORD)):
        with atomic_write(shelf / name) as stream:
            stream.write((folder / name).read_bytes())
    notice = f"the results of version {old.package_version} are now in {shelf}"
    warnings.warn(notice, InputWarning, stacklevel=1)


def _power(record: Record, row: Row) -> str:
    return ", ".join(
        record.columns.axes[key].describe(row[key]) for key in POWER_AXES if row[key] is not None
    )


def _change(record: Record, row: Row, planned: list[Settings]) -> str:
    """Words for why `row` is not among the planned ones."""
    if record.package_version != planned[0].package_version:
        return ""
    names = (*SETTINGS, *record.columns.axes)
    alike = (new for new in planned if all(new.column(name) == row[name] for name in names))
    if (new := next(alike, None)) is None:
        return ": no scheme and point of this spec has its settings"
    causes = [
        f"{name} was {old} and is now {getattr(new, name)}"
        for name, old in (("seed", record.spec["seed"]), *((name, row[name]) for name in COUNTS))
        if old != getattr(new, name)
    ]
    if record.spec.get("link") != new.link and new.protocol:
        causes.append("[link] has changed")
    other = "the scheme's name or version, " * bool(new.custom) + "the channel or its test snapshots changed"
    return f": {', '.join(causes) or other}"
