"""Problems in a finite box, where every bound is safe.

A solver's error is relative to how much the objective varies over the box. Where that is what keeps the gap open, the
box is shrunk to the points that could beat the incumbent, and split if they lie far apart.
"""

from dataclasses import dataclass, replace

import numpy as np

from raystudy.library.attempt import Attempt, Listing, Relaxer
from raystudy.library.conclusion import conclude, infeasible, is_sharp
from raystudy.library.points import ROUGHLY
from raystudy.library.propagation import Box
from raystudy.library.result import Result
from raystudy.library.scaling import first_scaling
from raystudy.library.sublevel import shrunk_box

# Refining takes at most this many further solves, and for a large SDP as many as WORK over its order cubed.
MOST_SOLVES, FEWEST_SOLVES, WORK = 60, 3, 2e9
# A box is solved again when a side has shrunk to this share.
SHRUNK = 0.2
# Splitting blindly is hopeless with more variables than this. Further orders start from at most this many cells.
SPLIT_VARIABLES, MOST_CELLS = 6, 8


@dataclass(frozen=True)
class Cell:
    """`attempt` is the latest on this box or one around it. The sides of a `confined` box are constraints."""

    box: Box
    confined: bool
    bound: float = -np.inf
    listing: Listing | None = None
    attempt: Attempt | None = None


