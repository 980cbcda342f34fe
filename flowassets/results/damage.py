"""Stored files that are missing, cut short or altered, as a broken copy or a failing disk leaves them.

Every look at a partition checks the two ends of its files, which is quick. Only `verify` reads them whole.
"""

import json
import os
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from fnmatch import fnmatch
from pathlib import Path
from typing import BinaryIO

import pyarrow as pa
import pyarrow.parquet as pq

from flowassets.results import parquet
from flowassets.results.layout import ALTERED_FILE, NETWORK_FILE, RECORD_FILE, solve_file
from flowassets.results.records import Record, checksum
from flowassets.results.schema import Stage, tables_of
from flowassets.study import Problem

_PARQUET_MARK = b"PAR1"
_HDF5_MARK = b"\x89HDF\r\n\x1a\n"
# Where each version of HDF5's superblock gives the length of the file.
_HDF5_LENGTH_AT = {0: 40, 1: 44, 2: 28, 3: 28}


@dataclass(frozen=True)
class Damage:
    file: Path
    is_missing: bool = False
    is_altered: bool = False

    @property
    def cause(self) -> str:
        if self.is_altered:
            return "does not match its checksum"
        return "is missing" if self.is_missing else "is cut short or unreadable"

    @property
    def problem(self) -> Problem:
        return Problem(str(self.file), "stored result", self.cause, "Run its scenario again to make it anew")

    def __str__(self) -> str:
        return str(self.problem)


def of_file(file: Path) -> Damage | None:
    """Only the two ends of a file are read, so this is quick whatever its size."""
    try:
        with file.open("rb", buffering=0) as content:
            return None if _is_whole(content, file.suffix) else Damage(file, is_missing=False)
    except FileNotFoundError:
        return Damage(file, is_missing=True)


def of_small_file(file: Path) -> Damage | None:
    """For a file that carries its own checksum."""
    if found := of_file(file):
        return found
    with suppress(FileNotFoundError):
        return Damage(file, is_altered=True) if parquet.is_altered(file.read_bytes()) else None
    return Damage(file, is_missing=True)


def verify(directory: Path, pattern: str = "*") -> list[Damage]:
    """Compare a partition's files with their checksums. Later looks remember the files that differ."""
    record = Record.read(directory)
    names = [name for name in record.checksum_by_file if fnmatch(name, pattern)] if record else []
    found = _altered(directory, record, names) if record else []
    if not found or Record.read(directory) != record:  # A run may have replaced it meanwhile.
        return []
    with suppress(OSError), (directory / ALTERED_FILE).open("a", encoding="utf-8") as note:
        note.writelines(f"{damage.file.name}\n" for damage in found)
    return found


def of_partition(directory: Path, record: Record | None) -> list[Damage]:
    """The damage in a partition's directory, given the record that was read from it."""
    if record is None:
        file = directory / RECORD_FILE
        found = [of_small_file(file) or Damage(file)] if directory.exists() else []
    else:
        names = record.files.split(",") if record.files else _unlisted_files(directory, record)
        found = [damage for name in names if (damage := of_file(directory / name))]
        # They are read again, since the user may have put a sound copy in their place.
        with suppress(FileNotFoundError):
            noted = (directory / ALTERED_FILE).read_text(encoding="utf-8", errors="replace").split()
            found += _altered(directory, record, sorted({*noted} - {damage.file.name for damage in found}))
    # A run may have replaced or removed the partition meanwhile.
    if found and (now := Record.read(directory)) != record:
        return of_partition(directory, now)
    return found


def _altered(directory: Path, record: Record, names: list[str]) -> list[Damage]:
    recorded, found = record.checksum_by_file, []
    for name in (name for name in names if name in recorded):
        with suppress(FileNotFoundError):
            if checksum(directory / name) != recorded[name]:
                found.append(Damage(directory / name, is_altered=True))
    return found


def _unlisted_files(directory: Path, record: Record) -> Iterator[str]:
    """The files of a partition from before records listed them."""
    stage = Stage(record.stage)
    yield from (f"{table.name}.parquet" for table in tables_of(stage) if not table.is_addition)
    yield from (file.name for file in directory.glob("*.json"))
    if record.status == "current" and stage is Stage.NETWORK:
        yield NETWORK_FILE
    if record.status == "current" and stage is Stage.SOLUTION:
        with suppress(OSError, pa.ArrowException):
            solves = pq.read_metadata(directory / "solves.parquet").num_rows
            yield from map(solve_file, range(1, solves + 1))


def _is_whole(content: BinaryIO, suffix: str) -> bool:
    size = os.fstat(content.fileno()).st_size
    if suffix == ".parquet":
        start = content.read(len(_PARQUET_MARK))
        content.seek(max(size - len(_PARQUET_MARK), len(_PARQUET_MARK)))
        return start == content.read() == _PARQUET_MARK
    if suffix == ".nc":
        start = content.read(64)
        if len(start) < 64 or not start.startswith(_HDF5_MARK):
            return False
        at = _HDF5_LENGTH_AT.get(start[len(_HDF5_MARK)])
        return at is None or int.from_bytes(start[at : at + 8], "little") <= size
    if suffix == ".json":
        try:
            json.load(content)
        except ValueError:
            return False
    return True
