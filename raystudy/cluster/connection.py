"""Starting a private Ray, or joining a cluster."""

import atexit
import logging
import os
import secrets
import socket
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from typing import Any

import psutil
import ray
from ray.util.client import ray as ray_client

from raystudy.cluster import internals
from raystudy.cluster.head import within
from raystudy.cluster.hosts import workers_within
from raystudy.cluster.watchdog import family_of, kill_all, watch
from raystudy.errors import InputError
from raystudy.machine import free_bytes, usable_cpus
from raystudy.signals import sigterm_handler_kept

ANSWER_SECONDS = 15.0
_LEAVING_SECONDS = 10.0
PRIVATE_ENVIRONMENT = {
    "RAY_AUTH_MODE": "token",
    "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",  # on Linux too, this is what keeps every socket on loopback
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_enable_metrics_collection": "0",
    "RAY_worker_niceness": "0",  # by default any other program would starve the workers
}
_NO_CLIENT = (
    "Ray Client cannot stream results: run on a node of the cluster with the head's HOST:PORT, or submit the command "
    "as a Ray job."
)


@contextmanager
def connect(address: str | None = None, cpus: int | None = None) -> Iterator[None]:
    """Joins `address`, or else starts a private Ray. A Ray that is running here is used as it is."""
    if ray_client.is_connected():
        raise InputError(f"This program is connected to Ray by ray://. {_NO_CLIENT}")
    if ray.is_initialized():
        yield
        return
    with _private(cpus) if address is None or address == "local" else _joined(address):
        yield


def _init(address: str, **options: Any) -> None:
    with sigterm_handler_kept():
        ray.init(address=address, logging_level=logging.ERROR, log_to_driver=False, **options)


@contextmanager
def _private(cpus: int | None) -> Iterator[None]:
    # Ray itself would miss the limits of a cgroup below the root.
    memory, usable = free_bytes(), usable_cpus()
    count = min(cpus or usable, usable, workers_within(memory))
    earlier = set(psutil.Process().children())
    started: set[psutil.Process] = set()
    with ExitStack() as stack:
        stack.callback(internals.reload_authentication)  # for a cluster that the program joins later
        stack.enter_context(_environment({**PRIVATE_ENVIRONMENT, "RAY_AUTH_TOKEN": secrets.token_hex(32)}))
        internals.reload_authentication()
        stack.enter_context(internals.quiet_head())
        stack.callback(_shut_down, started)
        try:
            # The object store fills only with what the cases' predictions include, so nothing is set aside for it.
            _init("local", num_cpus=count, num_gpus=0, include_dashboard=False, _memory=int(memory))
        except Exception as error:
            raise InputError(f"Ray could not start on this machine: {error}") from error
        finally:
            started.update(set(psutil.Process().children()) - earlier)
        watchdog = stack.enter_context(watch(started))
        stack.callback(watchdog.kill)
        yield


@contextmanager
def _environment(settings: Mapping[str, str]) -> Iterator[None]:
    earlier = {name: os.environ[name] for name in settings if name in os.environ}
    os.environ.update(settings)
    try:
        yield
    finally:
        for name in settings:
            os.environ.pop(name, None)
        os.environ.update(earlier)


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
        raise InputError(f"The address {address} is not HOST:PORT. {_NO_CLIENT}")
    try:
        head = internals.head_address(address)
        within(ANSWER_SECONDS, lambda: _greet(head))  # Ray would try for many minutes
        _init(address)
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
        try:
            within(_LEAVING_SECONDS, ray.shutdown)
        except TimeoutError:  # the head has gone, and Ray must not wait for it again at the exit
            atexit.unregister(ray.shutdown)


def _greet(address: str) -> None:
    host, _, port = address.rpartition(":")
    socket.create_connection((host.strip("[]"), int(port)), 2 * ANSWER_SECONDS).close()
    internals.greet_head(address)
