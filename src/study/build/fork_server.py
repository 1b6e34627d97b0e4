"""Load the numerical code once for a local run, and fork each shard from that process.

Loading takes as long as a short shard's work. The server only saves that time: a job that cannot
reach it, as on a cluster, loads the code by itself. `study.build.forked_job` is the other end.
"""

import atexit
import fcntl
import gc
import json
import os
import select
import signal
import socket
import subprocess
import sys
import traceback
from contextlib import suppress
from importlib import import_module
from tempfile import TemporaryDirectory
from typing import NoReturn

from study.build import job
from study.build.forked_job import ADDRESS, FAILED, STARTED, SUCCEEDED

PRELOADED = ("study.simulation.shard", "study.hard.shard")
# These are read when the packages load. A process with threads cannot be forked safely, either.
ONE_THREAD = {f"{name}_NUM_THREADS": "1" for name in ("NUMBA", "OMP", "OPENBLAS", "MKL")}


def start(planned_at: float) -> None:
    """Start a server that ends when this process does, however that ends."""
    if sys.platform != "linux":  # Elsewhere, system libraries may not survive a fork.
        return
    with suppress(OSError), socket.socket(socket.AF_UNIX) as listener:
        folder = TemporaryDirectory()  # Only its owner can enter it, and so connect.
        atexit.register(folder.cleanup)
        listener.bind(os.path.join(folder.name, "jobs"))
        listener.listen()
        server = subprocess.Popen(
            [sys.executable, "-m", __name__, str(listener.fileno()), str(planned_at)],
            env=os.environ | ONE_THREAD | {"PYTHONPATH": str(job.SOURCE)},
            pass_fds=[listener.fileno()],
            stdin=subprocess.PIPE,
            stderr=subprocess.DEVNULL,  # Each job meets the same error, and logs it.
        )
        atexit.register(server.terminate)
        os.environ[ADDRESS] = listener.getsockname()


def serve(listener: socket.socket, planned_at: float) -> None:
    def has_job() -> bool:
        return sys.stdin not in select.select([listener, sys.stdin], [], [])[0]

    if not has_job():  # A run without shards loads nothing.
        return
    gc.disable()
    for name in PRELOADED:
        import_module(name)
    import_module("blockel.kernels.warm_up").warm_up()
    if job.edited_since(planned_at):  # Later, no job could tell which version was loaded.
        return
    gc.freeze()
    gc.enable()
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    while has_job():
        with listener.accept()[0] as connection:
            if os.fork() == 0:
                listener.close()
                _run_job(connection)


def _run_job(connection: socket.socket) -> NoReturn:
    """Take the place of the process that connected: its streams, folder and environment."""
    outcome = FAILED
    try:
        signal.signal(signal.SIGCHLD, signal.SIG_DFL)
        for number, stream in enumerate(socket.recv_fds(connection, 1, 3)[1]):
            os.dup2(stream, number)
        folder, environment, cpu_seconds = json.loads(connection.makefile().readline())
        os.chdir(folder)
        os.environ.update(environment)
        _end_with(connection)
        connection.sendall(STARTED)
        job.main(cpu_seconds)
        outcome = SUCCEEDED
    except SystemExit as stop:
        print(stop.code, file=sys.stderr)
    except BaseException:
        traceback.print_exc()
    finally:
        with suppress(OSError):
            sys.stdout.flush()
            connection.sendall(outcome)
        os._exit(0)


def _end_with(connection: socket.socket) -> None:
    """End this process if the other one is killed. That sends no more, so readable means closed."""

    def check(*_: object) -> None:
        if select.select([connection], [], [], 0)[0]:
            os._exit(1)

    signal.signal(signal.SIGIO, check)
    fcntl.fcntl(connection, fcntl.F_SETOWN, os.getpid())
    fcntl.fcntl(connection, fcntl.F_SETFL, os.O_ASYNC)


if __name__ == "__main__":
    serve(socket.socket(fileno=int(sys.argv[1])), float(sys.argv[2]))
