"""The cluster's nodes: whether each runs this version of the package, and how much memory it really has."""

from dataclasses import dataclass
from typing import Any

import ray

import raystudy
from raystudy.cluster.head import ask_head
from raystudy.cluster.staffing import Size
from raystudy.machine import free_bytes

NODE_LABEL = "ray.io/node-id"
# What a worker takes before its first case, with the solver loaded.
WORKER_BYTES = 250e6


def workers_within(memory: float) -> int:
    """How many leave half of it to their cases."""
    return max(1, int(memory / 2 / WORKER_BYTES))


@dataclass
class Host:
    """`declared` is Ray's figure for its memory, without the object store. `free` is what a process there found, under
    its cgroups. `probe` is the unanswered question for that and its version. `fault` says why it cannot be used."""

    address: str
    cpus: int
    declared: float
    free: float = 0.0
    probe: Any = None
    fault: str = ""

    @property
    def usable(self) -> bool:
        return self.probe is None and not self.fault

    @property
    def memory(self) -> float:
        """For its cases."""
        return min(self.declared, max(self.free - self.cpus * WORKER_BYTES, self.free / 2))


class Hosts(dict[str, Host]):
    """The living nodes that have CPUs, by id. The node `own` was started by this process, and so is not asked."""

    def __init__(self, own: str | None) -> None:
        self._own = own

    @property
    def sizes(self) -> dict[str, Size]:
        """Of the usable ones."""
        return {name: Size(host.cpus, host.memory, host.declared) for name, host in self.items() if host.usable}

    @property
    def faults(self) -> list[str]:
        return [host.fault for host in self.values() if host.fault]

    @property
    def unheard(self) -> list[Host]:
        return [host for host in self.values() if host.probe is not None]

    def refresh(self) -> None:
        nodes = ask_head(ray.nodes)
        living = {node["NodeID"]: node for node in nodes if node["Alive"] and node["Resources"].get("CPU", 0) >= 1}
        for name in self.keys() - living.keys():
            if (probe := self.pop(name).probe) is not None:
                ray.cancel(probe)
        for name in living.keys() - self.keys():
            resources = living[name]["Resources"]
            self[name] = host = Host(
                living[name]["NodeManagerAddress"], int(resources["CPU"]), resources.get("memory", 0)
            )
            if name == self._own:
                host.free = free_bytes()
            else:
                host.probe = _probe(name, raystudy.__version__)

    def hear_probes(self) -> None:
        for name, host in list(self.items()):
            if host.probe is not None and ray.wait([host.probe], timeout=0)[0]:
                try:
                    version, host.free = ray.get(host.probe)
                    host.fault, host.probe = version_fault(host.address, version), None
                except ray.exceptions.RayTaskError as error:
                    host.fault, host.probe = f"The node {host.address} cannot import raystudy: {error.cause}.", None
                except ray.exceptions.RayError:  # it is dying, or else the next refresh asks again
                    del self[name]


def version_fault(address: str, version: str) -> str:
    if version == raystudy.__version__:
        return ""
    return f"The node {address} has raystudy {version}, and this run has {raystudy.__version__}."


def _probe(node: str, expected: str) -> Any:
    def version_and_memory() -> tuple[str, float]:  # local, so that it travels by value to a node without the package
        from importlib import import_module

        version = str(import_module("raystudy").__version__)
        return version, import_module("raystudy.machine").free_bytes() if version == expected else 0.0

    return ray.remote(num_cpus=0, max_retries=0, label_selector={NODE_LABEL: node})(version_and_memory).remote()
