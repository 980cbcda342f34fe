"""Rows in the shape of a table's definition, and their Parquet files."""

import hashlib
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from flowassets.results.schema import Table

_LARGEST_SHIFT = 2048
# How a file begins that carries its own checksum. Readers skip what lies between Parquet's mark and the data.
_SIGNED = b"PAR1sha256:"
_SIGNED_LENGTH = len(_SIGNED) + hashlib.sha256().digest_size


def conform(table: Table, columns: Mapping[str, Any]) -> pa.Table:
    """Arrange arrays as the definition says. A single value fills its column, and NaN becomes NULL."""
    columns = {**dict.fromkeys(table.block_labels), **columns}
    if set(columns) != set(table.column_names):
        raise ValueError(f"{table.name} differs in {sorted(set(columns) ^ set(table.column_names))}")
    length = next((len(values) for values in columns.values() if _is_array(values)), 1)
    schema = table.arrow_schema
    return pa.table([_array(columns[field.name], field.type, length) for field in schema], schema=schema)


@contextmanager
def open_writer(path: Path, schema: pa.Schema, key: str = "") -> Iterator[pq.ParquetWriter]:
    """A writer whose data starts at an offset that depends on `key`.

    DuckDB reads a file's index, then opens it again by name for the data. If a new result has taken its
    place in between, the shift makes the query fail, where it might have read the wrong rows unawares.
    """
    with pa.OSFile(str(path), "wb") as file, _writer(file, schema) as writer:
        file.write(bytes(zlib.crc32(key.encode()) % _LARGEST_SHIFT))
        yield writer


def write(path: Path, rows: pa.Table) -> None:
    """A small file that no record lists, and that therefore carries its own checksum."""
    buffer = pa.BufferOutputStream()
    with _writer(buffer, rows.schema) as writer:
        buffer.write(bytes(_SIGNED_LENGTH - buffer.tell()))
        writer.write_table(rows)
    data = buffer.getvalue().to_pybytes()[_SIGNED_LENGTH:]
    path.write_bytes(_SIGNED + hashlib.sha256(data).digest() + data)


def is_altered(content: bytes) -> bool:
    """Whether a file that carries its own checksum no longer matches it."""
    recorded, data = content[len(_SIGNED) : _SIGNED_LENGTH], content[_SIGNED_LENGTH:]
    return content.startswith(_SIGNED) and hashlib.sha256(data).digest() != recorded


def _writer(file: pa.NativeFile, schema: pa.Schema) -> pq.ParquetWriter:
    # Measured values hardly repeat, so a dictionary for them is time lost.
    repeating = [f.name for f in schema if not pa.types.is_floating(f.type) or f.name == "weight_h"]
    return pq.ParquetWriter(file, schema, compression="zstd", use_dictionary=repeating, store_schema=False)


def read_row(path: Path) -> dict[str, Any] | None:
    """The first row of a small file, if there is one and the file is sound."""
    try:
        content = path.read_bytes()
    except FileNotFoundError:
        return None
    row = _first_row(content)
    return row and dict(row)


# A run looks at each partition's record many times.
@lru_cache(maxsize=4096)
def _first_row(content: bytes) -> dict[str, Any] | None:
    if is_altered(content):
        return None
    try:
        rows = pq.ParquetFile(pa.BufferReader(content)).read(use_threads=False)
    except (pa.ArrowException, OSError):
        return None
    return next(iter(rows.to_pylist()), None)


def _is_array(values: Any) -> bool:
    return hasattr(values, "__len__") and not isinstance(values, str)


def _array(values: Any, arrow_type: pa.DataType, length: int) -> pa.Array:
    if not _is_array(values):
        return _array([values], arrow_type, 1).take(np.zeros(length, np.int32))
    if not isinstance(values, pa.Array | pa.ChunkedArray):
        values = pa.array(values, from_pandas=True)
    if values.null_count == len(values):
        return pa.nulls(len(values), arrow_type)
    if pa.types.is_dictionary(arrow_type) and not pa.types.is_dictionary(values.type):
        values = values.cast(pa.string()).dictionary_encode()
    return values.cast(arrow_type)
