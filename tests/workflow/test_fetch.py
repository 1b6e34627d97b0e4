"""The download, against a server of the test's own."""

import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from study.applications.epil import SHA256, URL
from study.build.fetch import fetch
from study.errors import StudyError


@pytest.fixture
def data(root):
    return (root / "data/epil.csv").read_bytes()


@pytest.fixture
def server(data, monkeypatch):
    """Gives the answers named in `script` in turn, and counts `requests`."""
    finished = threading.Event()

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            answer = self.server.script[self.server.requests]
            self.server.requests += 1
            if answer == "silence":
                finished.wait()
            elif answer == "missing":
                self.send_error(404)
            else:
                body = {"whole": data, "wrong": data.replace(b",23,", b",21,")}.get(
                    answer, data[:500]
                )
                self.send_response(200)
                self.send_header("Content-Length", len(data if answer == "cut off" else body))
                self.end_headers()
                self.wfile.write(body)

        def log_message(self, *_):
            pass

    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr("pooch.core.time.sleep", lambda _: None)
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.script, server.requests = ["whole"], 0
        server.url = f"http://127.0.0.1:{server.server_port}/epil.csv"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        finished.set()
        server.shutdown()


@pytest.mark.parametrize(
    ("copy", "download", "requests"),
    [("intact", False, 0), ("intact", True, 1), ("damaged", False, 1), ("missing", False, 1)],
)
def test_the_copy_is_used_if_it_is_intact(server, data, tmp_path, copy, download, requests):
    (tmp_path / "intact").write_bytes(data)
    (tmp_path / "damaged").write_bytes(data[:-1])
    fetch(tmp_path / copy, tmp_path / "out.csv", server.url, SHA256, download)
    assert (tmp_path / "out.csv").read_bytes() == data
    assert server.requests == requests
    assert (tmp_path / "damaged").read_bytes() == data[:-1]


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ("truncated", "SHA256"),
        ("wrong", "SHA256"),
        ("cut off", "IncompleteRead"),
        ("missing", "404"),
        ("silence", "timed out"),
    ],
)
def test_a_bad_download_is_retried_and_never_kept(server, data, tmp_path, fault, cause):
    output = tmp_path / "out.csv"
    timeout = 0.5 if fault == "silence" else 30
    server.script = [fault, fault, fault, "whole"]
    with pytest.raises(StudyError, match=f"in 2 attempts: .*{cause}"):
        fetch(tmp_path / "missing", output, server.url, SHA256, timeout=timeout, retries=1)
    assert not output.exists()

    fetch(tmp_path / "missing", output, server.url, SHA256, timeout=4 * timeout, retries=1)
    assert output.read_bytes() == data
    assert server.requests == 4


def test_the_documented_source_is_the_real_one(root):
    readme = (root / "data/README.md").read_text()
    assert URL in readme
    assert SHA256 in readme
