"""Starting a private Ray, or joining a cluster."""

import logging
import os
import socket
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any
from unittest.mock import patch

import psutil
import ray
from ray._private import ray_constants, services
from ray._private.node import Node

from raystudy.cluster.watchdog import family_of, kill_all, watch
from raystudy.errors import InputError
from raystudy.machine import usable_cpus

ANSWER_SECONDS = 15.0
_OPTIONS: dict[str, Any] = {"logging_level": logging.ERROR, "log_to_driver": False}
_PRIVATE_ENVIRONMENT = {
    "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",  # on Linux too, this is what keeps every socket on loopback
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_enable_metrics_collection": "0",
    "RAY_worker_niceness": "0",  # by default any other program would starve the workers
}


@contextmanager
def connect(address: str | None = None, cpus: int | None = None) -> Iterator[None]:
    """Joins `address`, else RAY_ADDRESS, else starts a private Ray. A Ray that is running here is used as it is."""
    if ray.is_initialized():
        yield
        return
    address = address or os.environ.get("RAY_ADDRESS") or "local"
    with _private(cpus) if address == "local" else _joined(address):
        yield


def is_private() -> bool:
    """Whether this process started the Ray that it is connected to."""
    node: Any = ray._private.worker._global_node
    return bool(node.head)


@contextmanager
def without_reports() -> Iterator[None]:
    """A head that is started in this block makes no contact with the outside.

    Even with the dashboard and usage statistics off, Ray starts the dashboard's process, which asks the metadata
    services of three clouds where it runs. No setting prevents that, so the process is not started.
    """
    with (
        patch.dict(os.environ, _PRIVATE_ENVIRONMENT),
        patch.object(ray_constants, "ENABLE_RAY_CLUSTER", False),
        patch.object(Node, "start_api_server", _do_nothing),
    ):
        yield


def _do_nothing(*_: object, **__: object) -> None:
    pass


@contextmanager
def _private(cpus: int | None) -> Iterator[None]:
    # Ray knows the limits of more kinds of container.
    usable = max(1, min(usable_cpus(), int(ray._private.utils.get_num_cpus(override_docker_cpu_warning=True))))
    earlier, count = set(psutil.Process().children()), min(cpus or usable, usable)
    started: set[psutil.Process] = set()
    # Nothing here scales or forwards logs, and these two processes would take a quarter of the start-up.
    unneeded = patch.multiple(Node, create=True, start_monitor=_do_nothing, start_log_monitor=_do_nothing)
    with without_reports(), unneeded, ExitStack() as stack:
        stack.callback(_shut_down, started)
        try:
            ray.init(address="local", num_cpus=count, num_gpus=0, include_dashboard=False, **_OPTIONS)
        except Exception as error:
            raise InputError(f"Ray could not start on this machine: {error}") from error
        finally:
            started.update(set(psutil.Process().children()) - earlier)
        watchdog = stack.enter_context(watch(started))
        stack.callback(watchdog.kill)
        yield


def _shut_down(started: set[psutil.Process]) -> None:
    """Ray's own shutdown leaves its agents and workers to notice by themselves, seconds later."""
    family = family_of(started)
    try:
        ray.shutdown()
    finally:
        kill_all(family)


@contextmanager
def _joined(address: str) -> Iterator[None]:
    if "://" in address:
        raise InputError(
            f"The address {address} is not HOST:PORT. Ray Client cannot stream results: run on a node of the cluster "
            "with the head's HOST:PORT, or submit the command as a Ray job."
        )
    try:
        _await_answer(services.canonicalize_bootstrap_address(address) or address)
        ray.init(address=address, **_OPTIONS)
    except (OSError, ValueError, RuntimeError, ray.exceptions.RayError) as error:
        ray.shutdown()
        cause = f"{error} ({error.__cause__})" if error.__cause__ else str(error)
        raise InputError(
            f"Cannot join a Ray cluster at {address}: {cause}\n"
            "Check the head's HOST:PORT and its token, and that this machine is a node of the cluster."
        ) from error
    try:
        yield
    finally:
        ray.shutdown()


def _await_answer(address: str) -> None:
    """Ray would try for many minutes, and cannot be interrupted, so the first contact is made in a thread."""
    replies: list[Exception | None] = []

    def greet() -> None:
        try:
            host, _, port = address.rpartition(":")
            socket.create_connection((host.strip("[]"), int(port)), ANSWER_SECONDS).close()
            ray._raylet.GcsClient(address=address)  # type: ignore[attr-defined]
            replies.append(None)
        except Exception as error:
            replies.append(error)

    thread = threading.Thread(target=greet, daemon=True)
    thread.start()
    thread.join(ANSWER_SECONDS)
    if not replies:
        raise TimeoutError(f"no answer within {ANSWER_SECONDS:.0f} s")
    if replies[0]:
        raise ConnectionError(str(replies[0]))
