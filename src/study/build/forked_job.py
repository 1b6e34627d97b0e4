"""As `study.build.job`, but in a fork of the run's `fork_server` if there is one."""

import json
import os
import socket
import sys
import time

ADDRESS = "BLOCKEL_FORK_SERVER"
STARTED, SUCCEEDED, FAILED = b">", b"0", b"1"


def hand_over(connection: socket.socket) -> bool:
    """Whether a server has taken the job. If not, its input is still unread."""
    try:
        connection.connect(os.environ[ADDRESS])
        socket.send_fds(connection, [b" "], [0, 1, 2])
        setting = os.getcwd(), dict(os.environ), time.process_time()
        connection.sendall(json.dumps(setting).encode() + b"\n")
        return connection.recv(1) == STARTED
    except (KeyError, OSError):
        return False


def main() -> None:
    with socket.socket(socket.AF_UNIX) as connection:
        if os.getenv("NUMBA_NUM_THREADS") == "1" and hand_over(connection):
            outcome = connection.recv(1)
            sys.exit(outcome != SUCCEEDED if outcome else "The job's process was killed.")
    from study.build import job

    job.main()


if __name__ == "__main__":
    main()
