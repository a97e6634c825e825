"""`raystudy run` as a process: signals, sockets, disks and addresses."""

import ipaddress
import os
import random
import re
import shutil
import signal
import socket
import subprocess
import threading
import time
from contextlib import suppress

import numpy as np
import psutil
import pytest
import ray
import xarray as xr

import raystudy
from raystudy.cluster.connection import PRIVATE_ENVIRONMENT
from raystudy.cluster.hosts import Hosts
from raystudy.cluster.pool import Pool
from raystudy_storage import open_cube
from tests.cluster.studies import (
    assert_same_results,
    beam,
    finished,
    living,
    loads,
    many_loads,
    save,
    start,
    wait_until,
)

ON_RAY = ("--address", "local")


def is_loopback(text):
    address = ipaddress.ip_address(text)
    return (getattr(address, "ipv4_mapped", None) or address).is_loopback


@pytest.mark.slow
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM], ids=["Ctrl-C", "SIGTERM"])
def test_a_private_ray_keeps_to_loopback_and_a_signal_leaves_nothing_behind(tmp_path, number):
    # The long case goes first and is still running at the end. The short ones finish beside it.
    sweep = {"mesh": {"keys": ["members.beam.divisions", "relaxation.order"], "values": [[14, 3], [3, 2]]}}
    path, cube = save(beam(sweep=sweep), tmp_path / "study.toml"), tmp_path / "cube"
    with start(path, "-o", cube, "--set", "solver.threads=1", *ON_RAY) as run:
        try:
            wait_until(lambda: finished(cube) or run.poll() is not None)
            family = psutil.Process(run.pid).children(recursive=True)
            sockets = [socket for process in (*family, psutil.Process(run.pid)) for socket in process.net_connections()]
            commands = " ".join(word for process in family for word in process.cmdline())
            with pytest.raises(raystudy.InputError, match="in use by another run"):
                raystudy.run(path, cube)
        finally:
            run.send_signal(number)
        _, errors = run.communicate(timeout=60)
    assert (run.returncode, "Traceback" in errors, "Finished cases are kept" in errors) == (128 + number, False, True)
    assert any(socket.status == psutil.CONN_LISTEN for socket in sockets)
    assert all(is_loopback(end.ip) for socket in sockets for end in (socket.laddr, socket.raddr) if end)
    assert "dashboard.py" not in commands  # the process that asks clouds for their metadata
    wait_until(lambda: not living(family), 5)
    assert open_cube(cube)["status"].values.tolist()[0] == "pending"
    assert open_cube(cube)["lower_bound"].values[1] > 0


def test_token_authentication_stays_on(pool):
    assert ray._raylet.get_authentication_mode() == ray._raylet.AuthenticationMode.TOKEN


def test_a_node_with_another_version_is_refused(pool, monkeypatch):
    pool.fill(1)
    joined = Pool(None)
    joined.hosts = Hosts(own=None)
    monkeypatch.setattr(raystudy, "__version__", "99.0")
    with pytest.raises(raystudy.InputError, match=r"has raystudy \S+, and this run has 99.0"):
        joined.check_nodes()


def test_an_address_that_refuses_fails_and_writes_nothing(tmp_path):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{closed.getsockname()[1]}"
        env = PRIVATE_ENVIRONMENT | {"RAY_ADDRESS": address}  # or Ray would look for this machine's outward address
        run = start(save(beam(), tmp_path / "s.toml"), "-o", tmp_path / "cube", env=env)
        _, errors = run.communicate(timeout=120)
    assert (run.returncode, f"Cannot join a Ray cluster at {address}" in errors) == (2, True)
    assert [path.name for path in tmp_path.iterdir()] == ["s.toml"]


@pytest.mark.slow
def test_an_address_that_stays_silent_fails(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        address = f"127.0.0.1:{silent.getsockname()[1]}"
        env = PRIVATE_ENVIRONMENT
        run = start(save(beam(), tmp_path / "s.toml"), "-o", tmp_path / "cube", "--address", address, env=env)
        _, errors = run.communicate(timeout=120)
    assert (run.returncode, "no answer within" in errors, "Traceback" in errors) == (2, True, False)


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("strace"), reason="needs strace")
def test_a_private_run_tries_no_address_but_loopback(tmp_path):
    """In a network namespace of its own, so that a failure of this test sends nothing either."""
    if subprocess.run(["unshare", "--net", "true"]).returncode:
        pytest.skip("cannot make a network namespace")
    trace = ["strace", "-f", "--seccomp-bpf", "-qq", "-e", "trace=connect,bind,sendto", "-o", tmp_path / "trace"]
    prefix = ["unshare", "--net", "sh", "-c", 'ip link set lo up && exec "$@"', "-", *trace]
    run = start(save(beam(placement="subdomains"), tmp_path / "s.toml"), "-o", tmp_path / "cube", prefix=prefix)
    run.communicate(timeout=300)
    calls = (tmp_path / "trace").read_text()
    addresses = set(re.findall(r'(?:inet_addr\(|inet_pton\(AF_INET6, )"([^"]+)"', calls))
    assert run.returncode == 0
    assert addresses and all(map(is_loopback, addresses))
    assert "htons(53)" not in calls


