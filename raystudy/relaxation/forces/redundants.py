"""The mode forces in terms of the redundant ones, which equilibrium leaves free."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg import cho_factor, cho_solve, qr, solve_triangular

from raystudy.arrays import Floats
from raystudy.relaxation.forces.modes import ModeForm

# In the reference design that weighs the modes, no area counts as less than this share of the mean.
LEAST_AREA = 0.01
# Forces are in units in which the reference design's have a norm of about 1. Each is trusted to this, at best.
ROUNDING = 1e-10


@dataclass(frozen=True)
class RedundantForm:
    """The forces in equilibrium under loading l are, each to within `rounding[l]`,

        s = `constant[l]` + `self_stresses`·δ + `by_area[l]`·x,   and δ = `redundants`·s.

    At δ = 0 they are the elastic forces of the `reference` design.
    """

    modes: ModeForm
    reference: Floats
    constant: Floats
    self_stresses: Floats
    by_area: Floats
    redundants: Floats
    rounding: Floats

    @cached_property
    def stress_norms(self) -> Floats:
        """The root of each self-stress's energy in the reference design."""
        return np.sqrt((1 / self.modes.stiffnesses(self.reference))[self.modes.term] @ self.self_stresses**2)

    def reach(self, largest: Floats, limit: float) -> Floats:
        """The most that each |δ| can be, with no area above `largest` and a compliance of at most `limit`."""
        return np.sqrt(limit * (self.redundants**2 @ self.modes.stiffnesses(largest)[self.modes.term]))


def redundant_form(modes: ModeForm, design: Floats, largest: Floats) -> RedundantForm:
    """For areas up to `largest`. The redundants are the forces of the modes that are most flexible in `design`.

    Raises LinAlgError if floating point cannot find them.
    """
    reference = np.maximum(design, LEAST_AREA * (design.mean() or 1.0))
    roots = np.sqrt(modes.stiffnesses(reference))[modes.term]
    statics = _Statics(modes.equilibrium.toarray() * roots)
    loads = np.concatenate((modes.loads[:, None], modes.loads_by_area.mT), axis=1)
    forces, errors = statics.least_forces(loads.reshape(-1, loads.shape[2]).T)
    forces = forces.T.reshape(*loads.shape[:2], -1) * roots
    self_stresses, redundants = statics.self_stresses * roots[:, None], statics.redundants / roots
    form = RedundantForm(modes, reference, forces[:, 0], self_stresses, forces[:, 1:].mT, redundants, np.empty(0))
    error = errors.reshape(loads.shape[:2]) @ np.append(1.0, largest)[: loads.shape[1]]
    error += statics.errors @ form.reach(largest, 1.0)
    if not np.isfinite(error).all():
        raise np.linalg.LinAlgError("the equilibrium equations are singular")
    return replace(form, rounding=np.outer(ROUNDING + 10 * error, roots))


class _Statics:
    """The solutions of E·s = f, for an E of full row rank. An error is the largest entry of a step of refinement."""

    def __init__(self, equilibrium: Floats) -> None:
        self._row_scales = 1 / np.linalg.norm(equilibrium, axis=1)[:, None]
        self._matrix = equilibrium * self._row_scales
        rows, count = equilibrium.shape
        self._q, r, order = qr(self._matrix, mode="economic", pivoting=True)
        self._r, self._basis = r[:, :rows], order[:rows]
        self.self_stresses = -self._on_basis(self._matrix[:, order[rows:]])
        self.self_stresses[order[rows:], np.arange(count - rows)] = 1.0
        self.errors = self._errors(self.self_stresses, 0.0)
        self.redundants = cho_solve(cho_factor(self.self_stresses.T @ self.self_stresses), self.self_stresses.T)

    def least_forces(self, loads: Floats) -> tuple[Floats, Floats]:
        """For each column, the solution of least norm, and its error."""
        loads = loads * self._row_scales
        forces = self._on_basis(loads)
        forces -= self.self_stresses @ (self.redundants @ forces)
        return forces, self._errors(forces, loads)

    def _on_basis(self, loads: Floats) -> Floats:
        forces = np.zeros((self._matrix.shape[1], loads.shape[1]))
        forces[self._basis] = solve_triangular(self._r, self._q.T @ loads)
        return forces

    def _errors(self, forces: Floats, loads: Floats | float) -> Floats:
        return np.abs(self._on_basis(loads - self._matrix @ forces)).max(axis=0, initial=0.0)
