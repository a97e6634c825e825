"""The account of a run: what each finished case means for the cube, the counts and the time left."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

from raystudy.certify.task import Outcome, Task
from raystudy.sweep.plan import Plan, Queue
from raystudy.sweep.recorder import Recorder, as_record
from raystudy_storage.fields import ANSWERS


class Ledger:
    def __init__(self, plan: Plan, recorder: Recorder, fail_fast: bool) -> None:
        self.plan, self._recorder, self._fail_fast = plan, recorder, fail_fast
        self.counts = Counter(plan.kept)
        self._fault_seen = False
        self._measured: dict[Queue, tuple[float, int]] = {}
        self._predicted_seconds = self._measured_seconds = 0.0
        for case, message in plan.survey.faults.items():
            self._enter(case, {"status": "invalid", "message": message})

    def must_stop(self) -> bool:
        self._recorder.check()
        return self._fail_fast and self._fault_seen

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
        self._enter(case, as_record(outcome, task.frame))

    def give_up(self, case: int, status: str, message: str) -> None:
        self._enter(case, {"status": status, "message": message})

    def _enter(self, solved: int, record: Mapping[str, Any]) -> None:
        survey, answered = self.plan.survey, record["status"] in ANSWERS
        self._fault_seen |= not answered
        for case in (solved, *self.plan.twins.get(solved, ())):
            if case in self.plan.retried and not answered:  # its earlier bounds still hold
                self.counts["bounded"] += 1
                continue
            self.counts[record["status"]] += 1
            identity = {"case_hash": survey.hashes[case], "allowed_seconds": float(survey.limits[case])}
            self._recorder.add(case, {**record, **identity})
