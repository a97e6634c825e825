"""Plane Euler-Bernoulli elements, many at once. End displacements are (x, y, rz, x, y, rz) in global axes."""

import numpy as np

from raystudy.arrays import Floats

# What is left of an exact zero after a load is turned into a member's axes.
ROUNDING = 1e-13


def deformation_modes(lengths: Floats, directions: Floats, young: Floats, released: Floats) -> Floats:
    """The rows b₀, b₁, b₂ of each element, (elements, 3, 6), with K_e = A·b₀b₀ᵀ + I·(b₁b₁ᵀ + b₂b₂ᵀ).

    With α and β the end rotations against the chord, the bending energy 4α² + 4αβ + 4β² is 3(α + β)² + (α − β)².
    A `released` end takes the rotation of least energy, which leaves 3β², 3α² or nothing.
    """
    c, s = directions.T
    zero, one = np.zeros_like(c), np.ones_like(c)
    across, along = s / lengths, c / lengths
    stretch = np.stack([-c, -s, zero, c, s, zero], axis=1)
    start = np.stack([-across, along, one, across, -along, zero], axis=1) * ~released[:, :1]
    end = np.stack([-across, along, zero, across, -along, one], axis=1) * ~released[:, 1:]
    rigid = ~released.any(axis=1, keepdims=True)
    modes = np.stack([stretch, np.sqrt(3) * (start + end), (start - end) * rigid], axis=1)
    return modes * np.sqrt(young / lengths)[:, None, None]


def consistent_loads(lengths: Floats, directions: Floats, line: Floats) -> Floats:
    """The end loads (..., elements, 6) that do the same work as the line loads (..., elements, 2)."""
    qx, qy = line[..., 0], line[..., 1]
    moment = _component(line, -directions[:, 1], directions[:, 0]) * lengths / 12
    return np.stack([qx / 2, qy / 2, moment, qx / 2, qy / 2, -moment], axis=-1) * lengths[:, None]


def sag_forces(lengths: Floats, directions: Floats, young: Floats, line: Floats) -> Floats:
    """The forces s (..., elements, 2) of the two modes in which a line load deforms an element with clamped ends.

    Their energy is s₀²/A + s₁²/I = p²ℓ³/(12·EA) + t²ℓ⁵/(720·EI), for the load's axial part p and transverse part t.
    They do no work on the `deformation_modes`, so this is all that the nodal compliance leaves out.
    """
    c, s = directions.T
    along, across = _component(line, c, s), _component(line, -s, c)
    return np.stack([along, across * lengths / np.sqrt(60)], axis=-1) * np.sqrt(lengths**3 / (12 * young))[:, None]


def sag_shapes(lengths: Floats, young: Floats, strains: Floats, positions: Floats) -> Floats:
    """Along + i·across each element, at `positions` from 0 to 1, for the `strains` s₀/A and s₁/I (elements, 2)."""
    parabola = positions * (1 - positions)
    along, across = (strains * np.sqrt(3 * lengths / young)[:, None]).T
    return np.outer(along, parabola) + 1j * np.outer(across * lengths * np.sqrt(5 / 12), parabola**2)


def _component(line: Floats, x: Floats, y: Floats) -> Floats:
    qx, qy = line[..., 0], line[..., 1]
    component = x * qx + y * qy
    return np.where(np.abs(component) > ROUNDING * np.hypot(qx, qy), component, 0.0)


def to_member_axes(directions: Floats, vectors: Floats) -> Floats:
    """End vectors (..., elements, 6) with x along each element, and y a quarter turn anticlockwise from it."""
    c, s = directions[:, :1], directions[:, 1:]
    x, y = vectors[..., 0::3], vectors[..., 1::3]
    turned = vectors.copy()
    turned[..., 0::3], turned[..., 1::3] = c * x + s * y, c * y - s * x
    return turned
