import hashlib
import shutil
import ssl
import subprocess
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import unquote

import pytest

from flowassets.grid import checksum, locate, read_network
from flowassets.grid.reading import download
from flowassets.study import InputError
from flowassets.study.settings import Download
from flowassets_tests.reading.samples import inputs

CONTENT = b"a network" * 1000


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests.append(self.path)
        path, content = self.path, self.server.content
        if self.server.troubles:
            path = self.server.troubles.pop(0)
        if path == "/hangs-up":
            return
        if path[1:].isdigit():
            self.send_error(int(path[1:]))
            return
        moved = unquote(path, "latin-1").removeprefix("/moved/") if path.startswith("/moved/") else None
        content = {"/sign-in": b"\n<!DOCTYPE html><form>", "/half": content[: len(content) // 2]}.get(
            path, content
        )
        self.send_response(302 if moved else 200)
        self.send_header(*(("Location", moved) if moved else ("Content-Length", len(content))))
        self.end_headers()
        if not moved:
            self.wfile.write(content[: 100 if path in ("/cut", "/stalls") else None])
        if path == "/stalls":
            self.server.closing.wait()

    def log_message(self, *_):
        pass


@contextmanager
def serving(tls=None):
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        if tls:
            server.socket = tls.wrap_socket(server.socket, server_side=True)
        server.requests, server.content, server.closing = [], CONTENT, threading.Event()
        server.troubles = []
        server.url = f"{'https' if tls else 'http'}://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield server
        finally:
            server.closing.set()
            server.shutdown()


@pytest.fixture
def server():
    with serving() as server:
        yield server


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("FLOWASSETS_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(download, "RETRIES", download.RETRIES.new(backoff_factor=0))
    return tmp_path / "cache"


def published(server, path="/grid.nc"):
    return Download(url=server.url + path, sha256=hashlib.sha256(server.content).hexdigest().upper())


def test_a_published_network_is_read(server, n, tmp_path):
    n.export_to_netcdf(tmp_path / "grid.nc")
    server.content = (tmp_path / "grid.nc").read_bytes()
    assert checksum(published(server)) == checksum(tmp_path / "grid.nc")
    assert not server.requests
    assert inputs(read_network(published(server, "/moved//grid.nc"))) == inputs(n)


def test_many_readers_download_once_and_see_progress(server, cache, capsys):
    with ThreadPoolExecutor(4) as pool:
        (path,) = set(pool.map(locate, [published(server)] * 8))
    assert path.is_relative_to(cache) and path.read_bytes() == CONTENT
    assert server.requests == ["/grid.nc"]
    assert "Downloading grid.nc" in capsys.readouterr().err


def test_a_damaged_cache_is_replaced(server):
    locate(published(server)).write_bytes(b"damaged")
    assert locate(published(server)).read_bytes() == CONTENT


@pytest.mark.parametrize(
    ("path", "message"),
    [
        ("/404", "404"),
        ("/403", "may want a sign-in"),
        ("/503", "503 .* after retries"),
        ("/sign-in", "sign-in page"),
        ("/cut", "connection closed"),
        ("/stalls", "no answer for 0.2 s"),
    ],
)
def test_a_failed_download_leaves_nothing(server, cache, monkeypatch, path, message):
    if path == "/stalls":
        monkeypatch.setattr(download, "TIMEOUT_S", 0.2)
    with pytest.raises(InputError, match=message):
        locate(published(server, path))
    assert {file.suffix for file in (cache / "networks").iterdir()} <= {".lock"}


def test_busy_servers_and_broken_replies_are_tried_again(server):
    server.troubles = ["/429", "/cut", "/503", "/hangs-up"]
    assert locate(published(server)).read_bytes() == CONTENT
    assert len(server.requests) == 5


@pytest.mark.parametrize("path", ["/Netz Süd.nc", "/Netz%20S%C3%BCd.nc#top", "/moved//Netz Süd.nc"])
def test_an_address_may_hold_spaces_and_umlauts(server, path):
    assert locate(published(server, path)).read_bytes() == CONTENT
    assert server.requests[-1] == "/Netz%20S%C3%BCd.nc"


def test_a_fragment_is_not_taken_for_a_changed_file(server, n, tmp_path):
    n.export_to_netcdf(tmp_path / "grid.nc")
    server.content = (tmp_path / "grid.nc").read_bytes()
    with pytest.raises(InputError, match="only a fragment") as error:
        locate(published(server, "/half"))
    assert "checksum" not in str(error.value)


def test_hdf5_must_be_named_so_in_the_address(server, n, tmp_path):
    n.export_to_hdf5(tmp_path / "grid.h5")
    server.content = (tmp_path / "grid.h5").read_bytes()
    with pytest.raises(InputError, match="HDF5 file under another name"):
        read_network(published(server, "/grid.nc"))
    assert inputs(read_network(published(server, "/grid.h5?download=1"))) == inputs(n)


def test_the_environments_proxy_is_used(server, monkeypatch):
    with serving() as proxy:
        monkeypatch.setenv("http_proxy", proxy.url)
        monkeypatch.setenv("no_proxy", "")
        monkeypatch.delenv("NO_PROXY", raising=False)
        assert locate(published(server)).read_bytes() == CONTENT
    assert (proxy.requests, server.requests) == ([f"{server.url}/grid.nc"], [])


def test_a_wrong_checksum_shows_the_right_one(server, cache):
    with pytest.raises(InputError, match=f"has the checksum {hashlib.sha256(CONTENT).hexdigest()}"):
        locate(Download(url=server.url, sha256="0" * 64))
    assert {file.suffix for file in (cache / "networks").iterdir()} <= {".lock"}


def test_a_cache_that_cannot_be_written_is_named(server, cache):
    cache.write_text("a file in the way")
    with pytest.raises(InputError, match="FLOWASSETS_CACHE_DIR"):
        locate(published(server))


@pytest.mark.skipif(not shutil.which("openssl"), reason="no openssl to make a certificate")
def test_https_needs_a_trusted_certificate_and_is_never_left(server, tmp_path, monkeypatch):
    key, certificate = tmp_path / "key.pem", tmp_path / "certificate.pem"
    options = "-x509 -nodes -newkey rsa:2048 -subj /CN=test -addext subjectAltName=IP:127.0.0.1"
    command = ["openssl", "req", *options.split(), "-keyout", key, "-out", certificate]
    subprocess.run(command, check=True, capture_output=True)
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(certificate, key)
    with serving(tls) as secure:
        with pytest.raises(InputError, match="CERTIFICATE_VERIFY_FAILED"):
            locate(published(secure))
        monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
        with pytest.raises(InputError, match="which is not https"):
            locate(published(secure, f"/moved/{server.url}/grid.nc"))
        assert locate(published(secure)).read_bytes() == CONTENT
    assert not server.requests
