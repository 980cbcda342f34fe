"""A published network, downloaded once into a cache that is addressed by checksum."""

import hashlib
import os
import urllib.request
from http.client import HTTPException, HTTPResponse
from pathlib import Path, PurePosixPath
from ssl import SSLError
from typing import Any
from urllib.parse import urlsplit

from filelock import FileLock
from platformdirs import user_cache_path
from rich.console import Console
from rich.markup import escape
from rich.progress import DownloadColumn, Progress

from flowassets.study import InputError, Problem
from flowassets.study.settings import Download
from flowassets.study.values import check_url

TIMEOUT_S = 30.0
_CHUNK_BYTES = 1 << 20


def cache_folder() -> Path:
    return Path(os.environ.get("FLOWASSETS_CACHE_DIR") or user_cache_path("flowassets")) / "networks"


def fetch(download: Download) -> Path:
    """The cached file. It only ever appears whole and with the right checksum."""
    target = cache_folder().absolute() / download.sha256.lower()
    if _is_intact(target):
        return target
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(target.with_suffix(".lock")):
            if not _is_intact(target):
                _download(download, target)
    except InputError:
        raise
    except (OSError, HTTPException, ValueError) as error:
        raise InputError([_failure(download, error)]) from error
    return target


class _SecureRedirects(urllib.request.HTTPRedirectHandler):
    def redirect_request(self, req: Any, fp: Any, code: int, msg: str, headers: Any, newurl: str) -> Any:
        if urlsplit(newurl).scheme not in ("https", req.type):
            raise ValueError(f"redirected to {newurl}, which is not https")
        return super().redirect_request(req, fp, code, msg, headers, check_url(newurl))


def _is_intact(target: Path) -> bool:
    return target.is_file() and file_digest(target) == target.name


def file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _download(download: Download, target: Path) -> None:
    partial = target.with_suffix(".part")
    request = urllib.request.Request(download.url, headers={"User-Agent": "flowassets"})
    try:
        with urllib.request.build_opener(_SecureRedirects).open(request, timeout=TIMEOUT_S) as response:
            _copy(response, partial, PurePosixPath(urlsplit(download.url).path).name)
        if (found := file_digest(partial)) != target.name:
            cause = f"the downloaded file has the checksum {found}, not {target.name}"
            mend = "Check that the address gives the file itself; if it was updated, update sha256"
            raise InputError([Problem(download.url, "network", cause, mend)])
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)


def _copy(response: HTTPResponse, partial: Path, name: str) -> None:
    columns = (*Progress.get_default_columns(), DownloadColumn())
    with partial.open("wb") as file, Progress(*columns, console=Console(stderr=True)) as progress:
        task = progress.add_task(f"Downloading {escape(name)}", total=response.length)
        while chunk := response.read1(_CHUNK_BYTES):
            progress.advance(task, file.write(chunk))
    if response.length:
        raise ConnectionError(f"the connection closed with {response.length:,} bytes to go")


def _failure(download: Download, error: Exception) -> Problem:
    if isinstance(error, OSError) and error.errno and not isinstance(error, ConnectionError | SSLError):
        cause = f"cannot be saved in {cache_folder()} ({error.strerror})"
        return Problem(
            download.url, "network", cause, "Make room, or set FLOWASSETS_CACHE_DIR to another folder"
        )
    timed_out = isinstance(getattr(error, "reason", error), TimeoutError)
    reason = f"no answer for {TIMEOUT_S:g} s" if timed_out else error
    mend = "Check the address and the connection, or download the file yourself and name its path"
    return Problem(download.url, "network", f"the download failed ({reason})", mend)
