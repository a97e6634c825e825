"""The cluster's nodes, and whether each runs this version of the package."""

from dataclasses import dataclass
from typing import Any

import ray

import raystudy

NODE_LABEL = "ray.io/node-id"


@dataclass
class Host:
    """`probe` is the unanswered question for its version. `fault` says why it cannot be used."""

    address: str
    cpus: int
    memory: float
    probe: Any = None
    fault: str = ""

    @property
    def usable(self) -> bool:
        return self.probe is None and not self.fault


class Hosts(dict[str, Host]):
    """The living nodes that have CPUs, by id. Those of a private Ray are `trusted`: they run the driver's own files."""

    def __init__(self, trusted: bool) -> None:
        self._trusted = trusted

    def refresh(self) -> None:
        living = {
            node["NodeID"]: node for node in ray.nodes() if node["Alive"] and node["Resources"].get("CPU", 0) >= 1
        }
        for name in self.keys() - living.keys():
            if (probe := self.pop(name).probe) is not None:
                ray.cancel(probe)
        for name in living.keys() - self.keys():
            resources = living[name]["Resources"]
            memory = resources.get("memory", 0) + resources.get("object_store_memory", 0)
            probe = None if self._trusted else _ask_version(name)
            self[name] = Host(living[name]["NodeManagerAddress"], int(resources["CPU"]), memory, probe)

    def hear_probes(self) -> None:
        for name, host in list(self.items()):
            if host.probe is not None and ray.wait([host.probe], timeout=0)[0]:
                try:
                    host.fault = version_fault(host.address, ray.get(host.probe))
                    host.probe = None
                except ray.exceptions.RayTaskError as error:
                    host.fault, host.probe = f"The node {host.address} cannot import raystudy: {error.cause}.", None
                except ray.exceptions.RayError:  # it is dying, or else the next refresh asks again
                    del self[name]


def version_fault(address: str, version: str) -> str:
    if version == raystudy.__version__:
        return ""
    return f"The node {address} has raystudy {version}, and this run has {raystudy.__version__}."


def _ask_version(node: str) -> Any:
    def installed_version() -> str:  # local, so that it travels by value to a node without the package
        from importlib import import_module

        return str(import_module("raystudy").__version__)

    return ray.remote(num_cpus=0, max_retries=0, label_selector={NODE_LABEL: node})(installed_version).remote()
