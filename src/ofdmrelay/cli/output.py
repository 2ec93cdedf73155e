"""What commands print: results on standard output, everything else on standard error."""

import dataclasses
import json
import math
import sys
from collections.abc import Iterable, Mapping, Sequence
from typing import Any


def note(text: str) -> None:
    """A line on standard error."""
    print(text, file=sys.stderr, flush=True)


def counted(count: int, noun: str) -> str:
    """Such as "1 bit" or "4 bits"."""
    return f"{count} {noun}{'' if count == 1 else 's'}"


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]], text_columns: int = 0) -> None:
    """Columns of text, the first `text_columns` set left and the rest right. No cell is cut or styled."""
    from rich import box
    from rich.console import Console
    from rich.table import Table

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for index, title in enumerate(header):
        table.add_column(title, justify="left" if index < text_columns else "right")
    for row in rows:
        table.add_row(*row)
    Console(width=1000, markup=False, emoji=False, highlight=False).print(table)


def print_facts(facts: Mapping[str, str]) -> None:
    """Lines of "name   value"."""
    width = max(map(len, facts))
    for name, value in facts.items():
        print(f"{name:<{width}}  {value}")


def print_json(result: Mapping[str, Any]) -> None:
    """One strict JSON object: arrays become lists, dataclasses objects, and infinity and NaN null."""
    print(json.dumps(_plain(result), allow_nan=False))


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    elif hasattr(value, "record"):
        value = value.record()
    elif dataclasses.is_dataclass(value):
        value = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
