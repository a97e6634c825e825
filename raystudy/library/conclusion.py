"""From a bound and points to a result that says what has been shown, and no more."""

from dataclasses import replace

import numpy as np

from raystudy.arrays import Floats
from raystudy.library.attempt import Attempt, Listing, Relaxer
from raystudy.library.points import Points
from raystudy.library.refinement import refined
from raystudy.library.result import Result

ADD_BOUNDS = "Give `bounds` on every variable"
CONTRADICTION = "the constraints contradict each other"
TESTED = "tested on a wide range of scales, but not proved"
# Minimisers are told apart when they differ by this share of a variable's size.
SHARP = 2e-3


def infeasible(blank: Result, message: str, safe: bool = True) -> Result:
    return replace(blank, status="infeasible", message=message, lower_bound=np.inf, safe=safe)


def is_sharp(points: Points, listing: Listing, share: float = 0.0) -> bool:
    """A blur of `share` of a large variable's size passes too."""
    sizes = np.min([points.sizes(point) for point in listing.points], axis=0)
    return bool((listing.blur <= np.maximum(SHARP * np.minimum(sizes, 1.0), share * sizes)).all())


def conclude(
    blank: Result,
    relaxer: Relaxer,
    bound: float,
    listings: list[Listing] | None,
    attempt: Attempt | None,
    proves_all: bool = False,
) -> Result:
    """Fills in `blank`, which holds the sizes. `attempt` gave the bound. With `proves_all`, the `listings` come from
    boxes that hold every minimiser."""
    points, incumbent = relaxer.points, relaxer.incumbent
    listings = listings and [_refined(relaxer, listing) for listing in listings]
    result = replace(blank, lower_bound=min(bound, incumbent.value))
    attaining = incumbent.point if incumbent.point is not None and points.attains(incumbent.point, bound) else None
    if attaining is not None and listings and len(minimizers := _minimizers(points, attaining, listings)):
        message = "the bound is attained"
        if (gap := incumbent.value - bound) > incumbent.aim:
            message += f" to within {gap:.2g}"
        if proves_all and blank.order:
            message += ", and these are all the minimizers"
            if not all(is_sharp(points, listing) for listing in listings):
                message += f", but for any within {max(listing.blur.max() for listing in listings):.1g} of them"
        result = replace(result, status="optimal", minimizers=minimizers, flat=bool(blank.order) or None)
    else:
        result = replace(result, status="bound only")
        if attaining is not None:
            message = "`point` attains the bound, but the moments are not flat, so the minimizers cannot be listed"
        elif attempt is None:
            message = "no feasible point was found that attains the bound"
        elif attempt.solution.status in ("optimal", "unbounded") and blank.order and not attempt.flat:
            remedy = "a higher order" + ' or basis="standard"' * (attempt.relaxation.basis == "nmt")
            message = f"the moments are not flat: {remedy} may raise the bound"
        else:
            message = f"no feasible point was found that attains the bound (the solver: {attempt.solution.reason})"
    return replace(result, message=message)


def _refined(relaxer: Relaxer, listing: Listing) -> Listing:
    """Points that were stuck on the way to one minimiser become that one."""
    kept: list[Floats] = []
    for point in listing.points:
        better = refined(relaxer.points, point)
        if better is not point and relaxer.incumbent.offer(better) is None:
            better = point
        if not any(np.array_equal(better, other) for other in kept):
            kept.append(better)
    return replace(listing, points=kept)


def _minimizers(points: Points, best: Floats, listings: list[Listing]) -> Floats:
    """The listed points that nothing beats, each once and in rising order. A solver cannot tell values apart that
    differ by less than its error, but polished points can."""
    kept = np.zeros((0, len(best)))
    for listing in listings:
        earlier = kept
        for point in listing.points:
            same = np.clip(10 * listing.blur, 1e-6 * points.sizes(point), 1e-3 * points.sizes(point))
            if not (points.beats(best, point) or (np.abs(earlier - point) <= same).all(axis=1).any()):
                kept = np.vstack((kept, point))
    if not len(kept):
        # The best point is a listed one, polished further.
        twins = (
            np.abs(best - point) <= 10 * own.blur + 1e-3 * points.sizes(best)
            for own in listings
            for point in own.points
        )
        return best[None] if any(twin.all() for twin in twins) else kept
    spans = np.maximum(np.ptp(kept, axis=0), 1e-2 * points.sizes(best))
    return kept[np.lexsort(((kept - best) / np.where(spans > 0, spans, 1.0)).round(3).T[::-1])]
