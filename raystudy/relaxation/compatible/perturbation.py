"""Encloses the response of all designs in a box about that of its middle one.

In units of the middle's flexibility y₀, let σ = √y₀·s and ε = e/√y₀, and let H project onto the self-stresses. Then

    σ = σ₀ − H·w,    ε = σ₀ + (1 − H)·w,    where    w = (y/y₀ − 1)·σ = −(y₀/y − 1)·ε

and σ₀ is the middle's own response. The error of these intervals falls with the square of the box.
"""

from collections.abc import Callable

import numpy as np
from scipy.linalg import qr

from raystudy.arrays import Floats, Ints
from raystudy.relaxation.bounds import Bounds
from raystudy.relaxation.compatible.intervals import about, product, size
from raystudy.relaxation.compatible.statics import Statics

SWEEPS = 3
WORST_ROUNDING = 1e-5


def perturbed(
    statics: Statics,
    middle: Floats,
    radius: Floats,
    flexibility: Bounds,
    terms: Ints,
    forces: Bounds,
    strains: Bounds,
    energy: Floats,
    meet: Callable[[Bounds, Bounds], Bounds],
) -> tuple[Bounds, Bounds, Floats]:
    """The forces at δ = 0 are `middle` ± `radius`. Modes with one number in `terms` share their flexibility."""
    if not len(statics.redundant):
        return forces, strains, energy
    roots = (flexibility.lower * flexibility.upper) ** 0.25
    scaled = statics.self_stresses * roots[:, None]
    q, r = qr(scaled / np.linalg.norm(scaled, axis=0), mode="economic", check_finite=False)
    if (rounding := 100 * statics.rounding / np.abs(np.diag(r)).min()) > WORST_ROUNDING:
        return forces, strains, energy
    onto = q @ q.T
    off = np.eye(len(onto)) - onto
    noise = rounding * ((np.abs(middle) + radius) * roots).max(axis=1, keepdims=True)
    centre = about(middle * roots @ off, radius * roots @ np.abs(off) + noise)
    change = Bounds(
        flexibility.lower / roots**2 - 1 - statics.rounding, flexibility.upper / roots**2 - 1 + statics.rounding
    )
    inverse_change = Bounds(-change.upper, -change.lower)  # of w over ε, since the middle is a geometric mean

    # σ₀ is in equilibrium, which bounds the energy. And σ − σ₀ does no work on either of the two compatible strains.
    least = flexibility.lower / roots**2
    energy = np.minimum(energy, (size(centre) ** 2 * (1 + change.upper)).sum(axis=1))
    distance = np.linalg.norm(change.upper * size(centre) / np.sqrt(least), axis=1, keepdims=True)
    reach = distance * np.sqrt(np.minimum(1 / least, (np.diag(onto) + rounding) / least.min()))
    sigma = meet(Bounds(forces.lower * roots, forces.upper * roots), about(centre.middle, centre.radius + reach))
    epsilon = meet(
        Bounds(strains.lower / roots, strains.upper / roots), product(sigma, Bounds(least, 1 + change.upper))
    )

    def moved(middles: Floats, radii: Floats, w: Bounds) -> Bounds:
        return about(centre.middle + middles, centre.radius + radii + rounding * size(w).max(axis=1, keepdims=True))

    sizes = np.abs(onto), np.abs(off)
    for _ in range(SWEEPS):
        w = meet(product(change, sigma), product(inverse_change, epsilon))
        sigma = meet(sigma, moved(-w.middle @ onto, w.radius @ sizes[0], w))
        epsilon = meet(epsilon, moved(w.middle @ off, w.radius @ sizes[1], w))

    # The modes of one term change together, so their effects may cancel.
    _, firsts, term = np.unique(terms, return_index=True, return_inverse=True)
    gather = np.equal.outer(np.arange(len(firsts)), term)
    for factor, values in ((change, sigma), (inverse_change, epsilon)):
        found = []
        for matrix, matrix_sizes in ((-onto, sizes[0]), (off, sizes[1])):
            effects = gather * values.middle[:, None] @ matrix
            radii = factor.radius[firsts] @ np.abs(effects) + size(factor) * values.radius @ matrix_sizes
            found.append(moved(factor.middle[firsts] @ effects, radii, w))
        sigma, epsilon = meet(sigma, found[0]), meet(epsilon, found[1])
    return (
        meet(forces, Bounds(sigma.lower / roots, sigma.upper / roots)),
        meet(strains, Bounds(epsilon.lower * roots, epsilon.upper * roots)),
        energy,
    )
