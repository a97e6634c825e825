"""The cases of a page, in bundles. The browser unpacks only the bundle that holds the picked case."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from raystudy.errors import InputError
from raystudy.report.case_view import Detail, case_view
from raystudy.report.packing import Layers, embedded
from raystudy.report.results import Results
from raystudy.study.design_warnings import DesignWarning
from raystudy.study.review import Review

BUNDLE = 50
# Cases are drawn until they hold this many elements, counted once for each loading. Fewer are cut into subdomains.
DRAWN_ELEMENTS, CUT_ELEMENTS = 300_000, 20_000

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
    return (_bundle(results, k, details[k : k + BUNDLE]) for k in range(0, results.size, BUNDLE))


def _bundle(results: Results, start: int, details: list[Detail]) -> _Bundle:
    layers = Layers()
    found = {number: case_view(results, number, detail, layers) for number, detail in enumerate(details, start)}
    text = embedded({"cases": [view for view, _ in found.values()], "layers": layers.all})
    return text, {number: warnings for number, (_, warnings) in found.items() if warnings is not None}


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
