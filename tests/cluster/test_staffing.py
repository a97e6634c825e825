"""Which workers are kept and asked for, on made-up nodes."""

from math import inf

import pytest

from raystudy import InputError
from raystudy.cluster.hosts import WORKER_BYTES, Host, Hosts
from raystudy.cluster.staffing import MOST_NEW_CPUS, ORDINARY_BYTES, Need, Request, Size, cpus_worth_having, staff
from raystudy.cluster.waiting import Patience, lack_of

ANY, ON_LARGE, MANY = Request(), Request(frozenset({"large"})), 10**6
UNEQUAL = {"small": Size(4, 10.0, 10.0), "large": Size(2, 100.0, 120.0)}


def test_an_empty_cluster_is_asked_for_what_the_work_can_use():
    def asked(cores, limit, grow_to):
        return staff([Need(1.0, cores, cores)], {}, [], limit, grow_to).requests

    assert [asked(3, 9, 9), asked(9, 3, 9), asked(9, 9, 3)] == [{ANY: 3}] * 3
    assert asked(MANY, MANY, MANY) == {ANY: MOST_NEW_CPUS}
    assert staff([], {}, [], 9, 9).requests == {}
    assert [cpus_worth_having(seconds, 2) for seconds in (0.0, 95.0, inf)] == [2, 10, 10**9]


def test_a_large_case_also_asks_plainly_as_an_autoscaler_may_not_know_its_nodes_memory():
    memory = 4 * ORDINARY_BYTES
    assert staff([Need(memory, 5, 5)], {}, [], 9, 9).requests == {Request(memory=memory): 1, ANY: 1}


def test_the_case_that_needs_most_chooses_first_and_replaces_a_worker_that_it_does_not_fit():
    needs = [Need(1.0, 9, 9), Need(50.0, 9, 9)]
    one = staff(needs, UNEQUAL, [("s", "small")], 1, 1)
    assert (one.kept, one.requests, one.larger) == ([], {ON_LARGE: 1}, None)
    five = staff(needs, UNEQUAL, [("s", "small"), ("l", "large")], 5, 5)
    assert (five.kept, five.requests, five.expected) == (["l", "s"], {ON_LARGE: 1, ANY: 2}, 5)


def test_only_helpers_use_a_node_that_their_case_does_not_fit():
    assert staff([Need(50.0, 1, 64)], UNEQUAL, [], MANY, 0).requests == {ON_LARGE: 2}
    assert staff([Need(50.0, 1, 64, helped=True)], UNEQUAL, [], MANY, 0).requests == {ON_LARGE: 2, ANY: 4}
    assert staff([Need(500.0, 1, 64, helped=True)], UNEQUAL, [], MANY, 0).expected == 0


def test_new_nodes_are_asked_for_by_memory_only_where_some_are_too_small():
    assert staff([Need(50.0, 5, 5)], UNEQUAL, [], 9, 9).requests == {ON_LARGE: 2, Request(memory=50): 3}
    assert staff([Need(5.0, 9, 9)], UNEQUAL, [], 9, 9).requests == {ANY: 9}


def test_a_larger_node_must_declare_more_than_one_that_proved_too_small():
    wanted = staff([Need(110.0, 1, 1), Need(900.0, 1, 1), Need(1.0, 1, 1)], UNEQUAL, [("s", "small")], 1, 1)
    assert (wanted.kept, wanted.larger, wanted.requests) == (["s"], Request(memory=121), {Request(memory=121): 1})


def test_workers_beyond_the_work_are_not_kept():
    workers = [(name, "small") for name in "abc"]
    assert staff([Need(1.0, 2, 2)], UNEQUAL, workers, 9, 9).kept == ["a", "b"]


def test_a_node_has_the_less_of_what_it_declares_and_what_its_workers_leave():
    assert Host("", 4, declared=7e9, free=64e9).memory == 7e9
    assert Host("", 4, declared=64e9, free=8e9).memory == 8e9 - 4 * WORKER_BYTES


def test_each_wait_has_its_own_words():
    hosts = Hosts(None)
    lacks = [lack_of(hosts, 2**31).what]
    hosts["a"] = Host("10.0.0.2", 1, 2**30, 2**40, probe=object())
    lacks.append(lack_of(hosts, 2**31).what)
    hosts["a"].probe = None
    assert [*lacks, lack_of(hosts, 2**31).what, lack_of(hosts, 1).what] == [
        "a node with CPUs",
        "the node 10.0.0.2 to answer",
        "a node with 2 GiB of memory",
        "a worker to start on a free CPU",
    ]


@pytest.mark.parametrize("text", ["soon", "0", "-1", "nan"])
def test_a_wait_that_is_no_time_is_refused(monkeypatch, text):
    monkeypatch.setenv("RAYSTUDY_WAIT_SECONDS", text)
    with pytest.raises(InputError, match=f"RAYSTUDY_WAIT_SECONDS must be a positive number of seconds, not '{text}'"):
        Patience()
