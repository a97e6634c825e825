"""`raystudy export`."""

import tempfile
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from raystudy.cli.common import SetOption, StudyArgument, open_study, say
from raystudy.cli.progress import Progress
from raystudy.errors import InputError

if TYPE_CHECKING:
    from raystudy.certify.task import Task
    from raystudy.relaxation.sizes import Sizes
    from raystudy.sdp.problem import Sdp

_SDPA_SUFFIX = ".dat-s"
_BYTES_PER_TRIPLET = 100  # with the copies that sorting and converting make


def export(
    study: StudyArgument,
    output: Annotated[
        Path, typer.Option("--output", metavar="FILE", help="FILE.dat-s (SDPA sparse) or FILE.task (MOSEK).")
    ],
    overrides: SetOption = None,
) -> None:
    """Write the SDP of the unswept case, for another solver."""
    from raystudy.sdp.expand import expand
    from raystudy.sdp.mosek_backend import TASK_SUFFIXES, write_task
    from raystudy.sdp.sdpa.writer import conversion_note, write_sdpa
    from raystudy.study.limits import beyond_moments

    suffixes = (_SDPA_SUFFIX, *TASK_SUFFIXES)
    suffix = next((suffix for suffix in suffixes if output.name.lower().endswith(suffix)), None)
    if suffix is None:
        raise InputError(f"--output {output}: the name must end in one of {', '.join(suffixes)}.")
    if output.is_dir():
        raise InputError(f"--output {output}: that is a folder. Name a file.")
    task = open_study(study, overrides).base_task()
    if subject := beyond_moments(task.frame, tuple(limit.name for limit in task.goal.limits)):
        raise InputError(f"{study}: no SDP can express {subject}, so there is none to export.")
    with Progress("Building the SDP"):
        _require_memory(task)
        sdp, scale, offset, sizes = _relaxation(task)
    if task.relaxation.method.open_ended:
        say("The study sets no order, so this is its lowest relaxation. Choose one with --set relaxation.order=2.")
    note = conversion_note(sdp, scale, offset)
    try:
        output.parent.mkdir(parents=True, exist_ok=True)
        # Written beside its place and then moved, so that a failure leaves an earlier file as it was.
        with Progress("Writing"), tempfile.TemporaryDirectory(dir=output.parent, prefix=".export-") as folder:
            draft = Path(folder, f"draft{suffix}")
            if suffix == _SDPA_SUFFIX:
                write_sdpa(sdp, draft, scale, offset)
            else:
                write_task(expand(sdp).without_noise(), draft, note)
            draft.replace(output)
    except OSError as error:
        raise InputError(f"--output {output}: cannot write the file: {error.strerror or error}.") from None
    say(f"Wrote {output}: {sdp.variables} variables, blocks {sizes.blocks}.")
    print(note)


def _relaxation(task: "Task") -> tuple["Sdp", float, float, "Sizes"]:
    """The SDP, the scale and offset of its objective, and its sizes."""
    from raystudy.certify.global_basis import build_relaxation, incumbent_box
    from raystudy.certify.local_order import local_level, local_sdp

    if task.relaxation.basis == "local":
        structure, box = incumbent_box(task)
        sdp, scale, sizes = local_sdp(task, structure, box, local_level(task, structure, box))
        return sdp, scale, 0.0, sizes
    statement, relaxation = build_relaxation(task)
    return relaxation.sdp, statement.scale, statement.offset, relaxation.sizes


def _require_memory(task: "Task") -> None:
    """An export needs no Newton matrix, so its limit is the number of triplets: at least one for each entry of a block
    and of its index matrices."""
    from raystudy.certify.global_basis import first_order, predict_order
    from raystudy.certify.predict import predict
    from raystudy.frame.structure import Structure
    from raystudy.machine import free_bytes, shortage

    if not task.frame.variables:
        return
    structure = Structure(task.frame)
    order = first_order(task, structure)
    prediction = predict(task) if task.relaxation.basis == "local" else predict_order(task, structure, order)
    needed, available = prediction.memory, free_bytes()
    if prediction.sizes is not None:
        triplets = sum((shape.rows**2 + shape.terms) * shape.basis_size**2 for shape in prediction.sizes.shapes)
        needed = _BYTES_PER_TRIPLET * triplets
    if needed > available:
        raise InputError(f"exporting this SDP needs {shortage(needed, available)}. Lower relaxation.order.")