@pytest.mark.slow
def test_a_full_disk_stops_the_run_and_loses_nothing(pool, tmp_path):
    disk, study = tmp_path / "disk", beam(sweep=many_loads(40))
    disk.mkdir()
    if subprocess.run(["mount", "-t", "tmpfs", "-o", "size=2m", "tmpfs", disk]).returncode:
        pytest.skip("cannot mount a small disk")

    def fill_the_disk():
        wait_until(lambda: finished(disk / "cube"))
        with (disk / "filler").open("wb", buffering=0) as filler:
            while not over.wait(0.001):
                with suppress(OSError):
                    if (disk / "cube" / ".lock").stat().st_size:  # what the run holds back is not taken from it
                        filler.write(bytes(1 << 20))

    over = threading.Event()
    filling = threading.Thread(target=fill_the_disk)
    filling.start()
    try:
        with pytest.raises(OSError, match="No space left on device"):
            raystudy.run(study, disk / "cube", quiet=True)
        over.set()
        filling.join()
        stopped = xr.open_zarr(disk / "cube").load()
        done = (stopped["status"] != "pending").values
        assert 0 < done.sum() < 40
        (disk / "filler").unlink()
        resumed = raystudy.run(study, disk / "cube", quiet=True)
    finally:
        over.set()
        filling.join()
        subprocess.run(["umount", disk], check=True)
    np.testing.assert_array_equal(resumed["seconds"][done], stopped["seconds"][done])
    assert_same_results(resumed, raystudy.run(study, quiet=True))


@pytest.mark.slow
def test_twenty_kills_lose_and_repeat_nothing(pool, tmp_path):
    """Each round adds values to the axis, so that there is always work, and an extension to interrupt. Every
    other round insists on Ray."""
    chance, cube, stored = random.Random(5), tmp_path / "cube", {}
    values = [-0.5 - 0.01 * i for i in range(200)]
    chance.shuffle(values)

    def look():
        """A case that was solved again would have other `seconds`."""
        now = xr.open_zarr(cube).load()
        now = now.isel(load=(now["status"] != "pending").values)
        assert np.isfinite(now["area"]).all() and np.isfinite(now["lower_bound"]).all()
        seconds = dict(zip(now["load"].values.tolist(), now["seconds"].values.tolist(), strict=True))
        assert stored.items() <= seconds.items()
        stored.update(seconds)

    def is_extending():
        return len({name.startswith("c") for name in os.listdir(cube / "load") if name != "zarr.json"}) > 1

    moments = ["solving", *chance.sample(["solving"] * 8 + ["extending"] * 7 + ["starting"] * 4, 19)]
    for round_, moment in enumerate(moments, 1):
        study = beam(sweep=loads(*sorted(values[: 40 + 8 * round_])))
        with start(save(study, tmp_path / "study.toml"), "-o", cube, *ON_RAY[: 2 * (round_ % 2)]) as run:
            try:
                if moment == "solving":
                    wait_until(lambda: finished(cube) > len(stored))
                elif moment == "extending":
                    wait_until(lambda: is_extending() or run.poll() is not None, pause=0.0005)
                time.sleep(chance.uniform(0, {"solving": 0.6, "extending": 0.03, "starting": 3}[moment]))
                family = psutil.Process(run.pid).children(recursive=True)
            finally:
                run.kill()
        assert run.returncode == -signal.SIGKILL
        look()
        # Processes of a Ray that was killed while it started wait a minute for it.
        wait_until(lambda family=family: not living(family), 120 if moment == "starting" else 20)
    resumed = raystudy.run(study, cube, quiet=True)
    look()
    assert len(stored) == len(values)
    assert_same_results(resumed, raystudy.run(study, quiet=True))
