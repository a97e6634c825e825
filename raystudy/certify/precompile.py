"""Compiles every kernel that a case may use, or loads it from the cache."""

from collections.abc import Callable

from raystudy.relaxation.compatible.conic.builder import reach_the_conic_kernel
from raystudy.relaxation.forces.price.minimum import reach_the_price_kernel
from raystudy.relaxation.forces.secant.solver import reach_the_secant_kernel
from raystudy.sdp.precompile import between_passes, reach_every_kernel


def precompile(while_compiling: Callable[[], None] = lambda: None) -> None:
    """Now, so that no case's time includes it. `while_compiling` is called between the compiler's passes."""
    with between_passes(while_compiling):
        reach_every_kernel()
        reach_the_price_kernel()
        reach_the_secant_kernel()
        reach_the_conic_kernel()
