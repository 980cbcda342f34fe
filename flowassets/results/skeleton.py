"""What makes a directory a results folder: its format version and its empty seed files."""

import json
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

from flowassets.results import atomic, damage, parquet
from flowassets.results.errors import refusal
from flowassets.results.layout import (
    FORMAT_FILE,
    FORMAT_VERSION,
    RECORD_FILE,
    SCENARIOS,
    SEED,
    SETTINGS_FILE,
    stage_directory,
)
from flowassets.results.schema import Stage, Table, bookkeeping, tables_of


def check_place(folder: Path) -> None:
    """Refuse a path at which DuckDB cannot keep a database."""
    if folder.is_file():
        raise refusal(folder, "results folder", "this is a file", "Name a directory with --out")
    if any("?" in part or "\\" in part for part in folder.parts[1:]):
        cause = "DuckDB cannot use a path with a question mark or a backslash"
        raise refusal(folder, "results folder", cause, "Rename the folder, or choose another with --out")


def check_format(folder: Path) -> None:
    """Refuse anything but a results folder that this version can read."""
    file = folder / FORMAT_FILE
    try:
        version = int(json.loads(file.read_bytes())["format_version"])
    except (FileNotFoundError, NotADirectoryError):
        remedy = "Run `flowassets run` first, or name the folder with --out"
        raise refusal(folder, "results folder", "there are no results here", remedy) from None
    except (ValueError, KeyError, TypeError):
        remedy = "Restore the file from a copy of the folder, or choose another folder with --out"
        raise refusal(file, "format_version", "the file does not give one", remedy) from None
    if version > FORMAT_VERSION:
        cause = (
            f"the folder has format version {version}, newer than this flowassets reads ({FORMAT_VERSION})"
        )
        raise refusal(
            file, "format_version", cause, "Upgrade flowassets, or choose another folder with --out"
        )


def complete(folder: Path, aside: Path) -> None:
    """Write whatever is missing or damaged, by way of the directory `aside`. The format file comes last."""
    for relative, table in _seeds():
        if damage.of_small_file(folder / relative):
            (folder / relative).parent.mkdir(parents=True, exist_ok=True)
            parquet.write(aside / relative.name, table.arrow_schema.empty_table())
            atomic.move(aside / relative.name, folder / relative)
    if not (folder / FORMAT_FILE).exists():
        (aside / FORMAT_FILE).write_text(json.dumps({"format_version": FORMAT_VERSION}) + "\n")
        atomic.move(aside / FORMAT_FILE, folder / FORMAT_FILE)


def _seeds() -> Iterator[tuple[PurePosixPath, Table]]:
    yield SCENARIOS / SEED / SETTINGS_FILE, bookkeeping.SCENARIOS
    for stage in Stage:
        directory = stage_directory(stage, SEED, SEED, SEED)
        yield directory / RECORD_FILE, bookkeeping.RECORD
        for table in tables_of(stage):
            yield directory / f"{table.name}.parquet", table
