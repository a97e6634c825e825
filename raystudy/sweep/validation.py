"""Every case of a study validated, and the size of its SDP counted, with no solve."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field

from raystudy.certify.predict import predict
from raystudy.certify.prediction import Prediction
from raystudy.errors import InputError
from raystudy.study.forecast import forecast_sag
from raystudy.study.study import Index, Study
from raystudy.sweep.kinds import kind_of

_MOST_FAULTS = 20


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


def validate_cases(study: Study, advance: Callable[[], None] = lambda: None) -> Validation:
    """Calls `advance` after each case. Raises InputError if no case could be run."""
    if clashes := study.axis_clashes():
        raise study.places.refuse(clashes)
    result = Validation()
    kinds: dict[Hashable, Tally] = {}
    for index in study.indices():
        try:
            task = study.task(index, mechanics=True)
            if (tally := kinds.get(kind := kind_of(task))) is None:
                prediction = predict(task)
                tally = kinds[kind] = Tally(index)
                result.sizes.append((prediction, tally))
        except InputError as error:
            tally = result.faults.setdefault(str(error), Tally(index))
        tally.count += 1
        advance()
    if not result.sizes:
        raise InputError(next(iter(result.faults)))
    return result
