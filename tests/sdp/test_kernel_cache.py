"""Machine code is reused only while every source of the kernels is the same."""

import ast
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import pytest

from raystudy.caches import spare_cache
from raystudy.sdp.kernels import native

KERNELS = Path(native.__file__).parent
CALLEE = "from .native import inner\n@inner\ndef answer():\n    return {}\n"
CALLER = "from .native import kernel\nfrom .callee import answer\n@kernel\ndef ask():\n    return answer()\n"


@pytest.mark.slow
def test_a_change_in_what_a_kernel_calls_compiles_it_again(tmp_path):
    package = tmp_path / "sample"
    package.mkdir()
    shutil.copy(native.__file__, package)
    (package / "__init__.py").touch()
    (package / "caller.py").write_text(CALLER)

    def answer_and_cache_hits(value):
        (package / "callee.py").write_text(CALLEE.format(value))
        code = "from sample.caller import ask; print(ask(), len(ask.stats.cache_hits))"
        environment = os.environ | {"PYTHONPATH": str(tmp_path)}
        return subprocess.check_output([sys.executable, "-B", "-c", code], env=environment, text=True).split()

    assert [answer_and_cache_hits(value) for value in (1, 1, 2)] == [["1", "0"], ["1", "1"], ["2", "0"]]


@pytest.mark.parametrize("path", sorted(KERNELS.glob("*.py")), ids=lambda path: path.name)
def test_kernels_take_only_annotations_from_other_folders(path):
    imports = [node.module for node in ast.walk(ast.parse(path.read_bytes())) if isinstance(node, ast.ImportFrom)]
    outside = {name for name in imports if name.startswith("raystudy") and not name.startswith(native.__package__)}
    assert outside <= {"raystudy.arrays", "raystudy.caches"}


def test_kernels_run_where_no_cache_can_be_written(monkeypatch):
    def unwritable(_):
        raise PermissionError

    monkeypatch.setattr(numba.core.caching._CacheLocator, "ensure_cache_path", unwritable)
    assert native.kernel(lambda x: x + 1)(2) == 3


def test_a_spare_cache_is_one_that_nobody_else_can_write_to(tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    folder = Path(spare_cache("numba")).parent
    assert (folder.parent, folder.stat().st_mode & 0o777) == (tmp_path, 0o700)
    folder.chmod(0o777)
    assert spare_cache("numba") is None
    folder.rmdir()
    folder.symlink_to(tmp_path)
    assert spare_cache("numba") is None