class Cover:
    """Cells that hold every feasible point whose objective is below `_cutoff`."""

    def __init__(self, relaxer: Relaxer, box: Box, cutoff: float = np.inf, confined: bool = False) -> None:
        self._relaxer, self._points, self._incumbent = relaxer, relaxer.points, relaxer.incumbent
        self._root = Cell(box, confined)
        self._cells, self._cutoff, self._root_cutoff = [self._root], cutoff, cutoff
        self._spent = 0

    @property
    def lacks_digits(self) -> bool:
        """Whether refining has not overcome the solver's error."""
        value, aim = self._incumbent.value, self._incumbent.aim
        return any(c.attempt and value - c.bound > aim and c.attempt.lacks_digits(value) for c in self._cells)

    def settle(self, blank: Result) -> Result:
        """Solves at the order that `blank` gives."""
        self._refine(blank)
        while not self._cells and self._incumbent.value < self._cutoff < self._root_cutoff:
            # Nothing is as good as the incumbent, which was only nearly feasible.
            self._incumbent.rule_out_below(self._cutoff)
            if self._incumbent.value < self._cutoff:
                break
            self._cells, self._cutoff = [replace(self._root, bound=self._cutoff)], self._root_cutoff
            self._spent += 1
            self._refine(blank)
        if not self._cells and self._cutoff == np.inf:
            if self._incumbent.point is None:
                return infeasible(blank, "no point is feasible")
            return replace(blank, message="the constraints can be met to within rounding, as at `point`, but no better")
        weakest = min(self._cells, key=lambda cell: cell.bound, default=replace(self._root, bound=np.inf))
        bound = min(weakest.bound, self._cutoff)
        self._incumbent.rule_out_below(bound - self._incumbent.aim)
        listings = [cell.listing for cell in self._cells if cell.listing]
        complete = len(listings) == len(self._cells)
        result = conclude(blank, self._relaxer, bound, listings if complete else None, weakest.attempt, proves_all=True)
        return replace(result, safe=True)

    def _refine(self, blank: Result) -> None:
        budget = int(np.clip(WORK / (1 + blank.sdp_variables) ** 3, FEWEST_SOLVES, MOST_SOLVES))
        waiting = [cell for cell in self._cells if not (cell.listing and self._is_closed(cell))]
        self._cells = [cell for cell in self._cells if cell.listing and self._is_closed(cell)]
        if len(waiting) > MOST_CELLS:
            lowers, uppers = zip(*(cell.box for cell in waiting), strict=True)
            hull = Box(np.min(lowers, axis=0), np.max(uppers, axis=0))
            waiting = [Cell(hull, True, min(cell.bound for cell in waiting))]
        self._spent -= len(waiting)
        while waiting:
            cell = waiting.pop(int(np.argmin([cell.bound for cell in waiting])))
            if self._is_beaten(cell):
                continue
            if self._relaxer.expired and cell.bound > -np.inf:
                self._cells.append(cell)
                continue
            self._spent += 1
            cell = self._solved(cell, blank.order)
            parts = None
            if not self._is_beaten(cell) and self._spent + len(waiting) < budget and not self._relaxer.expired:
                parts = self._parts(cell)
            if parts is None:
                self._cells.append(cell)
            else:
                waiting += [replace(cell, box=box, confined=True) for box in parts]
        self._cells = [cell for cell in self._cells if not self._is_beaten(cell)]

    def _is_closed(self, cell: Cell) -> bool:
        return self._incumbent.value - cell.bound <= self._incumbent.aim

    def _is_beaten(self, cell: Cell) -> bool:
        beaten = cell.bound > self._incumbent.level or cell.bound == np.inf
        if beaten:
            self._cutoff = min(self._cutoff, cell.bound)
        return beaten

    def _solved(self, cell: Cell, order: int) -> Cell:
        scaling = first_scaling(self._points.model, *cell.box)
        if not len(scaling.free):
            if not self._points.is_feasible(scaling.middle, ROUGHLY):
                return replace(cell, bound=np.inf)
            self._incumbent.offer(scaling.middle, ROUGHLY)
            bound = self._points.value(scaling.middle) - self._relaxer.scale(scaling).round_off
            return replace(cell, bound=bound, listing=Listing([scaling.middle], scaling.radius), attempt=None)
        attempt = self._relaxer.attempt(scaling, order, cell.confined)
        # What a coarser scale listed stands, unless it was too blurred to show what this one does.
        stands = cell.listing and (attempt.solution.status != "optimal" or is_sharp(self._points, cell.listing, 1e-5))
        listing = attempt.listing or (cell.listing if stands else None)
        return replace(cell, bound=max(cell.bound, attempt.bound), listing=listing, attempt=attempt)

    def _parts(self, cell: Cell) -> list[Box] | None:
        """Smaller boxes to solve in the cell's place. None when they would not help."""
        attempt, closed, listing = cell.attempt, self._is_closed(cell), cell.listing
        if attempt is None or (closed and listing and is_sharp(self._points, listing)):
            return None
        lacks_digits = attempt.lacks_digits(self._incumbent.value)
        # With a given order the user asks for the value of that relaxation.
        if not lacks_digits and self._relaxer.options.order is not None:
            return None
        box = self._shrunk(attempt.sublevel_box(self._points.model, self._incumbent.level))
        if box is None:
            return []
        free = attempt.scaling.free
        if (box.widths[free] <= SHRUNK * cell.box.widths[free]).any() and not (closed and self._is_small(cell, box)):
            return [box]
        if not (attempt.converged or cell.confined):
            return [box]
        cut = self._cut(cell, attempt) if lacks_digits and (listing or not self._is_attained(cell)) else None
        if cut is None or not box.lower[cut[0]] < cut[1] < box.upper[cut[0]]:
            return [box] if cut and (box.widths < 0.7 * cell.box.widths).any() else None
        left, right = Box(box.lower, box.upper.copy()), Box(box.lower.copy(), box.upper)
        left.upper[cut[0]] = right.lower[cut[0]] = cut[1]
        return [part for part in map(self._shrunk, (left, right)) if part is not None]

    def _is_attained(self, cell: Cell) -> bool:
        return self._incumbent.point is not None and self._points.attains(self._incumbent.point, cell.bound)

    def _is_small(self, cell: Cell, box: Box) -> bool:
        """Whether only sides have shrunk that are too short to hide a second minimiser."""
        sizes = np.minimum(self._points.sizes((box.lower + box.upper) / 2), 1.0)
        return bool(((box.widths > SHRUNK * cell.box.widths) | (cell.box.widths <= 1e-3 * sizes)).all())

    def _shrunk(self, box: Box) -> Box | None:
        self._cutoff = min(self._cutoff, self._incumbent.level)
        return shrunk_box(self._points.model, box, self._incumbent.level)

    def _cut(self, cell: Cell, attempt: Attempt) -> tuple[int, float] | None:
        """A variable and a value: between the listed points, or else where the moments are spread the most, or else
        on the side that has shrunk the least."""
        scaling = attempt.scaling
        if attempt.listing and len(attempt.listing.points) > 1:
            places = np.sort([scaling.scaled(point) for point in attempt.listing.points], axis=0)
            k, place = np.unravel_index(np.argmax(np.diff(places, axis=0)), (len(places) - 1, len(scaling.free)))
            cut = (places[k, place] + places[k + 1, place]) / 2
        elif attempt.relaxation.order and len(scaling.free) <= SPLIT_VARIABLES and not self._is_closed(cell):
            spread = attempt.moments(2) - attempt.moments(1) ** 2
            if spread.max() < 1e-3:
                spread = cell.box.widths[scaling.free] / self._root.box.widths[scaling.free]
            # Off the middle, where symmetric problems have their minimisers.
            place, cut = np.argmax(spread), 0.06
        else:
            return None
        i = int(scaling.free[place])
        return i, float(scaling.middle[i] + scaling.radius[i] * cut)
