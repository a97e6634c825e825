"""Running a study: plan, solve what is missing, and store it."""

import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from raystudy.certify.task import Outcome
from raystudy.errors import InputError
from raystudy.sdp.backends import require_solver
from raystudy.study.review import review_cube
from raystudy.study.study import Study
from raystudy.sweep.executor import Executor
from raystudy.sweep.ledger import Ledger
from raystudy.sweep.plan import Plan, make_plan
from raystudy.sweep.progress import Display, tally
from raystudy.sweep.recorder import Recorder
from raystudy_storage import CubeError, open_cube
from raystudy_storage.errors import WriteError
from raystudy_storage.fields import result
from raystudy_storage.files import Location, files_at
from raystudy_storage.folder import inspect
from raystudy_storage.stored import StoredCases
from raystudy_storage.writer import CubeWriter

if TYPE_CHECKING:
    import xarray as xr


def default_output(study: Study) -> Path:
    return Path("results", f"{study.name}.zarr")


def run_study(
    study: Study,
    output: Location | None,
    executor: Executor,
    *,
    overwrite: bool = False,
    fail_fast: bool = False,
    quiet: bool = False,
    cores: int | None = None,
    warn: Callable[[str], None] = lambda warning: None,
    hear: Callable[[int, Outcome], None] | None = None,
) -> "xr.Dataset":
    """Without `output` the cube is not kept. `cores` gives every case that many, so that their times compare. `warn`
    hears the warnings on all the cube's designs, kept ones too, and `hear` each solved case's number and outcome."""
    for name in study.solvers():
        require_solver(name)
    with _cube_errors(), ExitStack() as stack:
        if output is None:
            output = Path(stack.enter_context(tempfile.TemporaryDirectory()), "cube.zarr")
        writer = stack.enter_context(CubeWriter(output))
        display = stack.enter_context(Display(quiet))
        plan = _plan(study, None if overwrite else writer.stored(), output, cores, display)
        display.say(describe_plan(plan))
        executor.prepare(plan, display)
        # Only now, when nothing can be refused any more, does the cube change.
        if not plan.in_place:
            writer.arrange(plan.layout, plan.sources, plan.survey.hashes)
        writer.lock.reserve_space()
        with Recorder(writer) as recorder:
            ledger = Ledger(plan, recorder, fail_fast, display.say, hear)
            executor.solve(ledger, display)
        ledger.counts["pending"] = study.size - ledger.counts.total()
        display.say(f"{study.size} case{'s' * (study.size > 1)}: {tally(ledger.counts)}")
        cube = open_cube(output)
        with executor.spare() as resources:
            warnings, peaks = review_cube(study, cube, resources, display.reviewed)
        writer.renew(peaks)
    for name, values in peaks.items():
        result(cube, name).values[...] = values
    for warning in warnings:
        warn(warning)
    return cube


def preview(study: Study, output: Location, overwrite: bool = False, quiet: bool = False) -> Plan:
    """What `run_study` would do. It solves and writes nothing."""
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
