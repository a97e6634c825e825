"""Outcomes on their way into the cube. A thread writes them, so that a slow disk never leaves workers idle."""

import json
import threading
from dataclasses import fields
from math import isfinite
from typing import Any, Self

from raystudy.certify.task import Outcome, Task
from raystudy_storage.writer import CubeWriter, Record

FLUSH_SECONDS = 0.5


def as_record(outcome: Outcome, task: Task) -> dict[str, Any]:
    """Everything goes by name, since the order of a file's keys may change between runs."""
    record = {field.name: getattr(outcome, field.name) for field in fields(outcome) if field.name != "timed_out"}
    frame = task.frame
    for name in ("area", "profile"):
        record[name] = dict(zip((variable.label for variable in frame.variables), record[name], strict=False))
    record["utilisation"] = dict(zip((limit.name for limit in task.goal.limits), outcome.utilisation, strict=False))
    record["compliance"] = dict(zip((loading.name for loading in frame.loadings), outcome.compliance, strict=False))
    history = [[value if isfinite(value) else None for value in step] for step in outcome.history]
    parts = [[frame.elements[i].name for i in part] for part in record.pop("partition")]
    record["history"] = json.dumps(history) if history else ""
    record["partition_elements"] = json.dumps(parts, ensure_ascii=False) if parts else ""
    return record


class Recorder:
    """Whatever ends the block, all that was added is written first."""

    def __init__(self, writer: CubeWriter) -> None:
        self._writer = writer
        self._waiting: dict[int, Record] = {}
        self._guard, self._closing = threading.Lock(), threading.Event()
        self._fault: Exception | None = None
        self._thread = threading.Thread(target=self._write)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.set()
        self._thread.join()
        self.check()

    def add(self, case: int, record: Record) -> None:
        with self._guard:
            self._waiting[case] = record

    def check(self) -> None:
        if self._fault:
            raise self._fault

    def _write(self) -> None:
        last = False
        while not last:
            last = self._closing.wait(FLUSH_SECONDS)
            with self._guard:
                records, self._waiting = self._waiting, {}
            try:
                if records:
                    self._writer.store(records)
            except Exception as error:  # the run stops, and the last round tries these once more
                self._fault = self._fault or error
                with self._guard:
                    self._waiting = records | self._waiting
