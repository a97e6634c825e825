"""The cases of a page, in bundles. The browser unpacks only the bundle that holds the picked case."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import xarray as xr

from raystudy.errors import InputError
from raystudy.machine import usable_cpus
from raystudy.report.case_view import Detail, case_views
from raystudy.report.packing import Layers, embedded
from raystudy.report.results import Results
from raystudy.study.design_warnings import DesignWarning
from raystudy.study.review import Review

BUNDLE = 50
# Cases are drawn until they hold this many elements, counted once for each loading. Fewer are cut into subdomains.
DRAWN_ELEMENTS, CUT_ELEMENTS = 300_000, 20_000
# Seconds of work before the rest is judged, and the least that is worth starting a process for.
_ALONE, _WORKER_SECONDS = 0.5, 2.5
# Each part is sent with the whole cube.
_MOST_WORKERS, _PARTS = 8, 40

_Bundle = tuple[str, dict[int, list[DesignWarning]]]


class Bundles(NamedTuple):
    """The `review` is of the `drawn` cases."""

    texts: list[str]
    review: Review
    drawn: int


def bundles_of(results: Results, progress: Callable[[int, int], None]) -> Bundles:
    details = _details(results)
    bundles = Bundles([], Review(), sum(detail.drawn for detail in details))
    for text, warnings in _all_bundles(results, details):
        bundles.texts.append(text)
        for number, own in warnings.items():
            bundles.review.add(number, own)
        progress(min(BUNDLE * len(bundles.texts), results.size), results.size)
    return bundles


def _all_bundles(results: Results, details: list[Detail]) -> Iterator[_Bundle]:
    """They are made here until that has taken a while. If much is left then, several processes share it."""
    started, done = time.perf_counter(), 0
    while done < results.size:
        seconds = time.perf_counter() - started
        workers = seconds > _ALONE and int(seconds * (results.size - done) / done / _WORKER_SECONDS)
        if (workers := min(workers, usable_cpus(), _MOST_WORKERS)) > 1:
            from joblib import Parallel, delayed

            step = BUNDLE * math.ceil((results.size - done) / BUNDLE / _PARTS)
            parts = (
                delayed(_some_bundles)(results.cube, k, details[k : k + step]) for k in range(done, results.size, step)
            )
            for part in Parallel(workers, return_as="generator", batch_size=1, max_nbytes=None)(parts):
                yield from part
            return
        yield _bundle(results, done, details[done : done + BUNDLE])
        done += BUNDLE


def _some_bundles(cube: xr.Dataset, start: int, details: list[Detail]) -> list[_Bundle]:
    results = Results(cube)
    return [_bundle(results, start + k, details[k : k + BUNDLE]) for k in range(0, len(details), BUNDLE)]


def _bundle(results: Results, start: int, details: list[Detail]) -> _Bundle:
    layers = Layers()
    views, warnings = case_views(results, dict(enumerate(details, start)), layers)
    return embedded({"cases": views, "layers": layers.all}), warnings


def _details(results: Results) -> list[Detail]:
    """For all cases, or for as many as fit, spread evenly."""
    cost = 1
    for number in _spread(np.arange(results.size), 9):
        with suppress(InputError):
            frame = results.case(number).loaded.frame
            cost = max(cost, len(frame.elements) * len(frame.loadings))
    drawn = _spread(np.arange(results.size), DRAWN_ELEMENTS // cost)
    details = [Detail(False, False)] * results.size
    for numbers, detail in ((drawn, Detail(True, False)), (_spread(drawn, CUT_ELEMENTS // cost), Detail(True, True))):
        for number in numbers.tolist():
            details[number] = detail
    return details


def _spread(numbers: np.ndarray, most: int) -> np.ndarray:
    return numbers[np.linspace(0, len(numbers) - 1, np.clip(most, 1, len(numbers))).round().astype(int)]
