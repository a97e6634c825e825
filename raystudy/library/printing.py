"""Polynomials as text that Python can read back."""

from collections.abc import Mapping
from itertools import groupby

from raystudy.library.precise import AnyWord


def format_terms(terms: Mapping[AnyWord, float]) -> str:
    """By falling degree, such as `x**2 - 4*x*y + 1`."""
    text = ""
    for word in sorted(terms, key=lambda word: (-len(word), word)):
        powers = [(symbol.name, len(list(run))) for symbol, run in groupby(word)]
        factors = [name if power == 1 else f"{name}**{power}" for name, power in powers]
        number = f"{abs(terms[word]):.12g}"
        sign = (" - " if text else "-") if terms[word] < 0 else (" + " if text else "")
        text += sign + "*".join(factors if factors and number == "1" else [number, *factors])
    return text or "0"
