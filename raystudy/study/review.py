"""The warnings on the designs of a cube. They are worked out from its areas and its study, and never stored: so a cube
of any age has them, and they follow an edit to a combination that was not optimised."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from raystudy.certify.task import Resources
from raystudy.frame.analysis import analyse
from raystudy.frame.structure import Structure
from raystudy.study.design_warnings import KINDS, DesignWarning, design_warnings
from raystudy.study.stored_designs import StoredDesign, StoredDesigns
from raystudy.study.study import Study

if TYPE_CHECKING:
    import xarray as xr

# A core is handed so many designs at a time.
BATCH = 250


class Review:
    """Of each kind of warning: how many designs have it, and the worst."""

    def __init__(self) -> None:
        self.designs = 0
        self._counts = Counter[str]()
        self._worst: dict[str, tuple[int, DesignWarning]] = {}

    def add(self, number: int, warnings: Iterable[DesignWarning]) -> None:
        self.designs += 1
        for warning in warnings:
            self._counts[warning.kind] += 1
            if warning.kind not in self._worst or warning.severity > self._worst[warning.kind][1].severity:
                self._worst[warning.kind] = number, warning

    def worst(self) -> list[tuple[int, str, str]]:
        """For each kind: the worst case's number, the words that lead up to that case, and its warning."""
        found = []
        for kind in filter(self._worst.__contains__, KINDS):
            (number, warning), count = self._worst[kind], self._counts[kind]
            lead = "at" if count == 1 else f"in {count:,} of {self.designs:,} designs, and worst at"
            found.append((number, lead, warning.text))
        return found


def cube_warnings(
    study: Study,
    cube: "xr.Dataset",
    resources: Resources | None = None,
    progress: Callable[[int, int], None] = lambda done, total: None,
    most: int | None = None,
) -> list[str]:
    """A line for each kind of warning. Of more designs than `most` a seeded sample is analysed, and a line says so."""
    stored, review, resources = StoredDesigns(study, cube), Review(), resources or Resources()
    numbers, lines = np.flatnonzero(stored.designed), []
    if most is not None and len(numbers) > most:
        lines.append(
            f"only {most:,} of the {len(numbers):,} designs were checked for buckling and sag. "
            "Pick some with --sel, or repeat `raystudy run`, which checks them all"
        )
        numbers = np.sort(np.random.default_rng(0).choice(numbers, most, replace=False))
    step = BATCH * resources.crew.size
    for start in range(0, len(numbers), step):
        designs = [stored[number] for number in numbers[start : start + step].tolist()]
        batches = [designs[first : first + BATCH] for first in range(0, len(designs), BATCH)]
        found = (warnings for batch in resources.crew.map(partial(_warnings_of, study), batches) for warnings in batch)
        for design, warnings in zip(designs, found, strict=True):
            review.add(design.number, warnings)
        progress(review.designs, len(numbers))
    return [
        f"{lead} {study.describe(stored[number].place)}: {text}" if study.axes else text
        for number, lead, text in review.worst()
    ] + lines


def _warnings_of(study: Study, designs: Sequence[StoredDesign]) -> list[list[DesignWarning]]:
    found = []
    for design in designs:
        case = study.all_loadings(design.place)
        found.append(design_warnings(case, analyse(Structure(case.frame), design.areas(case.frame))))
    return found
