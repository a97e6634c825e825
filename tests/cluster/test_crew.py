"""One search on several workers of a real Ray."""

import json
import os
import signal
import time
import tomllib
from functools import partial

import pytest

import raystudy
from benchmarks.ordinary import FRAMES
from raystudy.cluster import dispatch
from raystudy.cluster.crew import RayCrew
from raystudy.cluster.messages import BoundsUpdate, Checkpoint, Departed, Started
from tests.cluster.studies import ask

pytestmark = pytest.mark.usefixtures("pool")
run = partial(raystudy.run, quiet=True)
# It needs about a hundred boxes.
GIRDER, OPTIMUM = tomllib.loads(FRAMES["vierendeel_12"].read_text("utf-8")), 4.840841


def assert_certified(case):
    assert case["status"] == "certified"
    assert case["upper_bound"] == pytest.approx(OPTIMUM, rel=1e-6)
    assert OPTIMUM / 1.00011 <= case["lower_bound"] <= OPTIMUM * (1 + 1e-7)


def listen(monkeypatch, react=lambda batch, message: None):
    hear, heard = dispatch.Dispatcher._hear, []

    def hear_and_react(self, stream, message):
        batch = self._batches[stream]
        heard.append(message)
        hear(self, stream, message)
        react(batch, message)

    monkeypatch.setattr(dispatch.Dispatcher, "_hear", hear_and_react)
    return heard


def test_items_go_to_whoever_is_free(pool, tmp_path):
    def solve(item):
        # The first item ends only when another process has done all the rest.
        deadline = time.monotonic() + 60
        while item == 0 and not (tmp_path / "9").exists() and time.monotonic() < deadline:
            time.sleep(0.01)
        (tmp_path / str(item)).touch()
        return item**2, os.getpid()

    with RayCrew() as crew:
        crew.join([pool.fill(2)[0].actor])
        squares, processes = zip(*crew.map(solve, range(10)), strict=True)
        with pytest.raises(ZeroDivisionError):
            crew.map(lambda item: 1 / item, [0, 0])
    assert squares == tuple(item**2 for item in range(10))
    assert len(set(processes[1:])) == 1 and processes[0] != processes[1]


def test_what_a_dying_helper_held_is_done_by_another(pool):
    helper, here, lost = pool.fill(2)[1], os.getpid(), []

    def square(item):
        if os.getpid() != here:
            os.kill(os.getpid(), signal.SIGKILL)
        time.sleep(0.05)
        return item**2

    with RayCrew(lost.append) as crew:
        crew.join([helper.actor])
        assert crew.map(square, range(6)) == [0, 1, 4, 9, 16, 25]
        assert (crew.size, lost) == (1, [0])
    pool.drop(helper)


@pytest.mark.slow
def test_a_search_outlives_its_helper(pool, monkeypatch):
    killed = []

    def kill_once_it_has_branched(batch, message):
        if isinstance(message, BoundsUpdate) and message.lower > 0.9 * OPTIMUM and not killed:
            killed.append(batch.allocation.workers[1].pid)
            os.kill(killed[0], signal.SIGKILL)

    pool.fill(2)
    heard = listen(monkeypatch, kill_once_it_has_branched)
    assert_certified(run(GIRDER))
    assert [type(message) for message in heard if isinstance(message, Started | Departed)] == [Started, Departed]
    assert killed[0] not in [worker.pid for worker in pool.workers]


@pytest.mark.slow
def test_a_search_whose_coordinator_dies_goes_on_from_its_checkpoint(pool, monkeypatch):
    def keep_every(seconds, _):
        from raystudy.certify import search

        search.CHECKPOINT_SECONDS = seconds

    def kill_at_a_checkpoint(batch, message):
        if isinstance(message, Checkpoint) and not proved and batch.bounds.lower > 0.7 * OPTIMUM:
            proved.append(batch.bounds.lower)
            os.kill(batch.allocation.workers[0].pid, signal.SIGKILL)

    proved, members = [], pool.fill(2)
    for member in members:
        ask(member, partial(keep_every, 1.0))
    heard = listen(monkeypatch, kill_at_a_checkpoint)
    case = run(GIRDER)
    for member in pool.fill(2):
        ask(member, partial(keep_every, 5.0))
    assert_certified(case)
    assert sum(isinstance(message, Started) for message in heard) == 2
    # Outings end in no fixed order, so a fresh start would not pass through the same bound.
    assert proved[0] in [step[1] for step in json.loads(case["history"].item())]


def test_a_worker_that_has_run_out_of_cases_joins_the_search(pool):
    members = pool.fill(2)
    for member in members:
        ask(member, lambda worker: vars(worker).pop("_function", None))
    cube = run(GIRDER | {"sweep": {"aim": {"key": "relaxation.gap", "values": [1e-4, 0.5]}}})
    assert_certified(cube.isel(aim=0))
    assert sum(ask(member, lambda worker: hasattr(worker, "_function")) for member in members) == 1
