"""The choice of SDP solver."""

import time

from raystudy.errors import InputError
from raystudy.sdp.block_groups import BlockGroups
from raystudy.sdp.claims import judge
from raystudy.sdp.expand import expand
from raystudy.sdp.problem import Sdp
from raystudy.sdp.solution import DualWatcher, Solution, SolverSettings

SOLVERS = ("builtin", "mosek", "clarabel")


def require_solver(name: str) -> None:
    """Refuses a solver that is unknown or cannot run here."""
    if name not in SOLVERS:
        raise InputError(f"There is no solver {name!r}. Choose from {', '.join(SOLVERS)}.")
    if name == "mosek":
        from raystudy.sdp.mosek_backend import require_licence

        require_licence()


def solve_sdp(
    sdp: Sdp,
    settings: SolverSettings,
    *,
    groups: BlockGroups | None = None,
    deadline: float | None = None,
    watch: DualWatcher | None = None,
) -> Solution:
    """`deadline` is on `time.monotonic()`. Only the built-in solver uses `groups`: the others need every block here.
    They show `watch` their last iterate alone."""
    if settings.name == "builtin":
        from raystudy.sdp.interior import solve_builtin

        return solve_builtin(sdp, settings, groups=groups, deadline=deadline, watch=watch)

    from threadpoolctl import threadpool_limits

    require_solver(settings.name)
    if settings.name == "mosek":
        from raystudy.sdp.mosek_backend import solve
    else:
        from raystudy.sdp.clarabel_backend import solve

    start = time.perf_counter()
    expanded = expand(sdp)
    with threadpool_limits(settings.threads):
        claim = solve(expanded.without_noise(), settings, deadline)
    if watch is not None:
        watch(expanded.unpacked(claim.dual))
    # Judged on the SDP as it was given, so the bound does not depend on what was left out.
    return judge(expanded, claim, time.perf_counter() - start)
