"""Where a scenario's network is, and what identifies its content."""

import hashlib
from pathlib import Path
from typing import Literal

from flowassets.grid.reading.download import fetch, file_digest
from flowassets.study import BUILT_IN, InputError, Problem
from flowassets.study.problems import nearest
from flowassets.study.settings import Download, SharedRegions

NetworkSetting = str | Path | Download

# Changed by hand when the built-in system changes, so that an edit of its code alone makes no plan stale.
_BUILT_IN_CHECKSUM = "dcef18d1afa3008091fc60f0d3c04ce47327e53727e85c465a0c2c613a71f89e"


def locate(network: NetworkSetting) -> Path | Literal["built-in"]:
    """The file or folder of a network, which is downloaded if it is not in the cache yet."""
    if isinstance(network, Download):
        return fetch(network)
    if network == BUILT_IN:
        return "built-in"
    path = Path(network)
    try:
        path.stat()
    except FileNotFoundError:
        match = nearest(path.name, (other.name for other in path.parent.glob("*")), cutoff=0.8)
        remedy = (
            f"Write {match!r} if that is what you mean" if match else "Correct the path, or give --network"
        )
        raise InputError([Problem(str(path), "network", "does not exist", remedy)]) from None
    except OSError as error:
        raise unreadable(path, error) from error
    return path


def checksum(network: NetworkSetting) -> str:
    """A SHA-256 of the network's content. Nothing is parsed or downloaded for it."""
    if isinstance(network, Download):
        return network.sha256.lower()
    path = locate(network)
    if not isinstance(path, Path):
        return _BUILT_IN_CHECKSUM
    try:
        return _digest_of(csv_files(path), path) if path.is_dir() else file_digest(path)
    except OSError as error:
        raise unreadable(path, error) from error


def busmap_checksum(busmap: Path | SharedRegions) -> str:
    """What identifies a scenario's given regions."""
    if isinstance(busmap, SharedRegions):
        return f"{busmap.clusters} clusters of {checksum(busmap.network)}"
    try:
        return file_digest(busmap)
    except OSError as error:
        cause = f"cannot be read ({error.strerror})"
        raise InputError([Problem(str(busmap), "busmap", cause, "Correct the path")]) from error


def visible_files(folder: Path) -> list[Path]:
    """A folder's files, without those that editors and operating systems leave there."""
    return sorted(
        path for path in folder.iterdir() if path.is_file() and not path.name.startswith((".", "~"))
    )


def csv_files(folder: Path) -> list[Path]:
    return [path for path in visible_files(folder) if path.suffix.lower() == ".csv"]


def unreadable(path: Path, error: OSError) -> InputError:
    cause = f"cannot be read ({error.strerror})"
    return InputError(
        [Problem(str(error.filename or path), "network", cause, "Check the path and its permissions")]
    )


def _digest_of(files: list[Path], root: Path) -> str:
    listing = "".join(f"{file_digest(file)} {file.relative_to(root).as_posix()!a}\n" for file in files)
    return hashlib.sha256(listing.encode()).hexdigest()
