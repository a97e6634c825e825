"""The rows' utilisations at one point, with their exact gradients, by the displacement method."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg.lapack import dpotrf, dpotrs
from scipy.sparse.linalg import splu

from raystudy.arrays import Floats
from raystudy.frame.limits.problem import LimitedSizing
from raystudy.frame.limits.vibration import SHAPES
from raystudy.relaxation.compatible.rows import Rows

DENSE_SIZE = 300
# Of the diagonal, so that a mechanism that no load drives does no harm.
SHIFT = 1e-14


class Response(NamedTuple):
    """`values` are the utilisations, each at most 1 in a feasible design, and `objectives` those of which the largest
    is minimised. The slopes are by the logarithms of the continuous variables."""

    values: Floats
    slopes: Floats
    objectives: Floats
    objective_slopes: Floats


class Responses:
    """After the rows come the lowest modes of each limit on frequency, and then what the goal's bound is on."""

    def __init__(self, sizing: LimitedSizing, rows: Rows) -> None:
        self._sizing, self._matrices, form = sizing, sizing.form.matrices(rows), sizing.form
        dense = form.strains.shape[1] <= DENSE_SIZE
        self._strains, self._by_area = (own.toarray() if dense else own for own in (form.strains, form.loads_by_area))
        self._owners = np.equal.outer(form.features.variable, np.arange(len(form.own)))

    def __call__(self, point: Floats, slopes: bool = True) -> Response:
        form, matrices, strains = self._sizing.form, self._matrices, self._strains
        (loadings, modes), size = form.shape, strains.shape[1]
        features = form.features.at(point[None])[:, 0]
        # Along the last axis: a value, and then its slopes.
        phi = features[:, None]
        if slopes:
            phi = np.column_stack((features, (features * form.features.log_slopes(point))[:, None] * self._owners))
        k, count = phi[form.stiffness], phi.shape[1]
        solve = self._solver(k[:, 0])
        loads = (self._by_area @ phi[form.areas]).reshape(loadings, size, count)
        loads[..., 0] += form.loads
        u, forces, energies = np.zeros_like(loads), np.zeros((loadings, modes, count)), np.zeros((loadings, count))
        for loading, f in enumerate(loads):
            u[loading, :, :1] = solve(f[:, :1])
            e = strains @ u[loading, :, :1]
            if slopes:
                u[loading, :, 1:] = solve(f[:, 1:] - strains.T @ (k[:, 1:] * e))
            forces[loading] = k * e
            forces[loading, :, 1:] += k[:, :1] * (strains @ u[loading, :, 1:])
            energies[loading] = 2 * u[loading, :, 0] @ f - e[:, 0] ** 2 @ k

        factors, paired = matrices.of_forces @ forces.reshape(loadings * modes, count), phi[matrices.feature]
        terms = (factors[:, :1] + matrices.constant[:, None]) * paired
        terms[:, 1:] += factors[:, 1:] * paired[:, :1]
        demands = [matrices.sums @ terms + matrices.of_movements @ u.reshape(loadings * size, count)]
        capacities = [matrices.capacities @ phi]
        if vibration := self._sizing.vibration:
            shapes = vibration.shapes(features)
            for frequency in self._sizing.frequencies.values():
                demand, capacity = (
                    np.pad(own, ((0, SHAPES - len(own)), (0, 0))) @ phi
                    for own in vibration.quotients(shapes, frequency, len(phi))
                )
                demands, capacities = [*demands, demand], [*capacities, capacity]
        demand, capacity = np.vstack(demands), np.vstack(capacities)
        scale = np.where(capacity[:, :1] > 0, capacity[:, :1], np.inf)
        ratios = demand / scale
        ratios[:, 1:] -= ratios[:, :1] * capacity[:, 1:] / scale
        weight, compliances = (form.weights @ phi)[None], form.counted_compliances(energies + form.sag @ phi)
        objectives, bounded = (weight, compliances) if form.least_weight else (compliances, weight)
        ratios = np.vstack((ratios, bounded / form.bound))
        return Response(ratios[:, 0], ratios[:, 1:], objectives[:, 0], objectives[:, 1:])

    def _solver(self, stiffnesses: Floats) -> Callable[[Floats], Floats]:
        matrix = self._strains.T @ (self._strains * stiffnesses[:, None])
        diagonal = matrix.diagonal()
        if not len(diagonal):
            return lambda loads: loads
        shift = np.where(diagonal > 0, SHIFT * diagonal, 1e-9 * diagonal.max() or 1.0)
        if sparse.issparse(matrix):
            return splu(sparse.csc_array(matrix + sparse.diags_array(shift)), "MMD_AT_PLUS_A", 0.0).solve
        for growth in (1.0, 1e3, 1e6):
            factor, failed = dpotrf(matrix + np.diag(growth * shift))
            if not failed:
                break
        return lambda loads: dpotrs(factor, loads)[0]
