"""Imports lineclear's libraries once, and forks a `python -m lineclear_node` for each request.

Importing the libraries is most of what a command or a daemon costs. None of lineclear's own code is imported
here: each process loads that for itself. `rigs.forked` is the other end of the socket on standard input.
"""

import contextlib
import ctypes
import gc
import importlib
import json
import os
import runpy
import signal
import socket
import sys

LIBRARIES = """
    cryptography.x509 fastapi http.client jinja2 msgpack paho.mqtt.client prometheus_client pydantic
    rich.console rich.table sqlite3 structlog typer uvicorn zoneinfo
""".split()  # noqa: SIM905
_PR_SET_PDEATHSIG = 1


def fork_tied():
    """As `os.fork`, but on Linux the child does not outlive this process."""
    parent, pid = os.getpid(), os.fork()
    if pid == 0 and sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGKILL))
        if os.getppid() != parent:
            os._exit(1)
    return pid


def serve():
    """Returns only in a new process, with its request and its standard streams."""
    with socket.socket(fileno=os.dup(0)) as requests:
        while True:
            request, files, _, _ = socket.recv_fds(requests, 1 << 20, 4)
            with contextlib.suppress(ChildProcessError):
                while os.waitpid(-1, os.WNOHANG)[0]:
                    pass
            if not request:
                sys.exit()
            if fork_tied() == 0:
                break
            for file in files:
                os.close(file)
    *streams, report = files
    if pid := fork_tied():  # this one stays behind, to report the other's id and then its exit status
        try:
            os.write(report, b"%d\n" % pid)
            os.write(report, b"%d\n" % os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1]))
        finally:
            os._exit(0)
    os.close(report)
    return json.loads(request), streams


def become(request, streams):
    for number, stream in enumerate(streams):
        os.dup2(stream, number)
        os.close(stream)
    sys.stdin = os.fdopen(0, closefd=False)
    sys.stdout = os.fdopen(1, "w", closefd=False)
    sys.stderr = os.fdopen(2, "w", buffering=1, errors="backslashreplace", closefd=False)
    os.chdir(request["folder"])
    os.environ.clear()
    os.environ.update(request["environment"])
    sys.argv[1:] = request["arguments"]
    runpy.run_module("lineclear_node", run_name="__main__", alter_sys=True)


if __name__ == "__main__":
    for library in LIBRARIES:
        importlib.import_module(library)
    gc.freeze()  # or each process would copy the libraries' memory by collecting garbage in it
    become(*serve())
