"""What the driver needs of whoever solves its cases."""

from contextlib import AbstractContextManager
from typing import Protocol

from raystudy.certify.task import Resources
from raystudy.sweep.ledger import Ledger
from raystudy.sweep.plan import Plan
from raystudy.sweep.progress import Display

# Planning does not load these, and no case should have them on its clock.
SOLVER_MODULES = ("raystudy.certify.case", "pymetis")


class Executor(Protocol):
    """One may serve several runs, one after another."""

    def prepare(self, plan: Plan, display: Display) -> None:
        """Raises InputError if it cannot run the plan. The cube has not changed yet."""

    def solve(self, ledger: Ledger, display: Display) -> None:
        """Takes cases from the plan's queues and enters their outcomes, until none is left or the ledger must stop."""

    def spare(self) -> AbstractContextManager[Resources]:
        """The cores that are free for other work once the cases are solved."""
