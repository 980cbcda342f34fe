"""What can go wrong with a results folder."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import duckdb

from flowassets.study import InputError, Problem

NEARLY_FULL_BYTES = 20e6


class SupersededError(RuntimeError):
    """The stage that a result is computed from is missing, or another run replaced it meanwhile."""


def refusal(source: Path | str, item: str, cause: str, remedy: str) -> InputError:
    """The error for a request that the folder cannot meet."""
    return InputError([Problem(str(source), item, cause, remedy)])


def disk_trouble(path: Path) -> str | None:
    """Why nothing can be written at a path, if its disk tells. Libraries report this in many ways."""
    place = next(place for place in (path, *path.absolute().parents) if os.path.exists(place))  # noqa: PTH110
    # A read-only disk often has no free space either, so it is asked about first.
    if hasattr(os, "statvfs") and os.statvfs(place).f_flag & os.ST_RDONLY:
        return f"The disk of {path} is read-only. Choose another folder with --out."
    if not os.access(place, os.W_OK):
        return f"You may not write to {place}. Change its permissions, or choose another folder with --out."
    if shutil.disk_usage(place).free < NEARLY_FULL_BYTES:
        return f"The disk of {path} is full. Free some space and run again."
    return None


def explain(message: str, path: Path) -> str:
    """The first line of a library's error. They report a full disk in many ways, so the disk is asked too."""
    line = next(iter(message.strip().splitlines()), "")
    trouble = disk_trouble(path)
    return f"{trouble} ({line})" if trouble else line


@contextmanager
def writing_to(folder: Path) -> Iterator[None]:
    """An error of the disk then names the folder and what to do."""
    try:
        yield
    except (OSError, duckdb.IOException) as error:
        raise OSError(f"{folder}: cannot be written. {explain(str(error), folder)}") from error
