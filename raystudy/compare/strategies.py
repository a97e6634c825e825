"""The strategies that a study can use, and which of them come to the same thing."""

from collections.abc import Sequence
from dataclasses import dataclass

from raystudy.certify.predict import predict
from raystudy.certify.prediction import Prediction
from raystudy.certify.task import Task
from raystudy.errors import InputError
from raystudy.frame.model import Partition
from raystudy.frame.partitions import COUNTED_STRATEGIES, FIXED_STRATEGIES, canonical
from raystudy.study.load import with_sweep
from raystudy.study.study import Study

AXIS = "strategy"


@dataclass(frozen=True)
class Strategy:
    """`solved_as` names the strategy whose solve this one shares, which may be itself."""

    name: str
    task: Task
    prediction: Prediction
    solved_as: str


def strategy_sweep(study: Study, names: Sequence[str], time_limit: float | None = None) -> Study:
    """The unswept study, along an axis of strategies."""
    changes = {} if time_limit is None else {"relaxation.time_limit": time_limit}
    return with_sweep(study, {AXIS: {"variants": {name: {"relaxation.partition": name, **changes} for name in names}}})


def list_strategies(study: Study) -> list[Strategy]:
    """Every value of `partition`. A partition is solved under the plainest name that gives it."""
    if not study.base_task().frame.variables:
        raise InputError(f"{study.source}: every area is fixed, so there is nothing to partition")
    names = list(dict.fromkeys((*FIXED_STRATEGIES, *study.partitions, *COUNTED_STRATEGIES, "auto")))
    swept = strategy_sweep(study, names)
    first: dict[Partition, str] = {}
    strategies = []
    for position, name in enumerate(names):
        task = swept.task((position,))
        prediction = predict(task)
        # While it certifies, `auto` is free to move on from its first partition.
        adapts = name == "auto" and task.relaxation.method.open_ended and not prediction.limited
        solved_as = name if adapts else first.setdefault(canonical(prediction.partition), name)
        strategies.append(Strategy(name, task, prediction, solved_as))
    return strategies
