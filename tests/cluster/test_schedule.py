"""The scheduler's choices, on made-up nodes."""

from collections import deque

from raystudy.cluster.schedule import LARGEST_BATCH, FreeCapacity, batch_size, choose, reinforce, without_helper
from raystudy.study.load import load_study
from raystudy.sweep.demand import Demand, predict_demand
from raystudy.sweep.driver import preview
from raystudy.sweep.plan import Queue
from tests.cluster.studies import beam, loads

WIDE = Demand(100.0, 4.0, helper_memory=1.0, most=64, actors=3)


def queue(demand, cases):
    return Queue(demand, deque(range(cases)))


def test_many_cases_stay_whole_and_few_spread():
    free = {"a": FreeCapacity(["a1", "a2"], 100.0), "b": FreeCapacity(["b1", "b2"], 100.0)}
    assert len(choose([queue(WIDE, 9)], free, 4)[1].workers) == 1
    assert choose([queue(WIDE, 2)], free, 4)[1].workers == ["a1", "a2"]
    lone = choose([queue(WIDE, 1)], free, 4)[1]
    assert (lone.workers, lone.actors, lone.threads) == (["a1", "a2", "b1"], 3, 2)
    assert lone.memory == {"a": 5.0, "b": 1.0}


def test_a_case_waits_for_its_cores_but_never_for_more_than_exist():
    insisting = [queue(Demand(1.0, 1.0, least=8, most=8, actors=8), 5), queue(Demand(0.1, 1.0), 5)]
    assert choose(insisting, {"a": FreeCapacity(["a1"], 9.0)}, 2) is None
    assert choose(insisting, {"a": FreeCapacity(["a1", "a2"], 9.0)}, 2)[1].actors == 2


def test_cases_are_admitted_by_memory():
    heavy, light = queue(WIDE, 9), queue(Demand(1.0, 1.0), 9)
    assert choose([heavy], {"a": FreeCapacity(["a1"], 3.0)}, 2) is None
    assert choose([heavy, light], {"a": FreeCapacity(["a1"], 3.0)}, 2)[0] is light
    assert choose([heavy, light], {"a": FreeCapacity(["a1"], 3.0), "b": FreeCapacity(["b1"], 4.0)}, 2)[1].workers == [
        "b1"
    ]


def test_cores_that_memory_leaves_idle_become_threads():
    allocation = choose([queue(WIDE, 9)], {"a": FreeCapacity(["a1", "a2"], 4.5)}, 2)[1]
    assert (allocation.actors, allocation.threads, allocation.memory) == (1, 2, {"a": 4.0})


def test_a_threaded_case_has_actors_only_on_other_nodes():
    free = {"a": FreeCapacity(["a0", "a1", "a2"], 9.0), "b": FreeCapacity(["b0", "b1"], 9.0)}
    waiting = [queue(Demand(9.0, 1.0, 1.0, most=64, actors=64, threaded=True), 1)]
    _, across = choose(waiting, free, 5)
    assert (across.workers, across.actors, across.threads) == (["a0", "b0", "b1", "a1", "a2"], 3, 3)
    _, at_home = choose(waiting, {"a": free["a"]}, 3)
    assert (at_home.actors, at_home.threads) == (1, 3)


def test_a_helper_joins_only_where_its_memory_is_free():
    demand = Demand(9.0, 2.0, 2.0, most=64, actors=2, elastic=True)
    _, alone = choose([queue(demand, 1)], {"a": FreeCapacity(["a0"], 2.0)}, 1)
    assert reinforce(alone, demand, {"a": FreeCapacity(["a1"], 1.0)}) is None
    helped = reinforce(alone, demand, {"a": FreeCapacity(["a1"], 1.0), "b": FreeCapacity(["b0"], 2.0)})
    assert (helped.workers, helped.actors, helped.memory) == (["a0", "b0"], 2, {"a": 2.0, "b": 2.0})
    assert reinforce(helped, demand, {"b": FreeCapacity(["b1"], 9.0)}) is None
    replaced = reinforce(without_helper(helped, demand, "b"), demand, {"b": FreeCapacity(["b1"], 2.0)})
    assert (replaced.workers, replaced.memory) == (["a0", "b0", "b1"], helped.memory)


def test_only_tiny_cases_are_batched_and_the_last_ones_are_shared_out():
    assert batch_size(1e-3, 10_000, 2) == LARGEST_BATCH
    assert batch_size(2.0, 10_000, 2) == batch_size(1e-3, 3, 2) == 1


def test_placement_decides_how_a_case_uses_spare_cores():
    def demand(study, placement):
        return predict_demand(load_study(study).task(()), placement)

    assert demand(beam(), "auto").most == 1
    assert demand(beam(), "subdomains").least == 2
    large, whole, search = demand(beam(10, 3), "auto"), demand(beam(10, 3), "cases"), demand(beam(order=None), "auto")
    assert (large.least, large.actors, whole.actors) == (1, 9, 1)
    assert min(large.most, whole.most, search.most, search.actors) > 9
    assert [(each.threaded, each.elastic) for each in (large, search)] == [(True, False), (False, True)]
    assert not demand(beam(order=None), "cases").elastic and not demand(beam(10, 3), "subdomains").threaded
    assert demand(beam(15, 4), "auto").actors == 1  # a Newton matrix of 3 GiB is not made twice


def test_costly_cases_come_first_and_equal_ones_once(tmp_path):
    sweep = {
        "mesh": {"key": "members.beam.divisions", "values": [3, 8, 5]},
        "ignored": {"key": "relaxation.parts", "values": [2, 3]},
        **loads(-1.0, -2.0),
    }
    plan = preview(load_study(beam(sweep=sweep, partition="elements")), tmp_path / "none")
    assert [case for queue in plan.queues for case in queue.cases] == [4, 5, 8, 9, 0, 1]
    assert plan.twins[4] == [6]
    assert not list(tmp_path.iterdir())
