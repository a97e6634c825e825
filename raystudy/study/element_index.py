"""The elements that a name stands for."""

from raystudy.study.faults import find_name, unknown
from raystudy.study.members import element_names
from raystudy.study.schema import StudyFile


class ElementIndex:
    """A name is that of a member, or else of an element, or else of a group."""

    def __init__(self, study: StudyFile) -> None:
        self.names: list[str] = []
        self._members: dict[str, list[range]] = {}
        self._elements: dict[str, list[range]] = {}
        self._groups: dict[str, list[range]] = {}
        for name, member in study.members.items():
            first = len(self.names)
            self.names += element_names(name, member)
            self._members[name] = [range(first, len(self.names))]
            self._elements |= {f"{name}.{k + 1}": [range(first + k, first + k + 1)] for k in range(member.divisions)}
            if member.group is not None:
                self._groups.setdefault(member.group, []).extend(self._members[name])

    def find(self, name: str) -> list[range]:
        """A run of elements, or one for each member of a group. Raises ValueError."""
        if found := self._members.get(name) or self._elements.get(name):
            return found
        for table in (self._members, self._elements, self._groups):
            if (spelt := find_name(name, table)) is not None:
                return table[spelt]
        raise ValueError(unknown("member", name, dict.fromkeys([*self._members, *self._groups, *self.names])))

    def find_all(self, name: str) -> list[range]:
        """With the group of that name, if there is also such a member."""
        return [*self.find(name), *self._groups.get(name, ())]

    def describe(self, elements: set[int]) -> list[str]:
        """The names of these elements, with one name for a whole member."""
        names: list[str] = []
        for member, (span,) in self._members.items():
            names += [member] if elements.issuperset(span) else [self.names[e] for e in span if e in elements]
        return names
