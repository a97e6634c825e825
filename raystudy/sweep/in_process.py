"""An executor that solves the cases one after another in the calling process."""

import time
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from importlib import import_module
from math import inf

from raystudy.certify.task import Method, Paused, Resources, Task
from raystudy.machine import free_bytes, usable_cpus
from raystudy.sdp.threads import single_thread_blas
from raystudy.sweep.demand import Demand
from raystudy.sweep.executor import SOLVER_MODULES
from raystudy.sweep.ledger import Ledger
from raystudy.sweep.plan import Plan, Queue
from raystudy.sweep.progress import LOADING, Display, Snapshot, describe_bounds
from raystudy.sweep.survey import task_of

# A search is often predicted this many times too slow, so its prediction is divided by this.
OVERESTIMATE = 5.0
# The first cases also fill caches, so their times are not extrapolated before this many seconds.
SETTLING_SECONDS = 0.5
# Pausing goes by modelled work, so that runs repeat. A case also pauses after this many times `patience` on the clock.
CLOCK_SLACK = 3.0


class _DisplayFault(BaseException):
    """Carries its cause past the case's own handlers, which would store it as the case's failure."""


class InProcess:
    """It stops once the work ahead would take more than `patience` seconds, and leaves that work in the queues.

    A case that passes that limit is paused between two steps, and goes back to its queue with a checkpoint.
    """

    def __init__(self, workers: int | None = None, patience: float = inf) -> None:
        self._cpus, self._patience = min(workers or usable_cpus(), usable_cpus()), patience

    def suits(self, plan: Plan) -> bool:
        """Whether the plan is worth starting here. What cannot fit in memory is skipped at once."""
        memory = free_bytes()
        return sum(_hoped_seconds(queue) for queue in plan.queues if queue.demand.memory <= memory) <= self._patience

    def prepare(self, plan: Plan, display: Display) -> None:
        """Nothing to start."""

    def spare(self) -> AbstractContextManager[Resources]:
        return nullcontext(Resources())

    def solve(self, ledger: Ledger, display: Display) -> None:
        plan, memory = ledger.plan, free_bytes()
        ledger.skip_beyond(memory)
        if not plan.solves or ledger.must_stop():
            return
        _load_solver(ledger, display)
        started = time.monotonic()
        with single_thread_blas():
            for queue in plan.queues:
                while queue.cases:
                    if ledger.must_stop() or self._too_long(ledger, time.monotonic() - started):
                        return
                    if not self._solve_next(queue, ledger, display, memory):
                        return

    def _too_long(self, ledger: Ledger, spent: float) -> bool:
        if spent < SETTLING_SECONDS:
            return False
        ahead = sum(
            len(queue.cases) * ledger.seconds_each(queue)
            if ledger.is_measured(queue) or spent > self._patience
            else _hoped_seconds(queue)
            for queue in ledger.plan.queues
        )
        return ahead > self._patience

    def _solve_next(self, queue: Queue, ledger: Ledger, display: Display, memory: float) -> bool:
        """False if the case was paused."""
        from raystudy.certify.case import solve_case  # it loads Numba, which a run with nothing to solve does not need

        case, demand, started = queue.cases.popleft(), queue.demand, time.monotonic()
        task = task_of(ledger.plan.study, case)

        def show(*bounds: float) -> None:
            def snapshot() -> Snapshot:
                running = [f"{ledger.plan.name(case)}: {describe_bounds(*bounds)}"] if bounds else []
                left = max(ledger.seconds_each(queue) - (time.monotonic() - started), 0) if bounds else 0.0
                return Snapshot(ledger.counts, ledger.plan.study.size, 1, left + ledger.seconds_waiting(), running)

            try:
                display.update(snapshot)
            except Exception as error:
                raise _DisplayFault from error

        def pause(work: float) -> bool:
            return max(work, (time.monotonic() - started) / CLOCK_SLACK) > self._patience

        cores = self._cores(task, demand)
        share = max(memory * cores / self._cpus, demand.memory) if demand.open_ended else memory
        granted = replace(task, solver=replace(task.solver, threads=cores)) if task.solver.threads else task
        try:
            outcome = solve_case(granted, Resources(cores, progress=show, memory=share, pause=pause))
            ledger.finish(queue, case, task, outcome, cores=1)
            show()
        except Paused as paused:
            queue.cases.appendleft(case)
            queue.checkpoints[case] = paused.checkpoint
            return False
        except _DisplayFault as fault:
            raise fault.__cause__ or fault from None
        return True

    def _cores(self, task: Task, demand: Demand) -> int:
        """The solver's threads for this case. A search gets one: its solves are too small to share."""
        if task.relaxation.method is Method.SEARCH:
            return 1
        return min(self._cpus, task.solver.threads or (demand.least if demand.open_ended else demand.most))


def _hoped_seconds(queue: Queue) -> float:
    demand = queue.demand
    if demand.isolated and queue.cases:
        return inf
    return len(queue.cases) * demand.seconds / (OVERESTIMATE if demand.open_ended else 1)


def _load_solver(ledger: Ledger, display: Display) -> None:
    """Loads and compiles the solver now, so that no case's time includes it."""
    from raystudy.certify.precompile import precompile

    for module in SOLVER_MODULES:
        import_module(module)
    if any(queue.cases and queue.demand.seconds for queue in ledger.plan.queues):
        loading = Snapshot(ledger.counts, ledger.plan.study.size, 0, None, (), LOADING)
        precompile(lambda: display.update(lambda: loading))
