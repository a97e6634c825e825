"""A Ray cluster whose nodes have a network namespace each, joined by a bridge, with no route to anywhere else."""

import os
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

from tests.cluster.studies import wait_until

HEAD = "10.77.0.1:6379"
# `ray start` itself, but it neither asks clouds for their metadata nor looks for a route to the outside.
RAY = """
import os, sys
from raystudy.cluster.connection import without_reports
from ray._private import ray_constants, services
from ray.scripts.scripts import main
os.environ['PYTHONPATH'] = sys.argv.pop(1)  # for the node's workers
services.get_node_ip_address = lambda *_: sys.argv[2].partition('=')[2]
with without_reports():
    ray_constants.ENABLE_RAY_CLUSTER = True
    main()
"""


def ip(*words):
    return subprocess.run(["ip", *words], check=True, capture_output=True, text=True).stdout


class Network:
    """Host 1 is the head. `folder` needs a short path, since it holds sockets."""

    def __init__(self, folder):
        self.folder, self.hosts = folder, []
        self.env = {
            "RAY_TMPDIR": str(folder),
            "RAY_AUTH_TOKEN": os.urandom(16).hex(),
            "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",  # every address is given, so none is searched for
            "RAY_USAGE_STATS_ENABLED": "0",
        }

    def namespace(self, host):
        return f"raystudy-{os.getpid()}-{host}"

    def on(self, host):
        return ["ip", "netns", "exec", self.namespace(host)]

    def add(self, host, cpus, python_path=""):
        name, head = self.namespace(host), self.namespace(1)
        ip("netns", "add", name)
        self.hosts.append(host)
        if host == 1:
            ip("-n", name, "link", "add", "lan", "type", "bridge")
        else:
            ip("-n", head, "link", "add", f"port{host}", "type", "veth", "peer", "name", "lan", "netns", name)
            ip("-n", head, "link", "set", f"port{host}", "master", "lan", "up")
        ip("-n", name, "address", "add", f"10.77.0.{host}/24", "dev", "lan")
        for link in ("lo", "lan"):
            ip("-n", name, "link", "set", link, "up")
        role = ["--head", "--include-dashboard=false", "--disable-usage-stats"] if host == 1 else [f"--address={HEAD}"]
        sizes = [f"--num-cpus={cpus}", "--num-gpus=0", "--object-store-memory=200000000"]
        command = [*self.on(host), sys.executable, "-c", RAY, python_path, "start", f"--node-ip-address=10.77.0.{host}"]
        with (self.folder / f"{host}.log").open("w") as log:  # not a pipe, which the node's processes would keep open
            options = {"stdout": log, "stderr": log, "env": {**os.environ, **self.env}, "cwd": self.folder}
            ended = subprocess.run([*command, *role, *sizes], timeout=180, **options)
            assert ended.returncode == 0, Path(log.name).read_text()

    def kill(self, host):
        """Only what this test started lives in its namespaces."""

        def none_left():
            processes = ip("netns", "pids", self.namespace(host)).split()
            for process in processes:
                with suppress(ProcessLookupError):
                    os.kill(int(process), signal.SIGKILL)
            return not processes

        wait_until(none_left, 30)

    def close(self):
        for host in self.hosts:
            self.kill(host)
            ip("netns", "delete", self.namespace(host))
