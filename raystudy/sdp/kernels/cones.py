"""The iterates of the blocks, in Nesterov-Todd scaled form.

A block keeps T and a diagonal Λ, with X = TᵀΛT and T·S·Tᵀ = Λ, so W = TᵀT and X ⪰ 0 by construction. The directions
are kept scaled too: ΔX = TᵀΔX̃T and ΔS̃ = TΔSTᵀ. The slack is S = F(y) − θ(F₀ − ηI), where θ is the share of the
starting residual that is left.

Each kernel works on the `chosen` blocks, so that threads can share them out. Kernels that return a vector give
⟨F_i, ·⟩ for each of the `count` entries.
"""

from typing import NamedTuple

import numpy as np

from raystudy.arrays import Floats, Ints
from raystudy.sdp.kernels.dense import (
    cholesky,
    clear,
    congruence,
    copy,
    eigen,
    eigen_work,
    gram,
    product,
    upper_times,
)
from raystudy.sdp.kernels.native import Pointer, at, inner, kernel
from raystudy.sdp.kernels.operators import MATRIX, SPECTRUM, Packed, add_adjoint, apply, largest_order, order


class Iterates(NamedTuple):
    """T, Λ, ΔX̃ and ΔS̃ of all blocks, and each block's η."""

    scaling: Floats
    spectrum: Floats
    dual_step: Floats
    slack_step: Floats
    start_slack: Floats


@inner
def _pointers(packed: Packed, state: Iterates, block: int) -> tuple[int, Pointer, Pointer, Pointer, Pointer]:
    first = packed.blocks[block, MATRIX]
    spectrum = at(state.spectrum, packed.blocks[block, SPECTRUM])
    return (
        order(packed, block),
        at(state.scaling, first),
        spectrum,
        at(state.dual_step, first),
        at(state.slack_step, first),
    )


@inner
def _workspace(packed: Packed, chosen: Ints) -> Floats:
    n = largest_order(packed, chosen)
    return np.empty(2 * n * n + n + eigen_work(n))


@inner
def _stepped(n: int, spectrum: Pointer, length: float, step: Pointer, out: Pointer) -> None:
    """out = Λ + length·step."""
    for i in range(n * n):
        out[i] = length * step[i]
    for i in range(n):
        out[i * n + i] += spectrum[i]


@kernel
def take_step(packed: Packed, state: Iterates, chosen: Ints, dual_length: float, slack_length: float) -> bool:
    """Moves X and S, and scales them anew. False when one of them has left the cone."""
    space = _workspace(packed, chosen)
    for block in chosen:
        n, scaling, spectrum, dual_step, slack_step = _pointers(packed, state, block)
        factor, middle, work = at(space, 0), at(space, n * n), at(space, 2 * n * n)
        _stepped(n, spectrum, dual_length, dual_step, factor)
        _stepped(n, spectrum, slack_length, slack_step, middle)
        if not cholesky(n, factor):
            return False
        for i in range(n):
            clear(i, at(factor, i * n))
        # With X̃ = UᵀU and U·S̃·Uᵀ = QᵀΛ²Q, the new T is Λ^(−1/2)·Q·U·T.
        congruence(n, factor, n, 1, middle, work)
        if not eigen(n, middle, spectrum, True, work):
            return False
        for i in range(n):
            if not spectrum[i] > 0:
                return False
            spectrum[i] = np.sqrt(spectrum[i])
            scale = 1 / np.sqrt(spectrum[i])
            for j in range(n):
                middle[i * n + j] *= scale
        upper_times(n, factor, scaling, work)
        product(n, n, n, middle, n, 1, scaling, n, 1, work)
        copy(n * n, work, scaling)
    return True


@kernel
def measure_dual(packed: Packed, state: Iterates, chosen: Ints, count: int) -> Floats:
    """⟨F_i, X⟩."""
    space, out = _workspace(packed, chosen), np.zeros(count)
    for block in chosen:
        n, scaling, spectrum, _, _ = _pointers(packed, state, block)
        dual, work = at(space, 0), at(space, n * n)
        for i in range(n):
            root = np.sqrt(spectrum[i])
            for j in range(n):
                work[i * n + j] = root * scaling[i * n + j]
        gram(n, work, dual)
        add_adjoint(packed, block, dual, at(out, 0), work)
    return out


@kernel
def begin_direction(packed: Packed, state: Iterates, chosen: Ints) -> None:
    """The affine direction before any move: ΔS̃ = 0 and ΔX̃ = −Λ."""
    for block in chosen:
        n, _, spectrum, dual_step, slack_step = _pointers(packed, state, block)
        clear(n * n, slack_step)
        clear(n * n, dual_step)
        for i in range(n):
            dual_step[i * n + i] = -spectrum[i]


@kernel
def move_direction(packed: Packed, state: Iterates, chosen: Ints, entries: Floats) -> None:
    """Adds F(entries) − entries[0]·ηI to ΔS, and keeps ΔX̃ + ΔS̃. So entries[0] is what the step takes off θ."""
    space = _workspace(packed, chosen)
    for block in chosen:
        n, scaling, _, dual_step, slack_step = _pointers(packed, state, block)
        change, work = at(space, 0), at(space, n * n)
        apply(packed, block, at(entries, 0), change, work)
        for i in range(n):
            change[i * n + i] -= entries[0] * state.start_slack[block]
        congruence(n, scaling, n, 1, change, work)
        for i in range(n * n):
            slack_step[i] += change[i]
            dual_step[i] -= change[i]


