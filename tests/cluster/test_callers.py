"""Programs that call `raystudy.run`, and have their own dealings with Ray and with signals."""

import os
import signal
import subprocess
import sys

import psutil
import pytest
from ray._private.node import Node

from raystudy import InputError
from raystudy.cluster import internals
from tests.cluster.network import HEAD
from tests.cluster.studies import beam, ended, finished, living, many_loads, save, start, wait_until

OWN_RAY = """
import json, sys, ray, raystudy
from raystudy.cluster.internals import quiet_head
with quiet_head():
    ray.init("local", num_cpus=1)
cube = raystudy.run(sys.argv[1], "cube")
on_ray = len(ray._private.state.actors())
print(json.dumps([bool(cube["lower_bound"] > 0), on_ray, ray.get(ray.remote(lambda: "running").remote(), timeout=60)]))
"""
PRIVATE_AND_THEN_JOINED = """
import json, os, signal, sys, ray, raystudy
from raystudy.cluster.pool import open_pool
before, tokens = dict(os.environ), []
for _ in range(2):
    with open_pool("local", 1) as pool:
        tokens.append(ray.get(ray.remote(lambda: os.environ["RAY_AUTH_TOKEN"]).remote()))
restored = all(os.environ[name] == value for name, value in before.items())
status = raystudy.run(sys.argv[1], "cube", address=sys.argv[2])["status"].item()
print(json.dumps([tokens, restored, signal.getsignal(signal.SIGTERM) is signal.SIG_DFL, status]))
"""
BY_CLIENT = """
import json, sys, ray, raystudy
ray.init("ray://127.0.0.1:10001")
try:
    raystudy.run(sys.argv[1], "cube")
except raystudy.InputError as error:
    print(json.dumps([str(error), ray.util.client.ray.is_connected()]))
"""


@pytest.mark.slow
def test_a_ray_that_the_caller_started_is_used_and_left_running(network, tmp_path):
    network.add_host(1)
    assert network.python(OWN_RAY, save(beam(), tmp_path / "s.toml")) == [True, 1, "running"]


@pytest.mark.slow
def test_each_private_ray_has_its_own_token_and_the_callers_serves_afterwards(network, tmp_path):
    network.add(1, 1)
    path = save(beam(), tmp_path / "s.toml")
    tokens, *rest = network.python(PRIVATE_AND_THEN_JOINED, path, HEAD)
    assert (len({*tokens, network.env["RAY_AUTH_TOKEN"]}), rest) == (3, [True, True, "certified"])


@pytest.mark.slow
def test_a_private_ray_leaves_no_token_in_the_home(network, tmp_path):
    network.add_host(1)
    (tmp_path / "home").mkdir()
    arguments = save(beam(), tmp_path / "s.toml"), "-o", "cube", "--address", "local"
    ended(start(*arguments, prefix=network.on(1), env={"HOME": str(tmp_path / "home"), "RAY_AUTH_TOKEN": ""}), 0)
    assert list((tmp_path / "home").iterdir()) == []


@pytest.mark.slow
def test_a_callers_ray_client_is_refused(network, tmp_path):
    """Ray Client needs gRPC, which nothing else does."""
    install = [sys.executable, "-m", "pip", "install", "--quiet", "--target", tmp_path / "grpc", "grpcio"]
    subprocess.run(install, check=True, timeout=600)
    network.add(1, 1)
    path, grpc = save(beam(), tmp_path / "s.toml"), {"PYTHONPATH": str(tmp_path / "grpc")}
    server = ["-m", "ray.util.client.server", "--mode=legacy", "--host=127.0.0.1", "--port=10001", f"--address={HEAD}"]
    with subprocess.Popen([*network.on(1), sys.executable, *server], env=os.environ | network.env | grpc) as serving:
        try:
            message, connected = network.python(BY_CLIENT, path, env=grpc)
        finally:
            serving.kill()
    assert "connected to Ray by ray://" in message and "HOST:PORT" in message
    assert (connected, os.path.exists("cube")) == (True, False)


@pytest.mark.slow
def test_sigterm_ends_a_calling_program_after_the_run_has_cleaned_up(tmp_path):
    path, cube = save(beam(sweep=many_loads(3000)), tmp_path / "s.toml"), tmp_path / "cube"
    program = ("-c", "import sys, raystudy; raystudy.run(*sys.argv[2:], address='local', workers=1)")
    with start(path, cube, program=program) as run:
        try:
            wait_until(lambda: finished(cube) or run.poll() is not None)
            family = psutil.Process(run.pid).children(recursive=True)
        finally:
            run.terminate()
        ended(run, -signal.SIGTERM)
    assert (cube / ".lock").stat().st_size == 0  # only a writer that ends in order gives its reserve back
    wait_until(lambda: not living(family), 5)


def test_a_private_name_that_ray_has_lost_is_named_and_nothing_stays_patched(monkeypatch):
    monkeypatch.setattr(Node, "start_api_server", usual := object())
    monkeypatch.delattr(Node, "start_monitor")
    lacking = pytest.raises(InputError, match=r"Ray \S+ lacks ray._private.node.Node.start_monitor")
    with lacking, internals.quiet_head():
        pass
    assert Node.start_api_server is usual
