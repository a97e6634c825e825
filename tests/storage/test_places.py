"""Cubes in awkward places: an empty folder, a disk whose locks do not reach far, and URLs with real folders."""

import errno
import json
import time
from types import SimpleNamespace

import pytest
import xarray as xr

from raystudy_storage import CubeError, locks, open_cube
from raystudy_storage.locks import LEASE, LEASE_SECONDS
from raystudy_storage.writer import CubeWriter
from tests.storage.test_cube import GROWN, GROWN_SOURCES, SMALL, Crash, fail_at, fill, record, whole_cases

ALL = [1, 2, 3, 4, 5, 6]


@pytest.fixture(autouse=True)
def no_syncing(monkeypatch):
    monkeypatch.setattr("os.fsync", lambda _: None)


def lease_from_elsewhere(path, age):
    (path / LEASE).write_text(json.dumps({"host": "elsewhere", "pid": 1, "token": "", "renewed": time.time() - age}))


def test_an_empty_folder_is_filled_and_not_replaced(tmp_path, monkeypatch):
    (path := tmp_path / "volume").mkdir()
    (path / "lost+found").mkdir()
    before = path.stat().st_ino
    with CubeWriter(path):
        assert list(tmp_path.iterdir()) == [path]
    assert [entry.name for entry in path.iterdir()] == ["lost+found"]
    with monkeypatch.context() as patches, pytest.raises(Crash):
        fail_at(patches, 5, Crash())
        fill(path, GROWN)
    assert (path / "parts").exists()
    assert whole_cases(open_cube(fill(path))) == ALL
    assert (path.stat().st_ino, [entry.name for entry in path.glob(".*")]) == (before, [".lock"])
    assert not (path / "parts").exists()


def test_a_folder_with_a_lock_of_somebody_elses_is_left_alone(tmp_path):
    (tmp_path / ".lock").write_text("theirs")
    with pytest.raises(CubeError, match="not a cube"):
        CubeWriter(tmp_path)


@pytest.fixture
def mounted(tmp_path, monkeypatch):
    """Every flock is granted, as if each writer were on another machine."""

    def mount(system, options, error=None):
        def flock(*_):
            if error:
                raise OSError(error, "no locks")

        mounts = [(str(tmp_path), system, options), ("/", "ext4", "rw"), (f"{tmp_path}-other", "gpfs", "rw")]
        mounts = [SimpleNamespace(mountpoint=point, fstype=kind, opts=flags) for point, kind, flags in mounts]
        monkeypatch.setattr("psutil.disk_partitions", lambda all: mounts)
        monkeypatch.setattr("fcntl.flock", flock)

    return mount


@pytest.mark.parametrize(
    "disk",
    [
        ("lustre", "rw,noflock", errno.ENOSYS),
        ("nfs", "rw", errno.ENOLCK),
        ("lustre", "rw,localflock"),
        ("nfs", "rw,nolock,local_lock=all"),
        ("fuse.sshfs", "rw"),
    ],
    ids=str,
)
def test_a_lease_stands_in_for_a_flock_that_is_missing_or_local(mounted, tmp_path, disk):
    mounted(*disk)
    with CubeWriter(tmp_path / "c"), pytest.raises(CubeError, match=r"in use by another run \(process"):
        CubeWriter(tmp_path / "c")
    assert not list(tmp_path.iterdir())


def test_a_flock_that_reaches_every_machine_needs_no_lease_but_heeds_one(mounted, tmp_path):
    mounted("nfs4", "rw,local_lock=none")
    with CubeWriter(path := fill(tmp_path / "c")):
        assert not (path / LEASE).exists()
    lease_from_elsewhere(path, 0)
    with pytest.raises(CubeError, match="on elsewhere"):
        CubeWriter(path)


def test_a_lease_follows_its_new_cube_is_renewed_and_can_be_lost(mounted, tmp_path, monkeypatch):
    mounted("lustre", "rw,localflock")
    monkeypatch.setattr(locks, "LEASE_SECONDS", 0.06)
    path = tmp_path / "c"
    with CubeWriter(path) as first:
        first.arrange(SMALL)
        first.store({0: record(1.0)})
        earlier, deadline = (path / LEASE).read_text(), time.monotonic() + 60
        while (path / LEASE).read_text() == earlier:
            assert time.monotonic() < deadline
    monkeypatch.setattr(locks, "LEASE_SECONDS", LEASE_SECONDS)
    with CubeWriter(path) as first:
        lease_from_elsewhere(path, 2 * LEASE_SECONDS)
        with CubeWriter(path), pytest.raises(CubeError, match="taken over"):
            first.store({1: record(2.0)})
    assert (whole_cases(open_cube(path)), (path / LEASE).exists()) == ([1], False)


def test_a_lease_that_a_crash_cut_short_does_not_block(tmp_path, monkeypatch):
    monkeypatch.setattr(locks, "_WRITING_SECONDS", 0.0)
    (fill(tmp_path / "c") / LEASE).write_text('{"ho')
    with CubeWriter(tmp_path / "c") as cube:
        assert cube.stored().column("lower_bound").tolist() == ALL


@pytest.mark.parametrize("scheme", ["local", "memory"])
def test_a_url_gets_its_nested_folders_and_grows(tmp_path, scheme):
    url = f"{scheme}://{tmp_path}/team/year/cube.zarr"
    with CubeWriter(url) as cube, pytest.raises(CubeError, match="cannot be stored"):
        cube.arrange(type(SMALL)({"load": [1], "a/b": [1]}, SMALL.labels, {}))
    with CubeWriter(fill(url)) as cube:
        with pytest.raises(CubeError, match="in use by another run"):
            CubeWriter(url)
        cube.arrange(GROWN, GROWN_SOURCES, ["hash"] * 8)
    assert whole_cases(open_cube(url)) == ALL
    if scheme == "local":
        xr.testing.assert_equal(xr.open_zarr(url.removeprefix("local://")).load(), open_cube(url))
