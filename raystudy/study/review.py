"""The warnings on the designs of a cube, and their peaks. They are worked out from its areas and its study: so a cube
of any age gets them, and they follow an edit to a combination that was not optimised."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from raystudy.arrays import Floats
from raystudy.certify.task import Resources
from raystudy.frame.analysis import Analysis, analyse
from raystudy.frame.deflection import largest_displacement
from raystudy.frame.structure import Structure
from raystudy.study.design_warnings import KINDS, DesignWarning, design_warnings
from raystudy.study.stored_designs import StoredDesign, StoredDesigns
from raystudy.study.study import Study
from raystudy_storage.fields import PEAKS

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


class Reviewed(NamedTuple):
    """A line for each kind of warning, and the cube's results `PEAKS`."""

    warnings: list[str]
    peaks: dict[str, Floats]


def review_cube(
    study: Study,
    cube: "xr.Dataset",
    resources: Resources | None = None,
    progress: Callable[[int, int], None] = lambda done, total: None,
    most: int | None = None,
) -> Reviewed:
    """Of more designs than `most` a seeded sample is analysed, and a line says so."""
    stored, review, resources = StoredDesigns(study, cube), Review(), resources or Resources()
    numbers, lines, peaks = np.flatnonzero(stored.designed), [], np.full((len(stored.designed), len(PEAKS)), np.nan)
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
        found = (each for batch in resources.crew.map(partial(_reviews_of, study), batches) for each in batch)
        for design, (warnings, own) in zip(designs, found, strict=True):
            review.add(design.number, warnings)
            peaks[design.number] = own
        progress(review.designs, len(numbers))
    worst = [
        f"{lead} {study.describe(stored[number].place)}: {text}" if study.axes else text
        for number, lead, text in review.worst()
    ]
    return Reviewed(
        worst + lines, {name: own.reshape(cube["status"].shape) for name, own in zip(PEAKS, peaks.T, strict=True)}
    )


def _reviews_of(study: Study, designs: Sequence[StoredDesign]) -> list[tuple[list[DesignWarning], list[float]]]:
    found = []
    for design in designs:
        case = design.loaded(study.all_loadings(design.place))
        analysis = analyse(Structure(case.frame), design.areas(case.frame))
        found.append((design_warnings(case, analysis), _peaks(analysis)))
    return found


def _peaks(analysis: Analysis) -> list[float]:
    """A design that cannot carry some load moves without end. Its other peaks are of the loads that it can."""
    moved = largest_displacement(analysis) if np.isfinite(analysis.compliance).all() else np.inf
    return [np.fmax.reduce(analysis.peak_stress), moved, np.fmax.reduce(analysis.peak_buckling)]
