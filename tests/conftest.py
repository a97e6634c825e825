"""One private Ray for the whole session, with workers that every run in this process reuses."""

import os

import pytest

# Tests must not reach a cluster that the developer's shell names.
os.environ.pop("RAY_ADDRESS", None)


@pytest.fixture(scope="session")
def pool():
    from raystudy.cluster.pool import open_pool

    with open_pool(workers=2) as pool:
        yield pool
