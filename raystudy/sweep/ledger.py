"""The account of a run: what each finished case means for the cube, the counts and the time left."""

from collections import Counter
from collections.abc import Callable, Mapping
from typing import Any

from raystudy.certify.task import Outcome, Task
from raystudy.machine import gibibytes
from raystudy.sweep.plan import Plan, Queue
from raystudy.sweep.recorder import Recorder, as_record
from raystudy_storage.fields import ANSWERS


class Ledger:
    """`say` takes warnings, and `hear` each solved case's number and outcome."""

    def __init__(
        self,
        plan: Plan,
        recorder: Recorder,
        fail_fast: bool,
        say: Callable[[str], None],
        hear: Callable[[int, Outcome], None] | None = None,
    ) -> None:
        self.plan, self._recorder, self._fail_fast, self._say, self._hear = plan, recorder, fail_fast, say, hear
        self.counts = Counter(plan.kept)
        self._fault_seen = False
        self._measured: dict[Queue, tuple[float, int]] = {}
        self._predicted_seconds = self._measured_seconds = 0.0
        for case, message in plan.survey.faults.items():
            self._enter(case, {"status": "invalid", "message": message})

    def must_stop(self) -> bool:
        self._recorder.check()
        return self._fail_fast and self._fault_seen

    def is_measured(self, queue: Queue) -> bool:
        return queue in self._measured

    def seconds_waiting(self) -> float:
        """The work in the queues, on one core."""
        return sum(len(queue.cases) * self.seconds_each(queue) for queue in self.plan.queues if queue.cases)

    def seconds_each(self, queue: Queue) -> float:
        """As measured for this kind of case, or else as predicted and corrected by the other kinds."""
        if queue in self._measured:
            seconds, count = self._measured[queue]
            return seconds / count
        return queue.demand.seconds * (self._measured_seconds + 1) / (self._predicted_seconds + 1)

    def finish(self, queue: Queue, case: int, task: Task, outcome: Outcome, cores: int) -> None:
        if outcome.status in ANSWERS:
            seconds, count = self._measured.get(queue, (0.0, 0))
            self._measured[queue] = (seconds + outcome.seconds * cores, count + 1)
            self._measured_seconds += outcome.seconds * cores
            self._predicted_seconds += queue.demand.seconds
        queue.checkpoints.pop(case, None)
        self._enter(case, as_record(outcome, task))
        if self._hear:
            self._hear(case, outcome)

    def give_up(self, case: int, status: str, message: str) -> None:
        self._enter(case, {"status": status, "message": message})

    def skip_beyond(self, memory: float) -> None:
        """Gives up the waiting cases that need more than `memory`, the bytes of the largest node."""
        for queue in self.plan.queues:
            while queue.cases and queue.demand.memory > memory:
                self.give_up(
                    queue.cases.popleft(),
                    "skipped",
                    f"needs about {gibibytes(queue.demand.memory)} of memory, and the largest node has "
                    f"{gibibytes(memory)}. Lower or remove relaxation.order, choose another partition, or add a "
                    "larger node",
                )

    def _enter(self, solved: int, record: Mapping[str, Any]) -> None:
        survey, answered = self.plan.survey, record["status"] in ANSWERS
        self._fault_seen |= not answered
        if solved in self.plan.retried and not answered:  # the cube will not show it
            name = self.plan.name(solved)
            self._say(f"warning: {name} keeps its earlier bounds, as this attempt failed: {record['message']}")
        for case in (solved, *self.plan.twins.get(solved, ())):
            if case in self.plan.retried and not answered:  # its earlier bounds still hold
                self.counts["bounded"] += 1
                continue
            self.counts[record["status"]] += 1
            identity = {"case_hash": survey.hashes[case], "allowed_seconds": float(survey.limits[case])}
            self._recorder.add(case, {**record, **identity})
