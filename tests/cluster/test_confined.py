"""Runs on locked-down machines: without rights, with nothing to write to, and under a limit on memory."""

import os
import re
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

import raystudy
from raystudy_storage import open_cube
from tests.cluster.studies import MESHES, assert_same_results, beam, ended, loads, needed_bytes, save, start

pytestmark = pytest.mark.slow

STRANGER = 54321
INSTALL = {Path(sys.base_prefix).resolve(), Path(sys.prefix).resolve(), Path(raystudy.__file__).parents[1]}
LIMIT = 1.5 * 2**30
BEYOND_THE_LIMIT = beam(sweep={"mesh": {**MESHES["mesh"], "values": [[3, 2], [20, 3]]}})


def locked_down(folder):
    """Shell commands for a namespace of its own, where the home and the install are mounted read-only."""
    # Python may lie in a home that strangers cannot enter. An empty folder then takes the place of that home.
    closed = {parent for path in INSTALL for parent in path.parents if not parent.stat().st_mode & 0o001}
    mounts = {path: folder / f"stash{i}" for i, path in enumerate(sorted({*INSTALL, folder / "home"}))}
    commands = [["ip", "link", "set", "lo", "up"]]
    commands += [["mount", "--mkdir", "--bind", path, stash] for path, stash in mounts.items()]
    commands += [["mount", "--mkdir", "-t", "tmpfs", "-o", "mode=755", "tmpfs", path] for path in sorted(closed)]
    commands += [["mount", "--mkdir", "--bind", "-o", "ro", stash, path] for path, stash in mounts.items()]
    commands.append(["mount", "--mkdir", "--bind", folder / "volume", folder / "output"])
    return " && ".join(shlex.join(map(str, command)) for command in commands)


def test_a_stranger_runs_and_reports_with_a_read_only_home_and_install_onto_a_mount_point(namespaces):
    study = beam(sweep=loads(-1.0, -2.0))
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        folder.chmod(0o755)
        for own in ("home", "tmp", "volume"):
            (folder / own).mkdir()
            os.chown(folder / own, STRANGER, STRANGER)
        (folder / "volume" / "lost+found").mkdir(0o700)
        stranger = f"setpriv --reuid={STRANGER} --regid={STRANGER} --clear-groups"
        prefix = ["unshare", "--net", "--mount", "sh", "-c", f'{locked_down(folder)} && exec {stranger} "$@"', "-"]
        env = {"PATH": os.environ["PATH"], "HOME": str(folder / "home"), "TMPDIR": str(folder / "tmp")}

        def errors_of(*arguments):
            command = [*prefix, sys.executable, "-m", "raystudy", *arguments]
            done = subprocess.run(command, cwd=folder, env=env, capture_output=True, text=True, timeout=600)
            assert done.returncode == 0, done.stderr
            return done.stderr

        assert errors_of("run", save(study, folder / "s.toml"), "-o", "output", "--address", "local", "--quiet") == ""
        assert errors_of("report", "output", "--output", "tmp/page.html") == "Wrote tmp/page.html\n"
        assert_same_results(open_cube(folder / "volume"), raystudy.run(study, quiet=True), tolerance=1e-6)
        assert (folder / "volume" / "zarr.json").stat().st_uid == STRANGER
        assert list((folder / "tmp").glob("raystudy-cache-*/numba/*/*.nbc"))  # so the next run need not compile


def assert_skipped_by_the_limit(cube):
    assert LIMIT < needed_bytes(BEYOND_THE_LIMIT)[1] < 2 * LIMIT
    assert (cube["lower_bound"][0] > 0, cube["status"][1]) == (True, "skipped")
    assert float(re.search(r"has (\S+) GiB", cube["message"][1].item())[1]) * 2**30 < LIMIT


@pytest.mark.parametrize("flags", [(), ("--address", "local")], ids=["in the process", "on a private Ray"])
def test_what_does_not_fit_the_cgroup_is_skipped(under_memory_limit, tmp_path, flags):
    path = save(BEYOND_THE_LIMIT, tmp_path / "s.toml")
    ended(start(path, "-o", tmp_path / "cube", *flags, prefix=under_memory_limit(LIMIT)), 1)
    assert_skipped_by_the_limit(open_cube(tmp_path / "cube"))


def test_what_does_not_fit_the_cgroup_of_another_node_is_skipped(under_memory_limit, network, tmp_path):
    """Ray takes that node to have the whole machine."""
    network.add(1, 0)
    network.add(2, 1, prefix=under_memory_limit(LIMIT))
    ended(network.run(save(BEYOND_THE_LIMIT, tmp_path / "s.toml"), "-o", "cube"), 1)
    assert_skipped_by_the_limit(open_cube("cube"))
