"""One private Ray for the whole session, with workers that every run in this process reuses."""

import os

import pytest

# Tests must not reach a cluster that the developer's shell names.
os.environ.pop("RAY_ADDRESS", None)
# Nor is their output cut to its width.
os.environ.pop("COLUMNS", None)


@pytest.fixture(scope="session")
def pool():
    from raystudy.cluster.pool import open_pool

    with open_pool(workers=2) as pool:
        yield pool


@pytest.fixture(autouse=True)
def ray_only_on_request(request, monkeypatch):
    """A test that does not ask for the pool runs as if no earlier test had started it."""
    if "pool" not in request.fixturenames:
        monkeypatch.setattr("raystudy.cluster.on_demand._ray_is_running", lambda: False)
