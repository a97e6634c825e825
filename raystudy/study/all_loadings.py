"""A case under every load case and combination of its study, optimised or not."""

from dataclasses import dataclass, replace

from raystudy.certify.task import Task
from raystudy.frame.model import Frame
from raystudy.study.loads import build_loadings, case_factors, load_cases
from raystudy.study.schema import StudyFile


@dataclass(frozen=True)
class AllLoadings:
    """`frame` is the task's, with more loadings after its own. The first `whole` of them act on their own. The others
    are load cases that the study uses only as parts of combinations."""

    task: Task
    frame: Frame
    whole: int
    combinations: tuple[str, ...]

    @property
    def optimised(self) -> int:
        return len(self.task.frame.loadings)


def with_all_loadings(study: StudyFile, task: Task) -> AllLoadings:
    cases, combined = load_cases(study), {case for name in study.combinations for case in case_factors(study, name)}
    own = [loading.name for loading in task.frame.loadings]
    whole = dict.fromkeys([*own, *study.combinations, *(case for case in cases if case not in combined)])
    names = list(whole | dict.fromkeys(cases))
    if names == own:
        return AllLoadings(task, task.frame, len(own), tuple(study.combinations))
    problem = study.problem.model_copy(update={"load_cases": names})
    loadings = build_loadings(study.model_copy(update={"problem": problem, "limits": {}}))
    return AllLoadings(task, replace(task.frame, loadings=loadings), len(whole), tuple(study.combinations))
