"""Partition strategies, and the cost model's choice among them."""

from dataclasses import replace

import pytest

from raystudy.certify.predict import predict
from raystudy.certify.task import RelaxationSettings, Task
from raystudy.frame.partitions import COUNTED_STRATEGIES, FIXED_STRATEGIES, canonical, split
from raystudy.frame.structure import Structure
from tests.structures import beam, cantilever, random_frame, storeys, tower, truss


def predicted(structure, order=2, **settings):
    return predict(Task(*structure, RelaxationSettings(order=order, **settings)))


@pytest.mark.parametrize("strategy", [*FIXED_STRATEGIES, *COUNTED_STRATEGIES])
def test_every_element_is_in_one_subdomain(strategy):
    for frame, _ in (beam(1), truss(), tower(3), random_frame(0, 9, 5, fixed=3)):
        for parts in (1, 2, 5, 23, 100):
            partition = split(Structure(frame), strategy, parts)
            assert all(partition) and sorted(sum(partition, ())) == list(range(len(frame.elements)))


def test_contiguous_runs_are_equal_with_the_longer_first():
    assert split(Structure(beam(7)[0]), "contiguous", 3) == ((0, 1, 2), (3, 4), (5, 6))
    assert split(Structure(tower(4)[0]), "contiguous", 4) == storeys(4)


def test_groups_follow_the_variables():
    assert split(Structure(tower(1)[0]), "groups") == ((0, 1), (2, 3), (4, 5, 6, 7))


def test_metis_follows_the_geometry_and_not_the_file():
    frame, _ = beam(12)
    order = [*range(0, 12, 2), *range(1, 12, 2)]
    scattered = Structure(replace(frame, elements=tuple(frame.elements[i] for i in order)))
    runs = sorted(sorted(order[i] for i in part) for part in split(scattered, "metis", 3))
    assert runs == [[0, 1, 2, 3], [4, 5, 6, 7], [8, 9, 10, 11]]


def test_auto_decomposes_only_where_it_pays():
    assert len(predicted(beam(3), order=1).partition) == 1
    chosen, whole = predicted(tower(3)), predicted(tower(3), partition="none")
    assert len(chosen.partition) > 1 and chosen.seconds < whole.seconds / 1.5


def test_auto_finds_the_storeys_in_any_order_of_the_file():
    frame, goal = tower(3)
    order = [(7 * i) % 24 for i in range(24)]
    partition = predicted((replace(frame, elements=tuple(frame.elements[i] for i in order)), goal)).partition
    assert canonical(tuple(tuple(order[i] for i in part) for part in partition)) == storeys(3)


def test_the_model_chooses_the_number_of_parts():
    options = [predicted(tower(3), partition="contiguous", parts=parts).seconds for parts in range(2, 13)]
    assert predicted(tower(3), partition="contiguous").seconds <= min(options)


def test_a_huge_case_is_predicted_without_being_built():
    assert predicted(cantilever(divisions=3000), partition="none").sizes is None
    assert predicted(beam(2000)).memory > 1e12
