"""Cubes on a local S3 server."""

import json
import os
import time

import pytest
import xarray as xr

import raystudy
from raystudy_storage import CubeError, open_cube
from raystudy_storage.files import files_at
from raystudy_storage.locks import LEASE_SECONDS, LOCK
from raystudy_storage.writer import CubeWriter
from tests.cluster.studies import assert_same_results, beam, loads


@pytest.fixture(scope="module")
def bucket(tmp_path_factory):
    import s3fs
    from moto.server import ThreadedMotoServer

    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    nowhere = str(tmp_path_factory.mktemp("aws") / "none")
    settings = {
        "AWS_ENDPOINT_URL": "http://127.0.0.1:{1}".format(*server.get_host_and_port()),
        "AWS_ACCESS_KEY_ID": "dummy",
        "AWS_SECRET_ACCESS_KEY": "dummy",
        "AWS_DEFAULT_REGION": "us-east-1",
        "AWS_EC2_METADATA_DISABLED": "true",
        "AWS_CONFIG_FILE": nowhere,
        "AWS_SHARED_CREDENTIALS_FILE": nowhere,
        "NO_PROXY": "127.0.0.1",
    }
    with pytest.MonkeyPatch.context() as patches:
        for name in [name for name in os.environ if name.startswith(("AWS_", "FSSPEC_S3"))]:
            patches.delenv(name)
        for name, value in settings.items():
            patches.setenv(name, value)
        system = s3fs.S3FileSystem(endpoint_url=settings["AWS_ENDPOINT_URL"], skip_instance_cache=True)
        system.mkdir("results")
        # Every client that is made from the URL alone must use the same server.
        assert files_at("s3://results").system.s3.meta.endpoint_url == settings["AWS_ENDPOINT_URL"]
        yield "s3://results"
    server.stop()


@pytest.mark.slow
def test_a_cube_on_s3_resumes_and_extends(pool, bucket):
    url = f"{bucket}/team/cube.zarr"
    first = raystudy.run(beam(sweep=loads(-1.0)), url, quiet=True)
    grown = beam(sweep=loads(-2.0, -1.0))
    second = raystudy.run(grown, url, quiet=True)
    assert second["seconds"][1] == first["seconds"][0]
    assert_same_results(second, raystudy.run(grown, quiet=True))
    xr.testing.assert_equal(xr.open_zarr(url).load(), open_cube(url))


def test_a_lease_keeps_a_second_run_out_until_it_lapses(bucket):
    url = f"{bucket}/leased"
    with CubeWriter(url) as first:
        with pytest.raises(CubeError, match="in use by another run"):
            CubeWriter(url)
        lapsed = {"host": "elsewhere", "pid": 1, "token": "", "renewed": time.time() - 2 * LEASE_SECONDS}
        files_at(url).write({LOCK: json.dumps(lapsed).encode()})
        with CubeWriter(url), pytest.raises(CubeError, match="taken over"):
            first.store({})
    assert files_at(url).names() == []


def test_other_objects_and_a_missing_bucket_are_refused(bucket):
    files_at(f"{bucket}/theirs").write({"thesis.tex": b"mine"})
    with pytest.raises(raystudy.InputError, match="not a cube"):
        raystudy.run(beam(), f"{bucket}/theirs", overwrite=True, quiet=True)
    with pytest.raises((OSError, raystudy.InputError), match="bucket does not exist"):
        raystudy.run(beam(), "s3://absent/cube", quiet=True)
    with pytest.raises(raystudy.InputError, match="nosuch"):
        raystudy.run(beam(), "nosuch://cube", quiet=True)
