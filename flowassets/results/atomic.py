"""Changes to files that happen wholly or not at all, whenever the process or the machine dies."""

import ctypes
import errno
import os
import shutil
import sys
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

_AT_FDCWD = -100
_EXCHANGE = 2  # RENAME_EXCHANGE on Linux, RENAME_SWAP on macOS
_NO_EXCHANGE_HERE = {errno.EINVAL, errno.ENOSYS, errno.ENOTSUP, errno.EPERM}


def flush(path: Path) -> None:
    """Wait until a file, or a directory's list of names, is on disk."""
    if os.name == "nt" and path.is_dir():
        return
    descriptor = os.open(path, os.O_RDONLY if path.is_dir() else os.O_RDWR)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def flush_tree(directory: Path) -> None:
    for path in (*directory.rglob("*"), directory):
        flush(path)


@contextmanager
def replacing(target: Path) -> Iterator[Path]:
    """Give a path to write a file to, which takes the place of `target` if the block succeeds."""
    aside = target.parent / f".partial-{uuid.uuid4().hex}"
    aside.mkdir()
    try:
        yield aside / target.name
        move(aside / target.name, target)
    finally:
        shutil.rmtree(aside, ignore_errors=True)


def move(source: Path, target: Path) -> None:
    """Put a finished file in the place of another."""
    flush(source)
    source.replace(target)
    flush(target.parent)


def link(file: Path, directory: Path) -> Path:
    """Give a finished file a second name in another directory, or failing that a copy."""
    try:
        os.link(file, directory / file.name)
    except OSError:
        shutil.copyfile(file, directory / file.name)
    return directory / file.name


def swap(new: Path, live: Path) -> None:
    """Put directory `new` at `live`, and whatever was there at `new`.

    Where the file system cannot exchange two names in one step, as on NFS, `live` is absent for
    an instant. It is never a mixture.
    """
    if not live.exists():
        live.parent.mkdir(parents=True, exist_ok=True)
        new.rename(live)
    elif not _exchange(new, live):
        parked = new.with_name(f"{new.name}.parked")
        shutil.rmtree(parked, ignore_errors=True)
        live.rename(parked)
        try:
            new.rename(live)
        except OSError:
            parked.rename(live)
            raise
        parked.rename(new)
    flush(live.parent)


def _exchange(first: Path, second: Path) -> bool:
    if sys.platform == "win32":
        return False
    libc = ctypes.CDLL(None, use_errno=True)
    if hasattr(libc, "renameat2"):
        failed = libc.renameat2(_AT_FDCWD, bytes(first), _AT_FDCWD, bytes(second), _EXCHANGE)
    elif hasattr(libc, "renamex_np"):
        failed = libc.renamex_np(bytes(first), bytes(second), _EXCHANGE)
    else:
        return False
    if failed and (code := ctypes.get_errno()) not in _NO_EXCHANGE_HERE:
        raise OSError(code, os.strerror(code), str(second))
    return not failed
