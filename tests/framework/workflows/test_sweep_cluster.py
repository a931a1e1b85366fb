"""Sweeps against a real scheduler and two worker processes, all on loopback."""

import json
import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import ExitStack

import numpy as np
import pytest
from numpy.testing import assert_allclose

import yangbaxter as yb
from outside_plugin import RING, write_registry
from yangbaxter.workflows.sweep import cluster

distributed = pytest.importorskip("distributed")
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
# Without a host, dask looks for its own address by way of a public one. The guard stops a process
# before it binds or connects to anything but loopback.
GUARDED = """
import os, runpy, sys

def guard(event, arguments):
    if event in ("socket.bind", "socket.connect", "socket.sendto"):
        if isinstance(arguments[1], tuple) and arguments[1][0] not in ("127.0.0.1", "::1"):
            with open("strayed", "a") as log:
                print(event, arguments[1], file=log)
            os._exit(1)

sys.addaudithook(guard)
runpy.run_module(sys.argv.pop(1), run_name="__main__")
"""


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cluster")
    file, strayed = folder / "scheduler.json", folder / "strayed"
    with ExitStack() as stack:

        def start(role, *arguments):
            command = [sys.executable, "-c", GUARDED, f"distributed.cli.dask_{role}", *LOOPBACK]
            command += ["--scheduler-file", file, *arguments]
            process = subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL)
            stack.enter_context(process)
            stack.callback(process.kill)

        start("scheduler", "--port", "0")
        for _ in range(2):
            start("worker", "--no-nanny", "--nthreads", "1", "--local-directory", folder)
        deadline = time.monotonic() + 120
        while not (file.exists() and file.read_text().endswith("}")):
            assert time.monotonic() < deadline
            assert not strayed.exists(), strayed.read_text()
            time.sleep(0.05)
        address = json.loads(file.read_text())["address"]
        with distributed.Client(address, timeout=60, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        yield address
    assert not strayed.exists(), strayed.read_text()


def test_a_worker_that_lacks_the_plugin_stops_the_sweep_and_says_so(address, tmp_path):
    ring = yb.load(RING, write_registry(tmp_path, only_in=os.getpid()))
    with pytest.raises(yb.ModelError, match=r"a worker cannot load.*not installed on this node"):
        yb.sweep(ring, {"rate": [1, 2]}, "gap", scheduler=address)


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
def test_two_workers_share_an_outside_plugin_and_one_may_die(address, tmp_path):
    def worker(model):
        """Both workers take a point before either goes on. Later the first to reach N = 6 dies."""
        (tmp_path / f"{os.getpid()}.pid").touch()
        deadline = time.monotonic() + 60
        while len(list(tmp_path.glob("*.pid"))) < 2 and time.monotonic() < deadline:
            time.sleep(0.02)
        if model.sites == 6:
            try:
                (tmp_path / "died").touch(exist_ok=False)
            except FileExistsError:
                return 0
            os.kill(os.getpid(), signal.SIGKILL)
        return 0

    ring, out = yb.load(RING, write_registry(tmp_path)), tmp_path / "gaps.csv"
    vary, sector = {"sites": "3:6:4", "rate": "-1,1,2"}, {"particles": 1}
    found = yb.sweep(ring, vary, ["gap", worker], sector=sector, scheduler=address, out=out)
    one_walker = 3 * (2 - 2 * np.cos(2 * np.pi / np.arange(3, 7)))
    assert_allclose(found["gap"][:, 1:], np.outer(one_walker, [1, 2]), rtol=1e-9)
    assert found.failed == 4
    assert all("rate" in error for error in found.errors[:, 0])
    assert len(list(tmp_path.glob("*.pid"))) == 2
    assert (tmp_path / "died").exists()

    local = tmp_path / "local.csv"
    yb.sweep(ring, vary, ["gap", worker], sector=sector, workers=1, out=local)
    assert local.read_text() == out.read_text()


def test_a_scheduler_that_does_not_answer_is_a_short_error(monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECTION_SECONDS", 0.2)
    with socket.socket() as reserved:  # bound, so nothing else has the port, but not listening
        reserved.bind(("127.0.0.1", 0))
        closed = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        with pytest.raises(yb.ModelError, match="cannot reach the scheduler"):
            yb.sweep(yb.load("ssep-open"), {"alpha": [1]}, "gap", scheduler=closed)
