"""One hard case on several workers: two against one, and how many a coordinator could keep busy.

The speed-up is of the cube's `seconds`, on a Ray that is up already. For the coordinator's share, this process leads a
search on two workers and solves nothing itself. Its own processor time is then the part that more cores cannot share.
"""

import argparse
import time
import tomllib
from typing import Self

from benchmarks.ordinary import FRAMES
from raystudy.certify.precompile import precompile
from raystudy.certify.priced_search import PricedSearch
from raystudy.certify.prices import PricedIncumbent
from raystudy.certify.state import CaseState
from raystudy.certify.task import Resources
from raystudy.cluster.crew import RayCrew
from raystudy.cluster.executor import OnRay
from raystudy.cluster.pool import Pool, open_pool
from raystudy.frame.design import best_design
from raystudy.report.tables import print_rows
from raystudy.sdp.threads import single_thread_blas
from raystudy.study.load import Study, load_study
from raystudy.sweep.driver import run_study

WARMING_WORK, MEASURED_WORK = 3.0, 20.0


class HelpersOnly(RayCrew):
    errands = 0

    def __enter__(self) -> Self:
        self._interval = 0.005
        return self

    @property
    def size(self) -> int:
        return super().size - 1

    def submit(self, function, item):
        self.errands += 1
        return super().submit(function, item)


def coordinators_share(study: Study, pool: Pool) -> dict[str, float]:
    state = CaseState(study.base_task(), Resources())
    state.offer(best_design(state.structure, state.task.goal))
    search, grown = PricedSearch(PricedIncumbent(state), state.memory).secant, {}

    def note_growth(work: float) -> bool:
        grown.setdefault(len(search.nodes), state.seconds)
        return work > WARMING_WORK

    search.run(pause=note_growth)
    with HelpersOnly() as crew:
        crew.join([worker.actor for worker in pool.fill(2)])
        started, processor = time.perf_counter(), time.process_time()
        search.run(crew, lambda work: work > WARMING_WORK + MEASURED_WORK)
        seconds, own = time.perf_counter() - started, time.process_time() - processor
    return {
        "outing, ms": round(2e3 * seconds / crew.errands),
        "coordinator, ms": round(1e3 * own / crew.errands, 1),
        "cores that it can feed": round(2 * seconds / own),
        "one core to 16 boxes, s": round(min(at for count, at in grown.items() if count >= 16), 2),
    }


def main(argv: list[str]) -> int:
    parser = argparse.ArgumentParser("python -m benchmarks crew", description=__doc__)
    parser.add_argument("frame", nargs="?", default="office_3x10", choices=FRAMES)
    parser.add_argument("--gap", type=float, default=0.008)
    parser.add_argument("--runs", type=int, default=2)
    options = parser.parse_args(argv)
    document, rows = tomllib.loads(FRAMES[options.frame].read_text("utf-8")), []
    study = load_study(document | {"relaxation": {"gap": options.gap}})
    precompile()
    with open_pool(workers=2) as pool, single_thread_blas():
        pool.fill(2)
        for _ in range(options.runs):
            one, two = (float(run_study(study, None, OnRay(pool, count), quiet=True).seconds) for count in (1, 2))
            rows.append({"one worker, s": round(one, 1), "two, s": round(two, 1), "speed-up": round(one / two, 2)})
        print_rows(rows)
        print_rows([coordinators_share(load_study(document), pool)])
    return 0
