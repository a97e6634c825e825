"""A design's lowest natural frequencies, and its linear buckling factors."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import eigh, eigh_tridiagonal
from scipy.sparse.linalg import ArpackError, LinearOperator, eigsh, splu
from threadpoolctl import threadpool_limits

from raystudy.arrays import Floats
from raystudy.frame.analysis import Analysis
from raystudy.frame.checks import find_mechanism
from raystudy.frame.enriched import Enriched
from raystudy.frame.segments import evaluate
from raystudy.machine import usable_cpus

FREQUENCIES = 5
DENSE_SIZE = 150
# Of the diagonal. It lets a matrix that is all but singular be factored.
SHIFT = 1e-15
# An axial force this small beside the largest force is rounding, and so is an eigenvalue beside the largest.
ROUNDING = 1e-11
# Lanczos's method may miss one of two equal values, unless it is asked for more.
SPARE_MODES = 3
LANCZOS_STEPS, RESTARTS = 100, 300
# Relative. A value's error is at most this, and near its square unless another value is as close.
RESIDUAL = 1e-6
# From so many unknowns, the loadings are shared among the cores.
THREADED_SIZE = 5000


class Spectra(NamedTuple):
    """`frequencies` are in hertz. A loading's buckling factor is infinite if no multiple of it buckles the frame, and
    NaN if it is not known. What is left of a design may be a `mechanism`, and then has neither."""

    frequencies: Floats
    buckling_factors: Floats
    mechanism: bool = False


def spectra(analysis: Analysis, buckling: bool = True) -> Spectra:
    unknown = np.full(len(analysis.compliance), np.nan)
    if not analysis.element_areas.any():
        return Spectra(np.empty(0), unknown)
    model = Enriched(analysis.structure, analysis.element_areas)
    if find_mechanism(model.structure.numbering):
        return Spectra(np.empty(0), unknown, mechanism=True)
    pencil = Pencil(model.strains)
    return Spectra(_frequencies(model, pencil), _buckling_factors(model, pencil, analysis) if buckling else unknown)


class Pencil:
    """The largest μ with A·φ = μ·K·φ, for K = BᵀB."""

    def __init__(self, strains: sparse.csr_array) -> None:
        self.size = strains.shape[1]
        self.scales = sparse.diags_array(1 / np.sqrt((strains**2).sum(axis=0)))
        self._strains = strains @ self.scales
        self.stiffness = sparse.csc_array(self._strains.T @ self._strains + SHIFT * sparse.eye_array(self.size))
        self._solve = _solver(self.stiffness) if self.size > DENSE_SIZE else None

    def largest_quickly(self, matrix: sparse.sparray) -> float | None:
        """The largest value, as `largest` gives it, or None if a few of Lanczos's steps do not find it. Each vector is
        kept with its forces, which spares ARPACK's products with K."""
        if self._solve is None:
            return float(self.largest(matrix, 1)[0])
        # Random strains have an even share of every mode.
        forces = self._strains.T @ np.random.default_rng(0).normal(size=self._strains.shape[0])
        earlier, basis, diagonal, beside = 0 * forces, list[Floats](), list[float](), list[float]()
        for step in range(LANCZOS_STEPS):
            shape = self._solve(forces)
            norm = np.sqrt(max(shape @ forces, np.finfo(float).tiny))
            if step:
                (value,), parts = eigh_tridiagonal(diagonal, beside[1:], select="i", select_range=(step - 1, step - 1))
                if norm * abs(parts[-1, 0]) <= RESIDUAL * value:
                    mode = parts[:, 0] @ np.array(basis)
                    return float(mode @ (matrix @ mode) / ((self._strains @ mode) ** 2).sum())
            basis.append(shape / norm)
            beside.append(norm)
            pushed, forces = matrix @ basis[-1], forces / norm
            diagonal.append(basis[-1] @ pushed)
            earlier, forces = forces, pushed - diagonal[-1] * forces - norm * earlier
        return None

    def largest(self, matrix: sparse.sparray, count: int, shift: float = 0.0) -> Floats:
        """`matrix` is A for the unknowns over `scales`. K − shift·A must be positive definite. Raises ArpackError or
        LinAlgError. The values are worked out from the strains, which keeps their digits on a finely divided member."""
        shapes = self._shapes(matrix, count, shift)
        strains = self._strains @ shapes
        return eigh(shapes.T @ (matrix @ shapes), strains.T @ strains, eigvals_only=True)[::-1]

    def modes(self, matrix: sparse.sparray, count: int) -> Floats:
        """The φ of the largest values, as columns, for A itself. None if they cannot be found."""
        with suppress(ArpackError, np.linalg.LinAlgError):
            return self.scales @ self._shapes(self.scales @ matrix @ self.scales, min(count, self.size), 0.0)[:, ::-1]
        return np.zeros((self.size, 0))

    def _shapes(self, matrix: sparse.sparray, count: int, shift: float) -> Floats:
        stiffness = self.stiffness - shift * matrix if shift else self.stiffness
        if self._solve is None:
            return eigh(
                matrix.toarray(), stiffness.toarray(), subset_by_index=(max(self.size - count, 0), self.size - 1)
            )[1]
        inverse = LinearOperator(matrix.shape, _solver(stiffness) if shift else self._solve, dtype=float)
        start = np.random.default_rng(0).normal(size=self.size)
        options = {"v0": start, "tol": 1e-9, "ncv": 20 + 2 * count, "maxiter": RESTARTS}
        return eigsh(matrix, count, stiffness, Minv=inverse, which="LA", **options)[1]


