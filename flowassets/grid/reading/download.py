"""A published network, downloaded once into a cache that is addressed by checksum."""

import hashlib
import logging
import os
import string
from pathlib import Path, PurePosixPath
from urllib.parse import quote, unquote, urljoin, urlsplit
from urllib.request import getproxies, proxy_bypass

import urllib3
from filelock import FileLock
from platformdirs import user_cache_path
from rich.console import Console
from rich.markup import escape
from rich.progress import DownloadColumn, Progress
from urllib3.exceptions import HTTPError, MaxRetryError, ProtocolError, ReadTimeoutError, SSLError

from flowassets.grid.reading import formats
from flowassets.grid.silence import silenced
from flowassets.study import InputError, Problem
from flowassets.study.settings import Download
from flowassets.study.values import check_url

logger = logging.getLogger(__name__)

TIMEOUT_S = 30.0
# A certificate that is not trusted counts as `other`, and does not get better.
RETRIES = urllib3.Retry(
    total=4,
    connect=2,
    other=0,
    status_forcelist=(408, 429, 500, 502, 503, 504),
    backoff_factor=1,
    retry_after_max=120,
    raise_on_status=False,
)
_MOST_REDIRECTS = 10
_CHUNK_BYTES = 1 << 16
_BY_HAND = "download the file yourself and name its path"


def cache_folder() -> Path:
    return Path(os.environ.get("FLOWASSETS_CACHE_DIR") or user_cache_path("flowassets")) / "networks"


def file_name(url: str) -> str:
    return PurePosixPath(unquote(urlsplit(url).path)).name


def file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def fetch(download: Download) -> Path:
    """The cached file. It only ever appears whole and with the right checksum."""
    target = cache_folder().absolute() / download.sha256.lower()
    if _is_intact(target):
        return target
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(target.with_suffix(".lock")):
            if not _is_intact(target):
                _download(download.url, target)
    except InputError:
        raise
    except (HTTPError, ValueError) as error:
        cause, remedy = (
            f"the download failed ({_reason(error)})",
            f"Check the address and the connection, or {_BY_HAND}",
        )
        raise _refusal(download.url, cause, remedy) from error
    except OSError as error:
        cause = f"cannot be saved in {cache_folder()} ({error.strerror})"
        raise _refusal(
            download.url, cause, "Make room, or set FLOWASSETS_CACHE_DIR to another folder"
        ) from error
    return target


def _is_intact(target: Path) -> bool:
    return target.is_file() and file_digest(target) == target.name


def _download(url: str, target: Path) -> None:
    """urllib3 repeats a request until the reply starts. A reply that breaks off uses up the same retries."""
    partial, retries = target.with_suffix(".part"), RETRIES
    try:
        while True:
            with _open(url, retries) as response:
                try:
                    _copy(response, partial, file_name(url))
                    _verify(url, response, partial, target.name)
                    partial.replace(target)
                    return
                except (ProtocolError, ReadTimeoutError, SSLError) as error:
                    broken = ProtocolError(_reason(error))
            retries = (response.retries or retries).increment("GET", url, error=broken)
            logger.warning("%s: %s. Trying again.", url, broken)
            retries.sleep()
    finally:
        partial.unlink(missing_ok=True)


def _open(url: str, retries: urllib3.Retry) -> urllib3.BaseHTTPResponse:
    """The reply at the end of the redirects, none of which may leave https."""
    address = url
    for _ in range(_MOST_REDIRECTS):
        with silenced("urllib3"):
            response = _pool(address).request(
                "GET", address, retries=retries, redirect=False, preload_content=False, timeout=TIMEOUT_S
            )
        if not (location := response.get_redirect_location()):
            break
        response.close()
        # Headers are read as Latin-1, whatever the server wrote.
        onward = urljoin(address, quote(location, safe=string.punctuation, encoding="latin-1"))
        if urlsplit(onward).scheme not in ("https", urlsplit(address).scheme):
            raise ValueError(f"redirected to {onward}, which is not https")
        address = check_url(onward)
    if response.status in (200, 203, 206):
        return response
    response.close()
    answer = f"the server answers {response.status} {response.reason}"
    if response.status in (401, 403):
        raise _refusal(url, f"{answer}, so it may want a sign-in", f"Use a public address, or {_BY_HAND}")
    if response.status in retries.status_forcelist:
        raise _refusal(url, f"{answer}, also after retries", f"Try again later, or {_BY_HAND}")
    raise ValueError("too many redirects" if location else answer)


def _pool(url: str) -> urllib3.PoolManager:
    """Through the proxy that the environment or the system names, if any."""
    parts, headers = urlsplit(url), {"User-Agent": "flowassets"}
    proxy = getproxies().get(parts.scheme)
    if not proxy or proxy_bypass(parts.netloc):
        return urllib3.PoolManager(headers=headers)
    proxy = proxy if "://" in proxy else f"http://{proxy}"
    login = urllib3.util.parse_url(proxy).auth
    return urllib3.ProxyManager(
        proxy, headers=headers, proxy_headers=urllib3.make_headers(proxy_basic_auth=login and unquote(login))
    )


def _copy(response: urllib3.BaseHTTPResponse, partial: Path, name: str) -> None:
    columns = (*Progress.get_default_columns(), DownloadColumn())
    with partial.open("wb") as file, Progress(*columns, console=Console(stderr=True)) as progress:
        task = progress.add_task(f"Downloading {escape(name)}", total=response.length_remaining)
        for chunk in response.stream(_CHUNK_BYTES):
            progress.advance(task, file.write(chunk))


def _verify(url: str, response: urllib3.BaseHTTPResponse, partial: Path, wanted: str) -> None:
    """Only a whole file gets its checksum shown, lest that of a sign-in page go into the study."""
    if (found := file_digest(partial)) == wanted:
        return
    if verdict := formats.impostor(formats.first_bytes(partial)):
        raise _refusal(url, *verdict)
    if response.status == 206 or formats.is_fragment(partial):
        raise ProtocolError(f"only a fragment of the file arrived, {partial.stat().st_size:,} bytes")
    cause = f"the downloaded file has the checksum {found}, not {wanted}"
    raise _refusal(
        url, cause, "Check that the address gives the file itself; if it was updated, update sha256"
    )


def _reason(error: BaseException) -> str:
    if isinstance(error, MaxRetryError) and error.reason:
        return _reason(error.reason)
    if isinstance(error, urllib3.exceptions.NewConnectionError):
        return f"no connection: {error.__cause__ or error}"
    if isinstance(error, urllib3.exceptions.TimeoutError):
        return f"no answer for {TIMEOUT_S:g} s"
    broke_off = isinstance(error, ProtocolError) and len(error.args) > 1
    return "the connection closed before the whole file had arrived" if broke_off else str(error)


def _refusal(url: str, cause: str, remedy: str) -> InputError:
    return InputError([Problem(url, "network", cause, remedy)])
