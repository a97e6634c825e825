"""A design's lowest natural frequencies, and its linear buckling factors."""

from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import eigh
from scipy.sparse.linalg import ArpackError, LinearOperator, eigsh, splu

from raystudy.arrays import Floats
from raystudy.frame.analysis import Analysis
from raystudy.frame.checks import find_mechanism
from raystudy.frame.enriched import Enriched
from raystudy.frame.segments import evaluate

FREQUENCIES = 5
DENSE_SIZE = 150
# Of the diagonal. It lets a matrix that is all but singular be factored.
SHIFT = 1e-15
# An axial force this small beside the largest force is rounding, and so is an eigenvalue beside the largest.
ROUNDING = 1e-11
# Lanczos's method may miss one of two equal values, unless it is asked for more.
SPARE_MODES = 3
QUICK_RESTARTS, RESTARTS = 8, 300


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

    def largest(self, matrix: sparse.sparray, count: int, restarts: int, shift: float = 0.0) -> Floats:
        """`matrix` is A for the unknowns over `scales`. K − shift·A must be positive definite. Raises ArpackError or
        LinAlgError. The values are worked out from the strains, which keeps their digits on a finely divided member."""
        shapes = self._shapes(matrix, count, restarts, shift)
        strains = self._strains @ shapes
        return eigh(shapes.T @ (matrix @ shapes), strains.T @ strains, eigvals_only=True)[::-1]

    def modes(self, matrix: sparse.sparray, count: int) -> Floats:
        """The φ of the largest values, as columns, for A itself. None if they cannot be found."""
        with suppress(ArpackError, np.linalg.LinAlgError):
            return (
                self.scales
                @ self._shapes(self.scales @ matrix @ self.scales, min(count, self.size), RESTARTS, 0.0)[:, ::-1]
            )
        return np.zeros((self.size, 0))

    def _shapes(self, matrix: sparse.sparray, count: int, restarts: int, shift: float) -> Floats:
        stiffness = self.stiffness - shift * matrix if shift else self.stiffness
        if self._solve is None:
            return eigh(
                matrix.toarray(), stiffness.toarray(), subset_by_index=(max(self.size - count, 0), self.size - 1)
            )[1]
        inverse = LinearOperator(matrix.shape, _solver(stiffness) if shift else self._solve, dtype=float)
        start = np.random.default_rng(0).normal(size=self.size)
        options = {"v0": start, "tol": 1e-9, "ncv": 20 + 2 * count, "maxiter": restarts}
        return eigsh(matrix, count, stiffness, Minv=inverse, which="LA", **options)[1]


def _solver(matrix: sparse.sparray) -> Callable[[Floats], Floats]:
    return splu(sparse.csc_array(matrix), "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True}).solve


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
            found = pencil.largest(pencil.scales @ mass @ pencil.scales, count, RESTARTS)[:FREQUENCIES]
            return np.sqrt(structure.frame.units.acceleration / found[found > ROUNDING * found[0]]) / (2 * np.pi)
    return np.empty(0)


def _buckling_factors(model: Enriched, pencil: Pencil, analysis: Analysis) -> Floats:
    """The least λ > 0 at which K + λ·K_g is singular, with K_g from the axial forces alone."""
    kind = model.structure.type
    slopes = sparse.csr_array(sparse.vstack([model.values(own.direction) for _, own in kind.bendings]) @ pencil.scales)

    def softening(compression: Floats) -> sparse.sparray:
        return slopes.T @ (slopes * np.tile((compression * model.weights).ravel(), len(kind.bendings))[:, None])

    factors = np.full(len(analysis.compliance), np.nan)
    for loading in np.flatnonzero(np.isfinite(analysis.compliance)):
        compression = -evaluate(analysis.internal_forces[loading, 0, model.segments], model.places)
        sizes = np.abs(analysis.internal_forces[loading]).max(axis=2).T
        largest = (sizes / kind.arms(analysis.structure.lengths)[analysis.structure.applied.segments.element]).max()
        compression[np.abs(compression) <= ROUNDING * largest] = 0.0
        with suppress(ArpackError, np.linalg.LinAlgError):
            factors[loading] = _least_factor(pencil, softening, compression)
    return factors


def _least_factor(pencil: Pencil, softening: Callable[[Floats], sparse.sparray], compression: Floats) -> float:
    if not (compression > 0).any() or not (matrix := softening(compression)).count_nonzero():
        return np.inf
    try:
        (value,) = pencil.largest(matrix, 1, QUICK_RESTARTS)
    except ArpackError:
        # Slender ties spread the spectrum. The factor without their help is lower, and so a safe shift.
        (alone,) = pencil.largest(softening(np.maximum(compression, 0.0)), 1, RESTARTS)
        (value,) = pencil.largest(matrix, 1, RESTARTS, shift=0.9 / alone)
    return 1 / value if value > ROUNDING * abs(matrix).max() else np.inf
