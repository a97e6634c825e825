"""Limits at single places, each as one inequality in the mode forces and the features."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from raystudy.arrays import Floats, Ints

# In place of a mode: a term of the demand that has no force, and a term of the capacity.
CONSTANT, CAPACITY = -1, -2
# In place of an owner: a row that always holds, and one that holds only if no variable has vanished.
ALWAYS, IF_WHOLE = -1, -2
# A design meets a limit to within the first of these, and the relaxations allow it the second.
MET, ALLOWED = 1 + 1e-11, 1 + 1e-9


class Terms(NamedTuple):
    """Each adds `value`·(the force of `mode`)·(`feature`) to a `row`."""

    row: Ints
    mode: Ints
    feature: Ints
    value: Floats


class Movements(NamedTuple):
    """Each adds `value`·(the displacement `dof`) to the demand of a `row`."""

    row: Ints
    dof: Ints
    value: Floats


NO_MOVEMENTS = Movements(np.zeros(0, int), np.zeros(0, int), np.zeros(0))


@dataclass(frozen=True)
class Rows:
    """demand ≤ capacity under a `loading`, for a `limit`, unless the row's `owner`, a variable, has vanished."""

    loading: Ints
    limit: Ints
    owner: Ints
    terms: Terms
    movements: Movements = NO_MOVEMENTS

    def __len__(self) -> int:
        return len(self.loading)

    def where(self, kept: Floats) -> "Rows":
        numbers, of_terms, of_movements = np.cumsum(kept) - 1, kept[self.terms.row], kept[self.movements.row]
        terms = Terms(numbers[self.terms.row[of_terms]], *(own[of_terms] for own in self.terms[1:]))
        movements = Movements(
            numbers[self.movements.row[of_movements]], *(own[of_movements] for own in self.movements[1:])
        )
        return Rows(self.loading[kept], self.limit[kept], self.owner[kept], terms, movements)

    def holding(self, present: Floats) -> "Rows":
        """Those that hold for every design in which these variables have not vanished."""
        return self if present.all() else self.where(np.append(present, (False, True))[self.owner])

    def by_virtual_work(self, unit_forces: Floats, flexibility: Ints) -> "Rows":
        """With each displacement as the work of its `unit_forces` (modes, dofs) on the strains, which are the forces
        times their `flexibility` features."""
        if not len(self.movements.row):
            return self
        moving, places = np.unique(self.movements.row, return_inverse=True)
        loads = np.zeros((len(moving), unit_forces.shape[1]))
        np.add.at(loads, (places, self.movements.dof), self.movements.value)
        forces = loads @ unit_forces.T
        row, mode = np.nonzero(np.abs(forces) > 1e-13 * (np.abs(loads) @ np.abs(unit_forces.T)))
        added = moving[row], mode, flexibility[mode], forces[row, mode]
        return replace(self, terms=Terms(*map(np.append, self.terms, added)), movements=NO_MOVEMENTS)


def joined(parts: Sequence[Rows]) -> Rows:
    if not parts:
        none = np.zeros(0, int)
        return Rows(none, none, none, Terms(none, *NO_MOVEMENTS))
    firsts = np.cumsum([0, *map(len, parts)])
    terms = (part.terms._replace(row=part.terms.row + first) for part, first in zip(parts, firsts, strict=False))
    moves = (
        part.movements._replace(row=part.movements.row + first) for part, first in zip(parts, firsts, strict=False)
    )
    loading, limit, owner = (
        np.concatenate([getattr(own, name) for own in parts]) for name in ("loading", "limit", "owner")
    )
    return Rows(
        loading,
        limit,
        owner,
        Terms(*map(np.concatenate, zip(*terms, strict=True))),
        Movements(*map(np.concatenate, zip(*moves, strict=True))),
    )


class RowMatrices:
    """Rows made ready for many designs. Their terms are gathered into pairs of a `row` and a `feature`. A pair's factor
    in the demand is `of_forces`·s + `constant`, for the forces s of one loading after those of another."""

    def __init__(self, rows: Rows, loadings: int, modes: int, features: int, dofs: int = 0) -> None:
        terms, self.rows = rows.terms, rows
        keys, pair = np.unique(terms.row * features + terms.feature, return_inverse=True)
        self.row, self.feature = np.divmod(keys, features)
        forced = terms.mode >= 0
        places = pair[forced], rows.loading[terms.row[forced]] * modes + terms.mode[forced]
        self.of_forces = sparse.csr_array((terms.value[forced], places), (len(keys), loadings * modes))
        self.constant, self.capacity = (
            np.bincount(pair, terms.value * (terms.mode == kind), len(keys)) for kind in (CONSTANT, CAPACITY)
        )
        starts = np.searchsorted(self.row, np.arange(len(rows) + 1))
        self.sums = sparse.csr_array((np.ones(len(keys)), np.arange(len(keys)), starts), (len(rows), len(keys)))
        self.capacities = sparse.csr_array((self.capacity, self.feature, starts), (len(rows), features), copy=True)
        self.capacities.eliminate_zeros()
        moves = rows.movements
        places = moves.row, rows.loading[moves.row] * dofs + moves.dof
        self.of_movements = sparse.csr_array((moves.value, places), (len(rows), loadings * dofs))

    def utilisations(self, features: Floats, forces: Floats) -> Floats:
        """(rows, designs), from a column for each design. The rows must have no movements."""
        factors = self.of_forces @ forces
        factors += self.constant[:, None]
        factors *= features[self.feature]
        return self.sums @ factors / np.maximum(self.capacities @ features, 1e-300)
