"""The nodes between a member's divisions, which are called MEMBER@k/n."""

import re
from collections.abc import Mapping

from raystudy.study.faults import find_name, unknown
from raystudy.study.keys import show

INNER_NODE = re.compile(r"(.+)@\s*([0-9]{1,9})\s*/\s*([0-9]{1,9})\s*", re.DOTALL)


def inner_name(member: str, position: int, divisions: int) -> str:
    return f"{member}@{position}/{divisions}"


def find_inner_node(name: str, divisions: Mapping[str, int]) -> str:
    """The mesh's name for it, given each member's divisions. Any equal fraction will do, so that a load stays in its
    place when the divisions are swept. Raises ValueError."""
    parts = INNER_NODE.fullmatch(name)
    assert parts is not None  # the schema lets no other unknown node pass
    if (member := find_name(parts[1], divisions)) is None:
        raise ValueError(unknown("member", parts[1], divisions))
    count, above, below = divisions[member], int(parts[2]), int(parts[3])
    if not 0 < above < below:
        raise ValueError(f"{show(name)} is not between the ends of {show(member)}. An end has its name from [nodes].")
    position, rest = divmod(above * count, below)
    if rest:
        raise ValueError(
            f"{show(member)} has divisions = {count}, and so no node at {above}/{below}. "
            f"Make its divisions a multiple of {below}."
        )
    return inner_name(member, position, count)
