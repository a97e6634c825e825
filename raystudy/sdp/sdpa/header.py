"""The four items that open an SDPA file: the counts of variables and blocks, the block sizes and the objective."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import takewhile

from raystudy.errors import InputError
from raystudy.sdp.sdpa.text import Line

MAX_VARIABLES = 100_000
MAX_BLOCKS = 100_000  # each row of a diagonal block counts as one
MAX_BLOCK_SIZE = 20_000


@dataclass(frozen=True)
class Header:
    """A negative size marks a diagonal block."""

    sizes: list[int]
    cost: list[float]

    @property
    def variables(self) -> int:
        return len(self.cost)

    @property
    def block_sizes(self) -> list[int]:
        """With each row of a diagonal block as a block of size 1."""
        return [part for size in self.sizes for part in ([size] if size > 0 else [1] * -size)]


def read_header(path: str, lines: Iterator[Line]) -> Header:
    variables = _count(path, lines, "the number of variables", MAX_VARIABLES)
    blocks = _count(path, lines, "the number of blocks", MAX_BLOCKS)
    sizes, total = [], 0
    for line, field in _numbers(path, lines, blocks, "the list of block sizes"):
        size = line.whole(field, "a block size")
        total += max(1, -size)
        if size == 0:
            raise line.fault("a block size cannot be 0.")
        if size > MAX_BLOCK_SIZE:
            raise line.fault(f"a block has {size:,} rows, and the limit is {MAX_BLOCK_SIZE:,}.")
        if total > MAX_BLOCKS:
            raise line.fault(
                f"the blocks and the rows of diagonal blocks number more than the limit of {MAX_BLOCKS:,}."
            )
        sizes.append(size)
    cost = _numbers(path, lines, variables, "the objective")
    return Header(sizes, [line.real(field, "a coefficient of the objective") for line, field in cost])


def _count(path: str, lines: Iterator[Line], what: str, limit: int) -> int:
    [(line, field)] = _numbers(path, lines, 1, what)
    count = line.whole(field, what)
    if count < 1:
        raise line.fault(f"{what} must be at least 1, not {count}.")
    if count > limit:
        raise line.fault(f"{what} is {count:,}, and the limit is {limit:,}.")
    return count


def _numbers(path: str, lines: Iterator[Line], count: int, what: str) -> list[tuple[Line, str]]:
    """The next `count` fields. They may be wrapped over lines, and the last may be followed by a label: `3 = mDIM`."""
    found: list[tuple[Line, str]] = []
    for line in lines:
        if found and _is_entry(line) and len(found[0][0].fields) != len(line.fields):
            break  # a list that is too short must not swallow the entries after it
        missing = count - len(found)
        surplus = takewhile(lambda field: field[0] in "+-.0123456789", line.fields[missing:])
        found += [(line, field) for field in (*line.fields[:missing], *surplus)]
        if len(found) >= count:
            break
    if not found:
        raise InputError(f"{path}: the file ends before {what}.")
    if len(found) != count:
        for line, field in found:
            line.real(field, f"each item of {what}" if count > 1 else what)
        raise found[0][0].miscount(
            f"expected {count:,} number{'s' * (count > 1)} for {what}, but found {len(found):,}."
        )
    return found


def _is_entry(line: Line) -> bool:
    return len(line.fields) == 5 and all(field.isdecimal() for field in line.fields[:4]) and "0" not in line.fields[1:4]