@kernel
def measure_direction(packed: Packed, state: Iterates, chosen: Ints, count: int) -> Floats:
    """⟨F_i, X + ΔX⟩."""
    space, out = _workspace(packed, chosen), np.zeros(count)
    for block in chosen:
        n, scaling, spectrum, dual_step, _ = _pointers(packed, state, block)
        dual, work = at(space, 0), at(space, n * n)
        _stepped(n, spectrum, 1.0, dual_step, dual)
        congruence(n, scaling, 1, n, dual, work)
        add_adjoint(packed, block, dual, at(out, 0), work)
    return out


@kernel
def newton_product(packed: Packed, state: Iterates, chosen: Ints, entries: Floats) -> Floats:
    """⟨F_i, W·F(entries)·W⟩."""
    space, out = _workspace(packed, chosen), np.zeros(len(entries))
    for block in chosen:
        n, scaling, _, _, _ = _pointers(packed, state, block)
        matrix, work = at(space, 0), at(space, n * n)
        apply(packed, block, at(entries, 0), matrix, work)
        congruence(n, scaling, n, 1, matrix, work)
        congruence(n, scaling, 1, n, matrix, work)
        add_adjoint(packed, block, matrix, at(out, 0), work)
    return out


@kernel
def aim_direction(packed: Packed, state: Iterates, chosen: Ints, centre: float) -> None:
    """Mehrotra's corrector: sets ΔX̃ so that Λ∘(Λ + ΔX̃ + ΔS̃) = centre·I − (old ΔX̃)∘ΔS̃."""
    space = _workspace(packed, chosen)
    for block in chosen:
        n, _, spectrum, dual_step, slack_step = _pointers(packed, state, block)
        second = at(space, 0)
        product(n, n, n, dual_step, n, 1, slack_step, n, 1, second)
        for i in range(n):
            for j in range(n):
                correction = (second[i * n + j] + second[j * n + i]) / (spectrum[i] + spectrum[j])
                dual_step[i * n + j] = -correction - slack_step[i * n + j]
            dual_step[i * n + i] += centre / spectrum[i] - spectrum[i]


@kernel
def centre_direction(
    packed: Packed, state: Iterates, chosen: Ints, dual_length: float, slack_length: float, centre: float
) -> None:
    """Gondzio's corrector: adds to ΔX̃ what takes the eigenvalues of X∘S, after such steps, to within a factor of 2
    of `centre`."""
    space = _workspace(packed, chosen)
    for block in chosen:
        n, _, spectrum, dual_step, slack_step = _pointers(packed, state, block)
        vectors, other, values = at(space, 0), at(space, n * n), at(space, 2 * n * n)
        work = at(values, n)
        _stepped(n, spectrum, dual_length, dual_step, vectors)
        _stepped(n, spectrum, slack_length, slack_step, other)
        product(n, n, n, vectors, n, 1, other, n, 1, work)
        for i in range(n):
            for j in range(n):
                vectors[i * n + j] = (work[i * n + j] + work[j * n + i]) / 2
        if not eigen(n, vectors, values, True, work):
            continue
        outliers = 0
        for i in range(n):
            change = max(min(max(values[i], centre / 2), 2 * centre) - values[i], -2 * centre)
            if change != 0:
                for j in range(n):
                    vectors[outliers * n + j] = vectors[i * n + j]
                    other[outliers * n + j] = change * vectors[i * n + j]
                outliers += 1
        product(n, n, outliers, vectors, 1, n, other, n, 1, work)
        for i in range(n):
            for j in range(n):
                dual_step[i * n + j] += (work[i * n + j] + work[j * n + i]) / (spectrum[i] + spectrum[j])


@inner
def _longest(n: int, spectrum: Pointer, step: Pointer, length: float, space: Pointer) -> float:
    """The longest step up to `length` that stays in the cone. A Cholesky test spares most blocks the eigenvalues."""
    _stepped(n, spectrum, length, step, space)
    if cholesky(n, space):
        return length
    values = at(space, n * n)
    for i in range(n):
        values[i] = 1 / np.sqrt(spectrum[i])
    for i in range(n):
        for j in range(n):
            space[i * n + j] = step[i * n + j] * values[i] * values[j]
    if not eigen(n, space, values, False, at(values, n)):
        return 0.0
    for i in range(n):
        if values[i] * length < -1:
            length = -1 / values[i]
    return length


@kernel
def step_limits(packed: Packed, state: Iterates, chosen: Ints, cap: float, dual: bool, slack: bool) -> Floats:
    """The longest `dual` and `slack` steps up to `cap`. With the second come ⟨ΔX, S⟩, ⟨X, ΔS⟩ and ⟨ΔX, ΔS⟩."""
    space, out = _workspace(packed, chosen), np.zeros(5)
    out[0] = out[1] = cap
    for block in chosen:
        n, _, spectrum, dual_step, slack_step = _pointers(packed, state, block)
        if dual:
            out[0] = _longest(n, spectrum, dual_step, out[0], at(space, 0))
        if not slack:
            continue
        out[1] = _longest(n, spectrum, slack_step, out[1], at(space, 0))
        cross = 0.0
        for i in range(n):
            out[2] += spectrum[i] * dual_step[i * n + i]
            out[3] += spectrum[i] * slack_step[i * n + i]
        for i in range(n * n):
            cross += dual_step[i] * slack_step[i]
        out[4] += cross
    return out


@kernel
def scaling_matrices(packed: Packed, state: Iterates, chosen: Ints, out: Floats) -> None:
    """Writes each W."""
    for block in chosen:
        first = packed.blocks[block, MATRIX]
        gram(order(packed, block), at(state.scaling, first), at(out, first))
