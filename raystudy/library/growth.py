"""A box for a problem that has none: a proof that far away the objective is high, or the constraints fail.

Let F(y) be the relaxation's blocks, with "objective ≤ level" among the constraints, and T = tr F(y). Maximising T gives
an X ⪰ 0 with ⟨F_i, X⟩ + tr F_i = r_i for each variable, where r is small. At the moments of any feasible point

    T ≤ ⟨F(y), X + I⟩ = ⟨F₀, X + I⟩ + rᵀy,      σ·‖y‖ ≤ ‖F(y) − F₀‖ ≤ T + ‖F₀‖

where σ is the least singular value of the map from y to F(y). So ‖r‖ < σ bounds T and every moment, however roughly
the solver converged.
"""

from dataclasses import replace

import numpy as np
from scipy import linalg, sparse

from raystudy.arrays import Floats
from raystudy.library.attempt import Relaxer
from raystudy.library.capacity import TooLarge, relax_within_memory
from raystudy.library.duals import inner_products, semidefinite
from raystudy.library.faces import Face, reduce_to_face
from raystudy.library.propagation import Box
from raystudy.library.scaling import first_scaling
from raystudy.library.sublevel import shrunk_box, sublevel_constraints
from raystudy.polynomial.problem import Problem
from raystudy.relaxation.hierarchy import Relaxation

# The proof needs a scale at which the set is not much larger than 1. These are multiples of the guessed one.
SCALES = (1.0, 32.0, 1024.0, 2.0**16)
MOST_VARIABLES, CHEAP_VARIABLES = 2500, 300
ROUGH = 1e-3
ROUND_OFF = 1e-12


def derived_box(relaxer: Relaxer, level: float) -> Box | None:
    """Holds every feasible point whose objective is at most `level`, and is finite if that can be proved. None when
    there is no such point."""
    model, best = relaxer.points.model, relaxer.incumbent.point
    box = shrunk_box(model, relaxer.points.scaling.box, level)
    further = sublevel_constraints(model, box or relaxer.points.scaling.box, level)
    model = replace(model, inequalities=(*model.inequalities, *further))
    for extra in (0, 1):
        for factor in SCALES:
            if box is None or box.finite or relaxer.expired:
                return box
            first = first_scaling(model, *box)
            scaling = first.moved(first.middle if best is None else best, factor * first.radius)
            problem = relaxer.scale(scaling, True, model).problem
            try:
                order = 0 if problem.degree <= 1 else problem.lowest_order + extra
                relaxation = relax_within_memory(problem, order, relaxer.options)
            except TooLarge:
                return box
            size = relaxation.sizes.sdp_variables
            if size > (CHEAP_VARIABLES if extra or factor > SCALES[1] else MOST_VARIABLES) or (extra and not order):
                break
            if _hides_terms(problem):
                continue
            face = reduce_to_face(relaxation.sdp, np.zeros(len(relaxation.sdp.objective)))
            if (least := _least_singular_value(face)) == 0 or not np.isfinite(_reach(relaxation, face, 1.0)).any():
                break
            if (norm := _norm_bound(relaxer, face, least)) < 0:
                return None
            if norm < np.inf:
                reach = scaling.stretched(_reach(relaxation, face, norm)) + 1e-6 * np.abs(scaling.middle)
                box = shrunk_box(relaxer.points.model, scaling.within(scaling.middle, reach), level)
                break
    return box


def _hides_terms(problem: Problem) -> bool:
    """Whether the leading terms of an equality are so small that elimination could lose them."""
    for equality in problem.equalities:
        degrees, sizes = equality.exponents.sum(axis=1), np.abs(equality.coefficients).max(axis=(1, 2))
        if sizes[degrees == degrees.max()].min() < 1e-9 * sizes.max():
            return True
    return False


def _least_singular_value(face: Face) -> float:
    """0 when rounding could explain it."""
    columns = face.matrices[:, 1:]
    if not columns.shape[1]:
        return 1.0
    gram = (columns.T @ columns).toarray()
    least = linalg.eigvalsh(gram, subset_by_index=(0, 0))[0] - ROUND_OFF * np.abs(gram).sum(axis=0).max()
    return float(np.sqrt(max(least, 0.0)))


def _norm_bound(relaxer: Relaxer, face: Face, least: float) -> float:
    """A bound on ‖y‖: infinite without a proof, and negative when no y is feasible."""
    sdp = replace(face.sdp, objective=-face.trace)
    duals: list[list[Floats]] = []
    if not sdp.variables:
        return -1.0 if relaxer.solve(sdp).status == "infeasible" else 0.0
    relaxer.solve(sdp, duals.append, ROUGH)
    constant, blocks = float(np.linalg.norm(face.matrices[:, [0]].data)), sdp.blocks()
    norms = np.sqrt(face.matrices.power(2).sum(axis=0))
    for dual in map(semidefinite, reversed(duals)):
        totals = inner_products(sdp, blocks, dual) + face.trace
        errors = ROUND_OFF * (1 + norms) * sum(np.linalg.norm(matrix) + len(matrix) for matrix in dual)
        share = np.linalg.norm(np.abs(totals[1:]) + errors[1:]) / least
        if share < 0.5:
            trace = (totals[0] + errors[0] + share * constant) / (1 - share)
            return -1.0 if trace < 0 else float((trace + constant) / least)
    return np.inf


def _reach(relaxation: Relaxation, face: Face, norm: float) -> Floats:
    """A bound on each |s_i|, from the moments of its powers that depend on the face's variables alone."""
    sdp, count = relaxation.sdp, relaxation.problem.variables
    forms = sparse.eye_array(len(sdp.objective), format="csr")
    forms = forms if sdp.links is None else sparse.vstack((forms, sdp.links), format="csr")
    lost = np.setdiff1d(np.arange(len(sdp.objective)), face.kept)
    reach = np.full(count, np.inf)
    for power in range(1, max(1, 2 * relaxation.order) + 1):
        own = abs(forms[relaxation.entries_of([(i,) * power for i in range(count)])])
        bounds = own[:, [0]].sum(axis=1) + norm * np.sqrt(own[:, 1:].power(2).sum(axis=1))
        reach = np.minimum(reach, np.where(own[:, lost].sum(axis=1) > 0, np.inf, 1.001 * bounds ** (1 / power)))
    return reach
