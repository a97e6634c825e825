"""Running a study: plan, solve what is missing, and store it."""

import os
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from raystudy.certify.task import Resources, map_in_process
from raystudy.errors import InputError
from raystudy.sdp.backends import require_solver
from raystudy.study.load import load_study
from raystudy.study.review import cube_warnings
from raystudy.study.study import Study
from raystudy.sweep.ledger import Ledger
from raystudy.sweep.plan import Plan, make_plan
from raystudy.sweep.progress import Display, tally
from raystudy.sweep.recorder import Recorder
from raystudy_storage import CubeError, open_cube
from raystudy_storage.errors import WriteError
from raystudy_storage.files import Location, files_at
from raystudy_storage.folder import inspect
from raystudy_storage.stored import StoredCases
from raystudy_storage.writer import CubeWriter

if TYPE_CHECKING:
    import xarray as xr

    from raystudy.cluster.pool import Pool


def run(
    study: str | os.PathLike[str] | Mapping[str, Any],
    output: Location | None = None,
    *,
    overrides: Sequence[str] = (),
    address: str | None = None,
    workers: int | None = None,
    overwrite: bool = False,
    fail_fast: bool = False,
    quiet: bool = False,
) -> "xr.Dataset":
    """Solves a study's cases on Ray, and returns the cube in memory. The options are those of `raystudy run`.

    `study` is a study file or the same tables as a dict, and `overrides` holds `KEY=VALUE` texts. `output` is a folder
    or an fsspec URL, and is resumed if it exists. By default a file's cube is results/STEM.zarr, and a dict's is not
    kept. Warnings go to standard error, also when `quiet`. Raises InputError for what is refused, and OSError when
    results cannot be written.
    """
    loaded = load_study(study, overrides)
    if output is None and not isinstance(study, Mapping):
        output = default_output(loaded)
    for warning in loaded.warnings:
        _warn(warning)
    return run_study(
        loaded,
        output,
        address=address,
        workers=workers,
        overwrite=overwrite,
        fail_fast=fail_fast,
        quiet=quiet,
        warn=_warn,
    )


def _warn(warning: str) -> None:
    Display(quiet=False).say(f"warning: {warning}")


def default_output(study: Study) -> Path:
    return Path("results", f"{study.name}.zarr")


def run_study(
    study: Study,
    output: Location | None = None,
    *,
    address: str | None = None,
    workers: int | None = None,
    overwrite: bool = False,
    fail_fast: bool = False,
    quiet: bool = False,
    cores: int | None = None,
    pool: "Pool | None" = None,
    warn: Callable[[str], None] | None = None,
) -> "xr.Dataset":
    """Without `output` the cube is not kept. `cores` gives every case that many, so that their times compare. `warn`
    hears the warnings on all the cube's designs, kept ones too."""
    if workers is not None and workers < 1:
        raise InputError(f"workers must be at least 1, not {workers}")
    for name in study.solvers():
        require_solver(name)
    with _cube_errors(), ExitStack() as stack:
        if output is None:
            output = Path(stack.enter_context(tempfile.TemporaryDirectory()), "cube.zarr")
        writer = stack.enter_context(CubeWriter(output))
        display = stack.enter_context(Display(quiet))
        plan = _plan(study, None if overwrite else writer.stored(), output, cores, display)
        display.say(describe_plan(plan))
        if plan.solves and pool is None:
            from raystudy.cluster.pool import open_pool

            pool = stack.enter_context(open_pool(address, workers))
        # Only now, when nothing can be refused any more, does the cube change.
        if not plan.in_place:
            writer.arrange(plan.layout, plan.sources, plan.survey.hashes)
        writer.lock.reserve_space()
        with Recorder(writer) as recorder:
            ledger = Ledger(plan, recorder, fail_fast)
            if pool is not None:
                from raystudy.cluster.dispatch import Dispatcher

                Dispatcher(ledger, pool, display, workers).run()
        ledger.counts["pending"] = study.size - ledger.counts.total()
        display.say(f"{study.size} case{'s' * (study.size > 1)}: {tally(ledger.counts)}")
        cube = open_cube(output)
        if warn is None:
            return cube
        warnings = cube_warnings(study, cube, _idle_workers(pool, workers), display.reviewed)
    for warning in warnings:
        warn(warning)
    return cube


def _idle_workers(pool: "Pool | None", workers: int | None) -> Resources:
    """This process and the pool's workers. What a lost worker leaves undone is done here."""
    if pool is None:
        return Resources()
    from raystudy.cluster.helpers import HelperLost, Helpers

    helpers = [member.actor for member in pool.ready[1:workers]]

    def map_with_helpers(function: Callable[[Any], Any], items: Sequence[Any]) -> list[Any]:
        while helpers:
            try:
                return Helpers(helpers).map(function, items)
            except HelperLost as lost:
                del helpers[lost.helper]
        return map_in_process(function, items)

    return Resources(cores=1 + len(helpers), map=map_with_helpers)


def preview(study: Study, output: Location, overwrite: bool = False, quiet: bool = False) -> Plan:
    """What `run_study` would do. It starts no Ray, and writes nothing."""
    for name in study.solvers():
        require_solver(name)
    with _cube_errors(), Display(quiet) as display:
        files = files_at(output)
        root = inspect(files)
        return _plan(study, StoredCases(files, root) if root and not overwrite else None, output, None, display)


def describe_plan(plan: Plan) -> str:
    parts = [f"{plan.solves} to solve", f"{plan.kept.total()} kept"]
    if twins := sum(map(len, plan.twins.values())):
        parts.append(f"{twins} equal to another")
    if plan.survey.faults:
        parts.append(f"{len(plan.survey.faults)} invalid")
    return f"{plan.study.size} case{'s' * (plan.study.size > 1)}: {', '.join(parts)}"


def _plan(study: Study, stored: StoredCases | None, output: Location, cores: int | None, display: Display) -> Plan:
    # A cube that has such an axis already can still be resumed.
    clashes = study.axis_clashes()
    if new := [fault for fault in clashes if not stored or fault.key[1] not in stored.layout.axes]:
        raise study.places.refuse(new)
    for warning in study.places.describe(clashes):
        display.say(f"warning: {warning}")
    return make_plan(study, stored, os.fspath(output), cores, lambda case: display.surveyed(case, study.size))


@contextmanager
def _cube_errors() -> Iterator[None]:
    try:
        yield
    except WriteError as error:
        raise OSError(str(error)) from error
    except CubeError as error:
        raise InputError(str(error)) from error
