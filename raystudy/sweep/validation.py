"""Every case of a study validated, and the size of its SDP counted, with no solve."""

from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import lru_cache

from raystudy.certify.predict import predict
from raystudy.certify.prediction import Prediction
from raystudy.certify.task import Task
from raystudy.errors import InputError
from raystudy.study.forecast import forecast_sag
from raystudy.study.study import Index, Study
from raystudy.sweep.blocks import Block, blocks_of, load_signs, stay_loaded
from raystudy.sweep.kinds import kind_of

_MOST_FAULTS = 20
# The halves of a block share its corners.
_KEPT = 64


@dataclass
class Tally:
    """The first of some cases that are alike, and how many they are."""

    first: Index
    count: int = 0


@dataclass
class Validation:
    """`sizes` has one entry for each kind of SDP."""

    faults: dict[str, Tally] = field(default_factory=dict)
    sizes: list[tuple[Prediction, Tally]] = field(default_factory=list)

    @property
    def invalid(self) -> int:
        return sum(tally.count for tally in self.faults.values())

    def fault_lines(self, study: Study) -> list[str]:
        lines = []
        for message, tally in list(self.faults.items())[:_MOST_FAULTS]:
            others = f" and {tally.count - 1} more" if tally.count > 1 else ""
            lines.append(f"invalid: {study.describe(tally.first)}{others}: {message}")
        if (unlisted := len(self.faults) - _MOST_FAULTS) > 0:
            lines.append(f"… and {unlisted} other fault{'s' * (unlisted > 1)}.")
        return lines

    def warnings(self, study: Study) -> list[str]:
        """The warnings that need a trial design."""
        sag = forecast_sag(study, (tally.first for _, tally in self.sizes))
        return [sag] if sag else []


def validate_cases(study: Study, progress: Callable[[int, int], None] = lambda done, total: None) -> Validation:
    """Raises InputError if no case could be run."""
    if clashes := study.axis_clashes():
        raise study.places.refuse(clashes)
    reader, tallies, done = _Reader(study), dict[str | int, Tally](), 0
    for whole in blocks_of(study):
        for block, verdict in reader.verdicts(whole):
            tally = tallies.setdefault(verdict, Tally(block.first))
            tally.first, tally.count = min(tally.first, block.first), tally.count + block.size
            progress(done := done + block.size, study.size)
    result = Validation()
    for verdict, tally in sorted(tallies.items(), key=lambda item: item[1].first):
        if isinstance(verdict, str):
            result.faults[verdict] = tally
        else:
            result.sizes.append((reader.predictions[verdict], tally))
    if not result.sizes:
        raise InputError(next(iter(result.faults)))
    return result


class _Reader:
    """A verdict is the message of an invalid case, or the number of a valid one's kind."""

    def __init__(self, study: Study) -> None:
        self._study, self._kinds = study, dict[Hashable, int]()
        self.predictions: list[Prediction] = []
        self._read = lru_cache(maxsize=_KEPT)(self._read_case)

    def verdicts(self, block: Block) -> Iterator[tuple[Block, str | int]]:
        """The block, cut into parts whose cases share a verdict."""
        corners = block.corners()
        verdict, task = self._read(next(corners))
        if block.size == 1 or (task and self._speak_for_all(verdict, task, corners)):
            yield block, verdict
        else:
            for half in block.halves():
                yield from self.verdicts(half)

    def _speak_for_all(self, verdict: str | int, first: Task, others: Iterable[Index]) -> bool:
        signs = [load_signs(first)]
        for index in others:
            own, task = self._read(index)
            if task is None or own != verdict:
                return False
            signs.append(load_signs(task))
        return stay_loaded(signs)

    def _read_case(self, index: Index) -> tuple[str | int, Task | None]:
        try:
            task = self._study.task(index, mechanics=True)
            if (number := self._kinds.get(kind := kind_of(task))) is None:
                self.predictions.append(predict(task))
                number = self._kinds[kind] = len(self._kinds)
        except InputError as error:
            return str(error), None
        return number, task
