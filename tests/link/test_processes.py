import signal
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from lineclear_node.processes import free_ports, start_process, stop_process


def test_ports_are_free_and_not_given_twice():
    ports = free_ports(100) + free_ports(100)
    assert len(set(ports)) == 200
    socket.create_server(("127.0.0.1", ports[0])).close()


def test_a_child_outlives_the_thread_that_started_it_and_a_stubborn_one_is_killed():
    stubborn = "import signal; signal.signal(signal.SIGTERM, signal.SIG_IGN); print('up'); signal.pause()"
    with ThreadPoolExecutor(1) as pool:
        child = pool.submit(start_process, [sys.executable, "-uc", stubborn], stdout=subprocess.PIPE).result()
    with child.stdout:
        assert child.stdout.readline() == b"up\n"
        assert child.poll() is None
        assert stop_process(child, timeout_s=0.1) == -signal.SIGKILL


def test_a_missing_program_raises_in_the_parent(tmp_path):
    with pytest.raises(FileNotFoundError):
        start_process([tmp_path / "absent"])
