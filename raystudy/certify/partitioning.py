"""The partition that a study asks for, with the cost model's choice where it leaves one."""

from collections.abc import Callable, Iterator
from math import inf

from raystudy.certify.cost import setup_cost
from raystudy.certify.task import RelaxationSettings
from raystudy.frame.model import Partition
from raystudy.frame.partitions import COUNTED_STRATEGIES, FIXED_STRATEGIES, canonical, slices, split
from raystudy.frame.structure import Structure

# Choosing may take this share of the solve that it hopes to shorten, and no more than so many seconds. Both go by
# the model and not by the clock, so that the choice is the same on every machine.
CHOOSING_SHARE = 0.1
CHOOSING_SECONDS = 1.0
# No partition rescues a case that is predicted to take years.
BEYOND_RESCUE = 1e8


def choose_partition(
    structure: Structure, settings: RelaxationSettings, cost: Callable[[Partition], float]
) -> Partition:
    """`cost` predicts a partition's seconds. The two extremes are tried first, and then the quickest to decompose."""
    candidates = list({canonical(p): p for p in reversed(list(_candidates(structure, settings)))}.values())
    if len(candidates) == 1:
        return candidates[0]
    ranked = sorted((setup_cost(structure, partition)[0], partition) for partition in candidates)
    best, least, spent = ranked[0][1], inf, 0.0
    for setup, partition in sorted(ranked, key=lambda entry: 1 < len(entry[1]) < len(structure.lengths)):
        if spent + setup > min(CHOOSING_SHARE * least, CHOOSING_SECONDS) or BEYOND_RESCUE < least < inf:
            continue
        spent += setup
        if (seconds := cost(partition)) < least:
            best, least = partition, seconds
    return best


def _candidates(structure: Structure, settings: RelaxationSettings) -> Iterator[Partition]:
    strategy = settings.partition
    if not isinstance(strategy, str):
        yield strategy
    elif strategy == "auto":
        yield from (split(structure, name) for name in FIXED_STRATEGIES)
        yield from (split(structure, name, parts) for name in COUNTED_STRATEGIES for parts in _counts(structure))
        yield from (slices(structure, parts) for parts in _counts(structure))
    elif strategy in COUNTED_STRATEGIES and settings.parts is None:
        yield from (split(structure, strategy, parts) for parts in _counts(structure))
    else:
        yield split(structure, strategy, settings.parts or 1)


def _counts(structure: Structure) -> Iterator[int]:
    """Every small number of parts, and then ever fewer. One part is no decomposition, so it is not among them."""
    parts, elements = 2, len(structure.lengths)
    while parts < elements:
        yield parts
        parts += 1 if parts < 12 else parts // 3
    yield elements
