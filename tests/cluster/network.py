"""A Ray cluster whose nodes have a network namespace each, joined by a bridge, with no route to anywhere else."""

import json
import os
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

from ray.autoscaler._private.fake_multi_node.node_provider import FAKE_HEAD_NODE_ID

from raystudy.cluster.connection import PRIVATE_ENVIRONMENT
from tests.cluster.studies import start, wait_until

HEAD = "10.77.0.1:6379"
# `ray start` itself, but it neither asks clouds for their metadata nor looks for a route to the outside.
RAY = """
import os, sys
from ray._private import node, ray_constants, services
from ray.scripts.scripts import main
os.environ['PYTHONPATH'] = sys.argv.pop(1)  # for the node's workers
services.get_node_ip_address = lambda *_: sys.argv[2].partition('=')[2]
node.Node.start_api_server = lambda *_, **__: None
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
            **PRIVATE_ENVIRONMENT,  # every address is given, so none is searched for
            "RAY_TMPDIR": str(folder),
            "RAY_AUTH_TOKEN": os.urandom(16).hex(),
        }

    def namespace(self, host):
        return f"raystudy-{os.getpid()}-{host}"

    def on(self, host):
        """`ip netns exec` would hide the cgroups."""
        return ["nsenter", f"--net=/var/run/netns/{self.namespace(host)}"]

    def run(self, *arguments, env=None, **options):
        """`raystudy run` on the head."""
        return start(*arguments, "--address", HEAD, prefix=self.on(1), env=self.env | (env or {}), **options)

    def python(self, code, *arguments, env=None):
        """The last line that it prints on the head, as JSON."""
        command = [*self.on(1), sys.executable, "-c", code, *map(str, arguments)]
        printed = subprocess.check_output(command, env=os.environ | self.env | (env or {}), timeout=180)
        return json.loads(printed.splitlines()[-1])

    def add_autoscaling_head(self, node_types, version):
        """It has no CPUs. Ray's fake provider starts further nodes beside it, and ends those idle for three seconds."""
        kinds = {
            name: {"min_workers": 0, "node_config": {}, "labels": {"kind": name}, **kind}
            for name, kind in node_types.items()
        }
        for kind in kinds.values():
            kind["resources"] = {"object_store_memory": 200_000_000, **kind["resources"]}
        provider = {"type": "external", "module": "provider.SizedNodes", "gcs_address": HEAD}
        provider["launch_multiple"] = version == 2
        provider |= dict.fromkeys(("use_node_id_as_ip", "disable_node_updaters", "disable_launch_config_check"), True)
        config = {
            "cluster_name": "test",
            "provider": provider,
            "max_workers": sum(kind["max_workers"] for kind in kinds.values()),
            "idle_timeout_minutes": 0.05,
            "upscaling_speed": 1.0,
            "head_node_type": "ray.head.default",
            "available_node_types": {
                "ray.head.default": {"resources": {"CPU": 0}, "node_config": {}, "max_workers": 0},
                **kinds,
            },
            **{name: {} for name in ("auth", "docker", "file_mounts")},
            **{name: [] for name in ("cluster_synced_files", "initialization_commands", "setup_commands")},
            **{f"{role}_{name}_commands": [] for role in ("head", "worker") for name in ("setup", "start_ray")},
        }
        (self.folder / "autoscaler.json").write_text(json.dumps(config))
        env = {"RAY_FAKE_CLUSTER": "1", "AUTOSCALER_UPDATE_INTERVAL_S": "1", "RAY_CLOUD_INSTANCE_ID": FAKE_HEAD_NODE_ID}
        env["RAY_enable_autoscaler_v2"] = str(version - 1)
        self.add(1, 0, "--autoscaling-config=autoscaler.json", python_path=Path(__file__).parent, env=env)

    def add_host(self, host):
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

    def add(self, host, cpus, *flags, python_path="", prefix=(), env=None):
        """A host that is a node of the cluster."""
        self.add_host(host)
        role = ["--head", "--include-dashboard=false", "--disable-usage-stats"] if host == 1 else [f"--address={HEAD}"]
        sizes = [f"--num-cpus={cpus}", "--num-gpus=0", "--object-store-memory=200000000", *flags]
        command = [*prefix, *self.on(host), sys.executable, "-c", RAY, python_path, "start"]
        command.append(f"--node-ip-address=10.77.0.{host}")
        with (self.folder / f"{host}.log").open("w") as log:  # not a pipe, which the node's processes would keep open
            options = {"stdout": log, "stderr": log, "env": os.environ | self.env | (env or {}), "cwd": self.folder}
            ended = subprocess.run([*command, *role, *sizes], timeout=180, **options)
            assert ended.returncode == 0, Path(log.name).read_text()

    def processes(self, host):
        """Only what this test started lives in its namespaces."""
        return [int(number) for number in ip("netns", "pids", self.namespace(host)).split()]

    def signal_all(self, host, number):
        """Whether there were any."""
        for process in (processes := self.processes(host)):
            with suppress(ProcessLookupError):
                os.kill(process, number)
        return bool(processes)

    def kill(self, host):
        wait_until(lambda: not self.signal_all(host, signal.SIGKILL), 30)

    def close(self):
        for host in self.hosts:
            self.kill(host)
            ip("netns", "delete", self.namespace(host))
