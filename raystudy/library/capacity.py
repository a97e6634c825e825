"""Refusing a relaxation that cannot fit in memory, before anything large is allocated."""

from raystudy.decomposition.interface import incidence
from raystudy.errors import InputError
from raystudy.library.options import MAX_ORDER, Options
from raystudy.machine import free_bytes, shortage
from raystudy.polynomial.monomials import basis_size
from raystudy.polynomial.problem import Problem
from raystudy.relaxation.hierarchy import Relaxation, relax
from raystudy.relaxation.moments import count_products
from raystudy.sdp.memory import peak_bytes

LISTED_COPIES = 8


class TooLarge(InputError):
    """Ends a climb, and is an error only at the first order."""


def relax_within_memory(problem: Problem, order: int, options: Options) -> Relaxation:
    if order > MAX_ORDER:
        raise TooLarge(f"a problem of degree {problem.degree} needs order {order}, and the limit is {MAX_ORDER}")
    for arrow in problem.arrows:
        # Eliminating the interface forces takes a few dense matrices with a row for each row of each piece.
        rows = sum(len(piece.rows) for piece in arrow.pieces)
        forces = incidence([piece.rows for piece in arrow.pieces]).shape[1]
        if 8.0 * 6 * rows * forces > free_bytes():
            raise TooLarge(
                f"an arrow with {forces:,} interface forces is too large for memory: merge neighbouring pieces"
            )
    prior = options.decomposition == "prior" and order > 0
    relaxation = relax(problem, order, options.basis, options.interface, "prior" if prior else "posterior")
    # Even the exact count takes work that grows with the moment matrix, so try that alone first.
    count, basis = relaxation.problem.variables, relaxation.basis
    moments, rows = count_products(count, order, basis) - 1, basis_size(count, order, basis)
    if relaxation.has_signs:
        # They merge most moments, but all are listed, and the rank test takes the whole moment matrix.
        _require(8.0 * LISTED_COPIES * order * (moments + rows**2), relaxation.distinct_moments, order)
    else:
        _require(peak_bytes(moments, [rows]), moments, order)
    sizes = relaxation.sizes
    first_arrow_block = len(sizes.shapes) - sum(len(part.block_pieces) for part in relaxation.decompositions)
    coefficients = sum(8.0 * shape.terms * shape.rows**2 for shape in sizes.shapes[first_arrow_block:])
    _require(peak_bytes(relaxation.newton_order, sizes.block_sizes) + 2 * coefficients, sizes.sdp_variables, order)
    return relaxation


def _require(needed: float, variables: int, order: int) -> None:
    available = free_bytes()
    if needed > available:
        subject = f"the relaxation of order {order}" if order else "the problem"
        advice = 'a lower order, basis="nmt", fewer variables, or ' * bool(order) + "an arrow() of small pieces"
        raise TooLarge(
            f"{subject} is too large for memory: with {variables:,} SDP variables or more it needs "
            f"{shortage(needed, available)}. Try {advice}"
        )
