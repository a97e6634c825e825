"""How the time for a variable-thickness sheet grows with the mesh, with and without the arrow decomposition."""

import argparse
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

import raystudy
from raystudy.arrays import Floats, Ints
from raystudy.library.result import Result

POISSON, MEAN_THICKNESS = 0.3, 0.4


@dataclass(frozen=True)
class Sheet:
    """A cantilever of `columns` × `rows` square bilinear elements in plane stress, with E = 1. Its left edge is
    clamped, and a unit load pulls its right edge down."""

    columns: int
    rows: int

    @property
    def elements(self) -> int:
        return self.columns * self.rows

    @property
    def size(self) -> int:
        return 2 * self.columns * (self.rows + 1)

    def dofs(self) -> Ints:
        """Of each element, column by column. They are negative on the clamped edge."""
        column, row = np.divmod(np.arange(self.elements), self.rows)
        corners = ((column - 1) * (self.rows + 1) + row)[:, None] + [0, self.rows + 1, self.rows + 2, 1]
        return (2 * corners[:, :, None] + [0, 1]).reshape(-1, 8)

    def stiffnesses(self) -> list[sparse.coo_array]:
        """Of each element at thickness 1, on all rows."""
        matrix, found = element_stiffness(), []
        for dofs in self.dofs():
            i, j = np.nonzero(np.outer(dofs >= 0, dofs >= 0))
            found.append(sparse.coo_array((matrix[i, j], (dofs[i], dofs[j])), shape=(self.size, self.size)))
        return found

    def load(self) -> Floats:
        shares = np.r_[0.5, np.ones(self.rows - 1), 0.5] / self.rows
        load = np.zeros(self.size)
        load[1 - 2 * len(shares) :: 2] = -shares
        return load

    def displacements(self, thickness: Floats) -> Floats:
        dofs = self.dofs()
        e, i, j = np.nonzero((dofs >= 0)[:, :, None] & (dofs >= 0)[:, None])
        stiffness = sparse.csc_array((thickness[e] * element_stiffness()[i, j], (dofs[e, i], dofs[e, j])))
        return spsolve(stiffness, self.load())


def element_stiffness() -> Floats:
    """By 2 × 2 Gauss points. The nodes run anticlockwise from the lower left."""
    material = np.array([[1, POISSON, 0], [POISSON, 1, 0], [0, 0, (1 - POISSON) / 2]]) / (1 - POISSON**2)
    xs, ys = np.array([-1, 1, 1, -1]), np.array([-1, -1, 1, 1])
    stiffness = np.zeros((8, 8))
    for x, y in zip(xs / 3**0.5, ys / 3**0.5, strict=True):
        strain = np.zeros((3, 8))
        strain[0, 0::2] = strain[2, 1::2] = xs * (1 + ys * y) / 2
        strain[1, 1::2] = strain[2, 0::2] = ys * (1 + xs * x) / 2
        stiffness += strain.T @ material @ strain / 4
    return stiffness


def optimise(sheet: Sheet, patch: int, decomposition: str = "posterior", time_limit: float | None = None) -> Result:
    """Least compliance, with a piece for each `patch` × `patch` elements. The compliance is the last variable."""
    thickness, compliance = raystudy.variables("t", sheet.elements), raystudy.variables("compliance")
    load, patches = sheet.load(), {}
    for element, stiffness in enumerate(sheet.stiffnesses()):
        key = element // sheet.rows // patch, element % sheet.rows // patch
        patches[key] = patches.get(key, 0) + thickness[element] * stiffness
    # Each loaded row goes to the first piece that has it.
    pieces, left = [], load
    for a in patches.values():
        own = np.isin(np.arange(sheet.size), a.entries.rows)
        pieces.append((a, left * own))
        left = left * ~own
    uniform = load @ sheet.displacements(np.full(sheet.elements, MEAN_THICKNESS))
    return raystudy.minimize(
        compliance,
        [raystudy.arrow(pieces, compliance), thickness.sum() <= MEAN_THICKNESS * sheet.elements],
        bounds=[(0, 1)] * sheet.elements + [(0, uniform)],
        decomposition=decomposition,
        time_limit=time_limit,
    )


def main(argv: list[str]) -> None:
    from raystudy.certify.precompile import precompile

    parser = argparse.ArgumentParser(prog="python -m benchmarks sheet", description=__doc__)
    parser.add_argument("--rows", type=int, nargs="+", default=[5, 10, 15, 20, 30], help="twice as many columns")
    parser.add_argument("--patch", type=int, default=5, help="elements along the side of a piece")
    parser.add_argument("--cutoff", type=float, default=30.0, help="after a slower undivided solve, skip the rest")
    parser.add_argument("--quick", action="store_true", help="only two small meshes")
    options = parser.parse_args(argv)
    precompile()
    print("| elements | interface variables | lower bound | status | arrow (s) | none (s) | speed-up | bounds differ |")
    print("|---|---|---|---|---|---|---|---|")
    compare = True
    for rows in [3, 6] if options.quick else options.rows:
        sheet = Sheet(2 * rows, rows)
        split = optimise(sheet, options.patch)
        cells = [sheet.elements, split.interface_variables, f"{split.lower_bound:.6f}", split.status]
        cells += [f"{split.seconds:.2f}", "not run", "", ""]
        if compare:
            whole = optimise(sheet, options.patch, "none")
            difference = abs(whole.lower_bound / split.lower_bound - 1)
            cells[-3:] = f"{whole.seconds:.2f}", f"{whole.seconds / split.seconds:.1f}", f"{difference:.0e}"
            compare = whole.seconds <= options.cutoff
        print("| " + " | ".join(map(str, cells)) + " |", flush=True)
