"""The Lagrangian, as the kernel reads it."""

from typing import NamedTuple

import numpy as np

from raystudy.arrays import Floats, Ints
from raystudy.relaxation.forces.modes import Prices
from raystudy.relaxation.forces.redundants import RedundantForm


class Lagrangian(NamedTuple):
    """L(x, δ) = `weights`·x + Σ_i s_i²/k_i, over the modes of all priced loadings. A price is folded into its forces.

    Group g has the terms from `first_term[g]`, and term t the modes from `first_mode[t]`. Mode i takes its loading's
    redundants from δ[`offset[i]`:]. `spans[t, j]` is Σ_i (∂s_i/∂δ_j)² over the term's modes.
    """

    weights: Floats
    laws: Floats
    first_term: Ints
    first_mode: Ints
    offset: Ints
    constant: Floats
    self_stresses: Floats
    by_area: Floats
    rounding: Floats
    spans: Floats


def lagrangian(form: RedundantForm, prices: Prices) -> Lagrangian:
    """A loading without a price is left out, with its redundants."""
    modes, priced, count = form.modes, np.flatnonzero(prices.loadings), form.self_stresses.shape[1]
    place, mode = np.divmod(np.argsort(np.tile(modes.term, len(priced)), kind="stable"), len(modes.term))
    loading, term, root = priced[place], modes.term[mode], np.sqrt(prices.loadings[priced[place]])
    self_stresses = root[:, None] * form.self_stresses[mode]
    spans = np.zeros((len(modes.laws), len(priced), count))
    np.add.at(spans, (term, place), self_stresses**2)
    arrays = Lagrangian(
        weights=np.append(prices.weights, 0.0),
        laws=modes.laws,
        first_term=np.searchsorted(modes.variable, np.arange(len(prices.weights) + 2)),
        first_mode=np.searchsorted(term, np.arange(len(modes.laws) + 1)),
        offset=place * count,
        constant=root * form.constant[loading, mode],
        self_stresses=self_stresses,
        by_area=root[:, None] * form.by_area[loading, mode],
        rounding=root * form.rounding[loading, mode],
        spans=spans.reshape(len(modes.laws), -1),
    )
    return Lagrangian(*map(np.ascontiguousarray, arrays))  # Numba would compile the kernel again for another layout
