"""The process that reads Parquet and Feather. isolated.py says how it is asked, and how it answers."""

import io
import json
import sys
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from pyarrow import ipc, parquet, types

_MAX_ENTRIES = 3 * 2**28
_SMALL = 2**22  # values in a column of lists that is sent unasked

Entry = tuple[dict[str, Any], NDArray[Any] | None]


def _values(column: Any) -> NDArray[Any]:
    """Whole numbers stay whole, since a float cannot tell times in nanoseconds apart."""
    if types.is_nested(kind := column.type):
        if types.is_map(kind) or column.null_count or len(lengths := column.value_lengths().unique()) != 1:
            raise ValueError("it holds neither text, nor numbers, nor lists of one length")
        items = _values(column.flatten())
        return items.reshape(len(column), lengths[0].as_py(), *items.shape[1:])
    if types.is_dictionary(kind):
        return _values(column.dictionary.cast(pa.large_string()).take(column.indices))
    if types.is_temporal(kind):
        column = column.view(pa.int64() if kind.bit_width == 64 else pa.int32())
    elif not (types.is_integer(kind) or types.is_floating(kind) or types.is_decimal(kind)):
        coded = column.cast(pa.large_string()).dictionary_encode(null_encoding="encode")
        return np.take([(text or "")[:40] for text in coded.dictionary.to_pylist()], _values(coded.indices))
    if column.null_count or types.is_decimal(kind):
        return np.asarray(column.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False))
    return np.from_dlpack(column)  # to_numpy would import pandas


def _parts(file: Any, place: int, fields: list[int], rows: int) -> Iterator[Any]:
    """A column, or a field within it, `rows` at a time where the format allows that."""
    if isinstance(file, parquet.ParquetFile):
        batches = file.iter_batches(rows, columns=[file.schema_arrow.names[place]], use_threads=False)
    else:
        reader = ipc.open_file(file, options=ipc.IpcReadOptions(included_fields=[place]))
        batches = map(reader.get_batch, range(reader.num_record_batches))
    for part in (batch.column(0) for batch in batches if len(batch)):
        for field in fields:
            part = part.flatten()[field]
        yield part


def _whole(file: Any, place: int, *fields: int) -> NDArray[Any]:
    return np.concatenate([_values(part) for part in _parts(file, place, list(fields), 2**16)])


def _entries(file: Any, rows: int, field: Any, group: str, key: list[int]) -> Iterator[Entry]:
    """Text and long lists are judged by their first row, and wait until they are asked for."""
    header = "index" if field.name == "__index_level_0__" else field.name  # as pandas stores its index
    entry: dict[str, Any] = {"name": group + header.strip().replace(".", "_"), "shape": (), "key": key}
    if types.is_struct(field.type):
        for place, member in enumerate(field.type):
            yield from _entries(file, rows, member, f"{entry['name']}.", [*key, place])
        return
    try:
        first = _values(next(_parts(file, key[0], key[1:], 1))[:1])
        entry |= {"shape": (rows, *first.shape[1:]), "header": None if group or first.ndim > 1 else header}
        if first.dtype.kind == "U":
            yield entry | {"state": "large", "header": None, "first_text": "".join(first.flat[:1])}, None
        elif first.ndim > 1 and rows * first.size > _SMALL:
            yield entry | {"state": "large"}, None
        else:
            yield entry | {"state": "sent"}, _whole(file, *key)
    except (ValueError, TypeError, AttributeError, NotImplementedError) as error:
        if types.is_primitive(field.type):  # it is damaged, and may be an index
            raise
        yield entry | {"state": str(error)}, None


def _listing(file: Any) -> list[Entry]:
    if isinstance(file, parquet.ParquetFile):  # its footer counts each value of a list
        schema, rows, groups = (
            file.schema_arrow,
            file.metadata.num_rows,
            file.metadata.to_dict()["row_groups"],
        )
        count = sum(column["num_values"] for group in groups for column in group["columns"])
    else:
        schema, rows = ipc.open_file(file).schema, sum(map(len, _parts(file, 0, [], 1)))
        count = rows * len(schema)
    if count > _MAX_ENTRIES or not rows:
        reason = f"it is past the limit of {_MAX_ENTRIES} values; save it in parts" if rows else "it is empty"
        return [({"name": "the table", "shape": (), "state": reason}, None)]
    entries = [entry for at, field in enumerate(schema) for entry in _entries(file, rows, field, "", [at])]
    for index in (schema.pandas_metadata or {}).get("index_columns", ()):  # a range has no column
        if isinstance(index, dict) and (index["name"], index["start"], index["step"]) != (None, 0, 1):
            name, numbers = str(index["name"] or "index"), range(index["start"], index["stop"], index["step"])
            if len(numbers) == rows and name not in schema.names:
                entry = {"name": name.replace(".", "_"), "header": name, "shape": (rows,), "state": "sent"}
                entries.append((entry, np.array(numbers)))
    return entries


def main(path: str, *key: str) -> None:
    """Answer on standard output."""
    file = pa.OSFile(path)  # Arrow could take the bare path for a URL
    if file.read(4) == b"PAR1":
        file = parquet.ParquetFile(file, buffer_size=2**20, pre_buffer=False)
    entries = [({}, _whole(file, *map(int, key)))] if key else _listing(file)
    if not key:
        sys.stdout.buffer.write(f"{json.dumps([entry for entry, _ in entries])}\n".encode())
    for _, values in entries:
        if values is not None:
            np.save(buffer := io.BytesIO(), values, allow_pickle=False)
            sys.stdout.buffer.write(buffer.getbuffer())


if __name__ == "__main__":
    main(*sys.argv[1:])
