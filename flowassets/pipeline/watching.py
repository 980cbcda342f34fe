"""Tell a file that has changed from one that is still being written."""

from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

import psutil

from flowassets.pipeline import keys


def files_of(paths: Iterable[Path]) -> list[Path]:
    """The files themselves, and those in the folders."""
    found = (file for path in paths for file in (path.iterdir() if path.is_dir() else [path]))
    return sorted({file.resolve() for file in found})


def signature(files: Iterable[Path]) -> str:
    """Changes whenever one of the files is written, replaced or removed."""
    states = []
    for file in files:
        with suppress(OSError):
            status = file.stat()
            states.append((str(file), status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns))
    return keys.digest(states)


def being_written(files: Iterable[Path]) -> list[str]:
    """Those that a process has open for writing, as far as this machine and user can see."""
    names = set(map(str, files))
    opened = (
        file for process in psutil.process_iter(["open_files"]) for file in process.info["open_files"] or ()
    )
    return sorted({file.path for file in opened if file.path in names and getattr(file, "mode", "r") != "r"})
