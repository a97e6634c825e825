"""The benchmark's SDPs: the paper's structures, with the NMT basis and its arrow decomposition and interfaces."""

import re
from dataclasses import dataclass

STANDARD_SET = ("beam10-2", "beam15-2", "beam8-3", "beam10-3", "frame24-2", "frame24-3")
QUICK_SET = ("beam5-2", "frame24-1")
WARM_UP = "beam3-2"


@dataclass(frozen=True)
class Problem:
    """The study's objective is scale·(the file's) + offset. `block_work` is Σ size³."""

    name: str
    variables: int
    block_work: float
    predicted_bytes: float
    scale: float
    offset: float

    @property
    def work(self) -> float:
        """A general solver's operations an iteration, roughly. It only orders the runs."""
        return self.variables * (self.variables**2 / 3 + self.block_work)

    def in_study_units(self, objective: float) -> float:
        return self.scale * objective + self.offset


def split_name(name: str) -> tuple[int | None, int]:
    """The beam's number of elements (None for frame24), and the order."""
    match = re.fullmatch(r"(?:beam([1-9][0-9]*)|frame24)-([1-9])", name)
    if not match:
        raise ValueError(f"{name!r} is not beamELEMENTS-ORDER or frame24-ORDER")
    return int(match[1]) if match[1] else None, int(match[2])
