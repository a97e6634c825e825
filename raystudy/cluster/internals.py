"""Every private name of Ray that is used, for want of a public one. pyproject.toml caps Ray for their sake."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pkgutil import resolve_name
from typing import Any

import ray

from raystudy.errors import InputError

_NODE = "ray._private.node:Node"


def is_own_head() -> bool:
    """Whether this process started the Ray that it is connected to."""
    return bool(_private("ray._private.worker:_global_node.head"))


def head_address(address: str) -> str:
    """As HOST:PORT, also for `auto`."""
    return str(_private("ray._private.services:canonicalize_bootstrap_address")(address) or address)


def greet_head(address: str) -> Any:
    """Raises if the head refuses the token. It may not return for many minutes if the head is silent."""
    return _private("ray._raylet:GcsClient")(address=address)


def reload_authentication() -> None:
    """Ray reads its mode and its token from the environment only once."""
    _private("ray._raylet:Config.initialize")("")
    _private("ray._raylet:AuthenticationTokenLoader.instance")().reset_cache()


@contextmanager
def quiet_head() -> Iterator[None]:
    """A head that is started in this block listens on loopback alone, and makes no contact with the outside."""
    with ExitStack() as stack:
        for name, value in {
            # RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER sets this, but only before Ray is imported.
            "ray._private.ray_constants:ENABLE_RAY_CLUSTER": False,
            # Even with the dashboard and statistics off, it asks the metadata services of three clouds where it runs.
            f"{_NODE}.start_api_server": _do_nothing,
            # Nothing scales or forwards logs, and these two processes would take a quarter of the start-up.
            f"{_NODE}.start_monitor": _do_nothing,
            f"{_NODE}.start_log_monitor": _do_nothing,
        }.items():
            module, _, path = name.partition(":")
            holder, _, attribute = path.rpartition(".")
            earlier, owner = _private(name), _private(f"{module}:{holder}")
            stack.callback(setattr, owner, attribute, earlier)
            setattr(owner, attribute, value)
        yield


def refused_memory() -> list[float] | None:
    """The bytes of the requests that the autoscaler has no node for. None unless it is version 2, which alone tells."""
    client = _private("ray.experimental.internal_kv:internal_kv_get_gcs_client")()
    if not _private("ray.autoscaler.v2.utils:is_autoscaler_v2")(fetch_from_server=True, gcs_client=client):
        return None
    reply = _private("ray.core.generated.autoscaler_pb2:GetClusterStatusReply")
    state = reply.FromString(client.get_cluster_status()).autoscaling_state
    return [request.resources_bundle.get("memory", 0.0) for request in state.infeasible_resource_requests]


def _private(name: str) -> Any:
    try:
        return resolve_name(name)
    except (ImportError, AttributeError) as error:
        raise InputError(
            f"Ray {ray.__version__} lacks {name.replace(':', '.')}, which raystudy needs. "
            "Install the version of Ray that `pip check` asks for."
        ) from error


def _do_nothing(*_: object, **__: object) -> None:
    pass
