"""The example that is downloaded, from a server of the test's own and with made-up data."""

import hashlib
import sys
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import rdata

import blockel
from blockel import InputError, examples

NOTES = Path(examples.__file__).with_name("data") / "README.md"


@pytest.fixture
def women():
    subject, time = np.divmod(np.arange(240), 4)
    response = np.random.default_rng(0).integers(0, 2, 240).astype(float)
    response[(subject % 5 == 0) & (time > 1)] = np.nan
    dose = np.where(subject % 2, "150mg", "100mg")
    return pd.DataFrame({"id": subject + 1, "dose": dose, "time": time, "amenorrhea": response})


@pytest.fixture
def server(women, tmp_path, monkeypatch):
    """Serves `body`, which starts as the data in the published layout, and counts `requests`."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            self.server.requests += 1
            self.send_response(self.server.status)
            self.send_header("Content-Length", len(content))
            self.end_headers()
            self.wfile.write(self.server.body)

        def log_message(self, *_):
            pass

    published = women.astype({"id": float, "dose": "category", "time": float})
    published.columns = ["ID", "Dose", "Time", "amenorrhea"]
    rdata.write_rda("published.rda", {"amenorrhea": published})
    content = Path("published.rda").read_bytes()
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setenv("BLOCKEL_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(examples, "AMENORRHEA_SHA256", hashlib.sha256(content).hexdigest())
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.body, server.status, server.requests = content, 200, 0
        monkeypatch.setattr(examples, "AMENORRHEA_URL", f"http://127.0.0.1:{server.server_port}/")
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


def test_one_download_serves_python_and_the_command(server, women, command, monkeypatch):
    pd.testing.assert_frame_equal(blockel.load_example("amenorrhea"), women)
    monkeypatch.setitem(sys.modules, "rdata", None)
    formula = "amenorrhea ~ dose + si(time)"
    words = "--groups", "id", "--time", "time", "--family", "binomial"
    outcome = command("fit", "example:amenorrhea", "--formula", formula, *words)
    expected = blockel.fit(formula, women.dropna(), "id", "time", family="binomial")
    assert outcome.out.splitlines()[-8:] == str(expected.summary().as_text(False)).splitlines()[-8:]
    assert server.requests == 1


@pytest.mark.parametrize(
    ("status", "damage", "message"),
    [
        (200, lambda body: body[::-1], "does not have the expected SHA-256"),
        (200, lambda body: body[:50], "could not be downloaded: IncompleteRead"),
        (404, lambda body: body, "could not be downloaded: .*404"),
    ],
)
def test_a_bad_download_is_never_kept(server, women, status, damage, message):
    whole = server.body
    server.status, server.body = status, damage(whole)
    with pytest.raises(InputError, match=message):
        blockel.load_example("amenorrhea")
    assert not any(Path("cache/examples").iterdir())
    server.status, server.body = 200, whole
    assert len(blockel.load_example("amenorrhea")) == len(women)


def test_offline_the_command_says_what_is_needed(server, command):
    server.shutdown()
    server.server_close()
    outcome = command("fit", "example:amenorrhea", "--formula", "y ~ si(t)", "--groups", "id")
    assert outcome.status == 2
    assert "needs the network once" in " ".join(outcome.err.split())


def test_without_the_extra_nothing_is_downloaded(server, monkeypatch):
    monkeypatch.setitem(sys.modules, "rdata", None)
    with pytest.raises(InputError, match=r"'amenorrhea' is an R file.*blockel\[r\]"):
        blockel.load_example("amenorrhea")
    assert server.requests == 0


def test_a_cache_that_cannot_be_written_is_named(server):
    Path("cache").touch()
    with pytest.raises(InputError, match="BLOCKEL_CACHE_DIR"):
        blockel.load_example("amenorrhea")


def test_the_notes_give_the_source_of_every_example():
    notes = NOTES.read_text("utf-8")
    bundled = {path.stem for path in NOTES.parent.glob("*.csv")}
    assert bundled == set(examples.NAMES) - {"amenorrhea"}
    for words in (*bundled, examples.AMENORRHEA_URL, examples.AMENORRHEA_SHA256):
        assert words in notes
