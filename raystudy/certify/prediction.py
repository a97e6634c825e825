"""The sizes, time and memory that a relaxation is expected to take."""

from dataclasses import dataclass
from typing import Any

from raystudy.frame.model import Partition
from raystudy.relaxation.sizes import Sizes

# A prediction must be quick, so it does not count the sizes where that would take longer than this.
COUNTING_SECONDS = 2.0


@dataclass(frozen=True)
class Prediction:
    """`seconds` is on one core, and `memory` in bytes. `sizes` is None when there is nothing to relax, and when even
    counting would take long: the figures are then those of that first step. A `limited` case has no SDP."""

    sizes: Sizes | None
    seconds: float
    memory: float
    partition: Partition = ()
    limited: bool = False

    def details(self) -> dict[str, Any]:
        """The Outcome's fields that describe the relaxation."""
        names = ("sdp_variables", "largest_block", "blocks", "subdomains", "interface_variables") if self.sizes else ()
        return {"partition": self.partition} | {name: getattr(self.sizes, name) for name in names}