def _solver(matrix: sparse.sparray) -> Callable[[Floats], Floats]:
    """Most unknowns are bubbles, which come last and are tied to nothing. The factorisation is spared those."""
    matrix = sparse.csc_array(matrix)
    tied, diagonal = int(np.flatnonzero(np.diff(matrix.indptr) > 1).max(initial=0)) + 1, matrix.diagonal()
    solve = splu(matrix[:tied, :tied], "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True}).solve
    return lambda forces: np.concatenate((solve(forces[:tied]), forces[tied:] / diagonal[tied:]))


def _frequencies(model: Enriched, pencil: Pencil) -> Floats:
    """With the consistent masses of the elements' translation and twist, and the nodes' own."""
    structure, kind = model.structure, model.structure.type
    polar = structure.skeleton.properties(model.areas)[:, [number for number, _ in kind.bendings]].sum(axis=1)
    mass = sparse.diags_array(model.node_masses)
    for values, density, twists in model.masses():
        amounts = density * (polar if twists else model.areas)[model.element, None]
        mass = mass + values.T @ (values * amounts.reshape(-1, 1))
    if count := min(FREQUENCIES + SPARE_MODES, int(np.count_nonzero(mass.diagonal()))):
        with suppress(ArpackError, np.linalg.LinAlgError):
            found = pencil.largest(pencil.scales @ mass @ pencil.scales, count)[:FREQUENCIES]
            return np.sqrt(structure.frame.units.acceleration / found[found > ROUNDING * found[0]]) / (2 * np.pi)
    return np.empty(0)


def _buckling_factors(model: Enriched, pencil: Pencil, analysis: Analysis) -> Floats:
    """The least λ > 0 at which K + λ·K_g is singular, with K_g from the axial forces alone."""
    kind = model.structure.type
    slopes = sparse.csr_array(sparse.vstack([model.values(own.direction) for _, own in kind.bendings]) @ pencil.scales)
    back = sparse.csr_array(slopes.T)

    def softening(compression: Floats) -> sparse.sparray:
        weights = np.tile((compression * model.weights).ravel(), len(kind.bendings))
        return sparse.csr_array((back.data * weights[back.indices], back.indices, back.indptr), back.shape) @ slopes

    def factor(forces: Floats) -> float:
        compression = -evaluate(forces[0, model.segments], model.places)
        compression[np.abs(compression) <= ROUNDING * (np.abs(forces) / arms).max()] = 0.0
        with suppress(ArpackError, np.linalg.LinAlgError):
            return _least_factor(pencil, softening, compression)
        return np.nan

    arms = kind.arms(analysis.structure.lengths)[analysis.structure.applied.segments.element].T[..., None]
    factors, carried = np.full(len(analysis.compliance), np.nan), np.flatnonzero(np.isfinite(analysis.compliance))
    with threadpool_limits(1), ThreadPoolExecutor(usable_cpus() if pencil.size > THREADED_SIZE else 1) as threads:
        factors[carried] = list(threads.map(factor, (analysis.internal_forces[loading] for loading in carried)))
    return factors


def _least_factor(pencil: Pencil, softening: Callable[[Floats], sparse.sparray], compression: Floats) -> float:
    if not (compression > 0).any() or not (matrix := softening(compression)).data.any():
        return np.inf
    if (value := pencil.largest_quickly(matrix)) is None:
        # Slender ties spread the spectrum. The factor without their help is lower, and so a safe shift.
        (alone,) = pencil.largest(softening(np.maximum(compression, 0.0)), 1)
        (value,) = pencil.largest(matrix, 1, shift=0.9 / alone)
    return 1 / value if value > ROUNDING * np.abs(matrix.data).max() else np.inf
