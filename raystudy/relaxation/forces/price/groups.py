"""One group's share of the Lagrangian, ψ(x) = w·x + Σ_t m_t/k_t(x), where m_t is a term's sum of squared forces.

Each k is a cubic without a constant or a negative coefficient, so ψ is convex, and its minimiser grows with every m_t.
The group's terms are `laws[first:last]`.
"""

import math

from raystudy.arrays import Floats
from raystudy.sdp.kernels.native import inner

# No smaller area is evaluated, as its stiffness squared might underflow.
TINY = 1e-30
MOST_STEPS = 40


@inner
def stiffness(laws: Floats, t: int, x: float) -> float:
    return float(x * (laws[t, 0] + x * (laws[t, 1] + x * laws[t, 2])))


@inner
def energy(laws: Floats, first: int, last: int, m: Floats, x: float) -> float:
    """Σ m/k, which is infinite where a force meets no stiffness."""
    total = 0.0
    for t in range(first, last):
        if m[t] > 0:
            total += m[t] / stiffness(laws, t, x)
    return total


@inner
def pull(laws: Floats, first: int, last: int, m: Floats, x: float) -> tuple[float, float]:
    """p = Σ m·k′/k², what a unit of area saves, and −x·p′."""
    p = fall = 0.0
    for t in range(first, last):
        inverse = 1 / stiffness(laws, t, x)
        slope = laws[t, 0] + x * (2 * laws[t, 1] + 3 * x * laws[t, 2])
        scaled = m[t] * inverse * inverse
        p += scaled * slope
        fall += scaled * (2 * slope * slope * inverse - 2 * laws[t, 1] - 6 * x * laws[t, 2])
    return p, x * fall


@inner
def best_area(
    laws: Floats, first: int, last: int, m: Floats, w: float, least: float, most: float, x: float, tolerance: float
) -> tuple[float, float]:
    """An interval that holds the minimiser of ψ over [least, most]. Newton's method on the logarithms starts from x.

    p falls at least as fast as 1/x, so the root of p = w lies between x and x·p(x)/w however rough x is.
    """
    if w <= 0 or least >= most:
        return most, most
    if most <= TINY:
        return least, most
    floor = max(least, TINY)
    x = min(max(x, floor), most) if x > TINY else most
    for step in range(MOST_STEPS + 1):
        p, fall = pull(laws, first, last, m, x)
        q = p / w
        if p == 0:
            return least, least
        if abs(q - 1) < tolerance or step == MOST_STEPS or (q > 1 and x >= most) or (q < 1 and x <= floor):
            break
        power = fall / p
        x *= 1 + 2 * (q - 1) / (power * (q + 1) - (q - 1)) if 0.4 < q < 2.5 else q ** (1 / power)
        x = min(max(x, floor), most)
    return max(least, x * min(q, 1.0)), min(most, x * max(q, 1.0))


@inner
def secant_area(
    laws: Floats, first: int, last: int, m: Floats, w: float, low: float, high: float, flexibility: Floats
) -> float:
    """Nearly minimises ψ over [low, high] with each k raised to its secant, and sets 1/secant there for each term.

    Strains along the forces with that flexibility give the best linear bound. Any others give a valid one.
    """
    width, share = high - low, 0.5
    for step in range(4):
        p = fall = 0.0
        for t in range(first, last):
            start = stiffness(laws, t, low)
            rise = stiffness(laws, t, high) - start
            secant = start + share * rise
            flexibility[t] = 1 / secant if secant > 0 else 0.0
            scaled = m[t] * rise * flexibility[t] ** 2
            p += scaled
            fall += scaled * rise * flexibility[t]
        if step == 3 or not (fall > 0 and w * width > 0):
            break
        # p^(−1/2) is nearly linear.
        following = min(max(share + (math.sqrt(p / (w * width)) - 1) * p / fall, 0.0 if low > 0 else 1e-9), 1.0)
        if abs(following - share) < 0.01 * share:
            break
        share = following
    return low + share * width
