"""What is wrong with a study, and the name that was probably meant."""

import unicodedata
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from difflib import SequenceMatcher
from itertools import islice

from raystudy.study.keys import Key, show

_LISTED = 12
_COMPARED = 100


@dataclass(frozen=True)
class Fault:
    """`missing` says that the key is not given, and `past_limit` that the input is larger than a stated limit."""

    key: Key
    message: str
    missing: bool = False
    past_limit: bool = False


class PastLimit(ValueError):
    """For a validator of the schema, which cannot give a Fault."""


class Refusal(Exception):
    """Faults that have yet to be given their file and line."""

    def __init__(self, *faults: Fault) -> None:
        super().__init__(*faults)
        self.faults = faults


def plain_name(name: str) -> str:
    return unicodedata.normalize("NFC", name).strip()


def find_name(name: str, names: Collection[str]) -> str | None:
    """The one of `names` that reads as `name`. Outer spaces, and how an accent is encoded, do not count."""
    if name in names:
        return name
    plain = plain_name(name)
    return next((other for other in names if plain_name(other) == plain), None)


def nearest(name: str, names: Iterable[str]) -> list[str]:
    """The names most like `name`, if any is much like it."""
    word = name[:60].casefold()
    # Sorting by shared letters first keeps this quick among thousands of names.
    letters = set(word)
    likely = sorted(names, key=lambda other: len(letters ^ set(other.casefold())))[:_COMPARED]
    scores = {other: SequenceMatcher(None, word, other[:60].casefold()).ratio() for other in likely}
    best = max(scores.values(), default=0.0)
    return [other for other, score in scores.items() if score == best >= 0.5][:3]


def listing(names: Collection[str], last: str = "or") -> str:
    shown = [show(name) for name in islice(names, _LISTED)]
    if len(names) > _LISTED:
        shown.append(f"{len(names) - _LISTED} more")
    return f"{', '.join(shown[:-1])} {last} {shown[-1]}" if len(shown) > 1 else "".join(shown)


def unknown(what: str, name: str, names: Collection[str]) -> str:
    if alike := nearest(name, names):
        return f"unknown {what} {show(name)}. Did you mean {listing(alike)}?"
    return f"unknown {what} {show(name)}. " + (f"Use {listing(names)}." if names else "The study has none.")
