"""The compliance as a function of the areas: fᵀu, and the elements' sag if it is exact."""

from dataclasses import replace

import numpy as np

from raystudy.arrays import Floats
from raystudy.frame.equilibrium import Response, equilibrium_of
from raystudy.frame.sag import Sag, sag_of
from raystudy.frame.structure import Structure


class Compliance:
    """Prepared once for a structure, and then quick to evaluate."""

    def __init__(self, structure: Structure) -> None:
        self.structure = structure
        self._equilibrium = equilibrium_of(structure.numbering)
        self._constant_loads = structure.loads(np.zeros_like(structure.min_area))

    def __call__(self, areas: Floats) -> Floats:
        """Under each loading. Infinite where the design cannot carry it."""
        response = self.response(areas)
        return np.where(response.carried, response.compliance, np.inf)

    def response(self, areas: Floats) -> Response:
        return self._solve(areas)[0]

    def with_gradient(self, areas: Floats) -> tuple[Floats, Floats]:
        """The compliance, finite even where it is not carried, and 2·uᵀ∂f − uᵀ∂K·u as (loadings, variables)."""
        structure, (response, sag) = self.structure, self._solve(areas)
        modes = structure.modes
        slopes, variables = [-modes.slopes(areas) * response.strains**2], [modes.variable]
        if structure.has_self_weight:
            slopes += [2 * np.einsum("lei,lei->le", structure.gather(response.displacements), structure.weight_loads)]
            variables += [structure.variable]
        if sag:
            sagging = structure.sag_modes
            slopes += [sag.strains * (2 * sagging.by_area - sagging.slopes(areas) * sag.strains)]
            variables += [sagging.variable]
        return response.compliance, structure.per_variable(np.concatenate(slopes, axis=1), np.concatenate(variables))

    def _solve(self, areas: Floats) -> tuple[Response, Sag | None]:
        structure = self.structure
        loads = structure.loads(areas) if structure.has_self_weight else self._constant_loads
        response = self._equilibrium.solve(structure.modes.stiffnesses(areas), loads)
        if not structure.exact:
            return response, None
        sag = sag_of(structure, areas)
        compliance = response.compliance + np.einsum("li,li->l", sag.forces, sag.strains)
        return replace(response, compliance=compliance, carried=response.carried & ~sag.unresisted.any(axis=1)), sag
