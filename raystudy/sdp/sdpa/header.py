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
    """A negative size marks a diagonal block. `cost_lines` are the lines of the objective."""

    sizes: list[int]
    cost: list[float]
    cost_lines: list[Line]

    @property
    def variables(self) -> int:
        return len(self.cost)

    @property
    def block_sizes(self) -> list[int]:
        """With each row of a diagonal block as a block of size 1."""
        return [part for size in self.sizes for part in ([size] if size > 0 else [1] * -size)]

    def refuse_short_objective(self, following: Line) -> None:
        """An objective that lacks five numbers would take the first entry for its last line. It is suspected where that
        line is a valid entry, and in order with the one that is `following`."""
        first, last = self.cost_lines[0], self.cost_lines[-1]
        if not (_is_entry(last) and _is_entry(following)) or len(first.fields) == len(last.fields):
            return
        matrix, block, row, column = place = [int(field) for field in last.fields[:4]]
        valid = matrix <= self.variables and block <= len(self.sizes) and max(row, column) <= abs(self.sizes[block - 1])
        if valid and place < [int(field) for field in following.fields[:4]]:
            raise first.fault(
                f"expected {self.variables:,} numbers for the objective, but found {self.variables - 5:,} before line "
                f"{last.number}, which reads as an entry. If it is the objective's end, write its first number as "
                f"{matrix}.0."
            )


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
    cost_lines = list({line.number: line for line, _ in cost}.values())
    return Header(sizes, [line.real(field, "a coefficient of the objective") for line, field in cost], cost_lines)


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
        missing = count - len(found)
        surplus = takewhile(lambda field: field[0] in "+-.0123456789", line.fields[missing:])
        found += [(line, field) for field in (*line.fields[:missing], *surplus)]
        if len(found) >= count:
            break
    if not found:
        raise InputError(f"{path}: the file ends before {what}.")
    if len(found) != count:
        # A list that is too short has run on into the entries.
        while _is_entry(found[-1][0]) and len(found[-1][0].fields) != len(found[0][0].fields):
            found.pop()
        for line, field in found:
            line.real(field, f"each item of {what}" if count > 1 else what)
        raise found[0][0].miscount(
            f"expected {count:,} number{'s' * (count > 1)} for {what}, but found {len(found):,}."
        )
    return found


def _is_entry(line: Line) -> bool:
    indices = line.fields[:4]
    whole = len(line.fields) == 5 and all(field.isdecimal() and len(field) < 10 for field in indices)
    return whole and all(map(int, indices[1:]))
