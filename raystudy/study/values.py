"""The kinds of value in a study file, each read as leniently as is safe."""

import math
import re
from collections import Counter
from collections.abc import Callable, Collection
from functools import cached_property
from typing import Annotated, Any, cast

from pydantic import AfterValidator, BeforeValidator, Field, PlainValidator, ValidationInfo, WithJsonSchema
from pydantic_core import PydanticCustomError

from raystudy.study.caps import MAX_MAGNITUDE
from raystudy.study.faults import PastLimit, plain_name
from raystudy.study.inner_nodes import INNER_NODE
from raystudy.study.keys import fold, show

NEEDS_SPACE = "needs a space frame, in which every node is [x, y, z]"

_COMMA = re.compile(r"[-+]?[\d.]*\d,\d[\d.,]*([eE][-+]?\d+)?")


def to_number(value: Any, *, infinite: bool = False) -> float:
    if isinstance(value, str):
        value = value.strip().replace("−", "-")
        if _COMMA.fullmatch(value[:60]):
            raise ValueError(f"{show(value)} has a decimal comma or a thousands separator: write 1.5 or 1500")
    try:
        number = math.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError):
        number = math.nan
    except OverflowError:
        number = math.inf
    if infinite and number == math.inf:
        return number
    if not math.isfinite(number):
        raise ValueError(f"must be a finite number, not {show(value)}")
    if abs(number) > MAX_MAGNITUDE:
        raise PastLimit(f"{show(value)} is past the limit of {MAX_MAGNITUDE:g} on any number")
    return number + 0.0  # −0.0 and 0.0 are one case


def to_integer(value: Any) -> int:
    number = to_number(value)
    if not number.is_integer():
        raise ValueError(f"must be a whole number, not {show(value)}")
    return value if isinstance(value, int) else int(number)


def to_switch(value: Any) -> bool:
    word = fold(value) if isinstance(value, str) else value
    if not (isinstance(word, bool) or word in ("true", "false")):
        raise ValueError(f"must be true or false, not {show(value)}")
    return word in (True, "true")


def to_name(value: Any) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int):
        raise ValueError(f"must be {'one' if isinstance(value, list) else 'a'} name in quotes, not {show(value)}")
    if value == "":
        raise ValueError("a name cannot be empty")
    return str(value)


def to_list(value: Any) -> Any:
    """One item may stand for a list of one."""
    return value if isinstance(value, list | dict) else [value]


def positive(*, zero: bool = False, infinite: bool = False, below: float = math.inf) -> Any:
    def read(value: Any) -> float:
        number = to_number(value, infinite=infinite)
        if number < 0 or (number == 0 and not zero):
            raise ValueError(f"must be {'0 or more' if zero else 'greater than 0'}, not {show(value)}")
        if 0 < number < 1 / MAX_MAGNITUDE:
            raise ValueError(f"{show(value)} is below the limit of {1 / MAX_MAGNITUDE:g}")
        if below <= number < math.inf:
            raise ValueError(f"must be less than {below:g}, not {show(value)}")
        return number

    schema = {"type": "number", "minimum" if zero else "exclusiveMinimum": 0}
    return PlainValidator(read, json_schema_input_type=Annotated[float, WithJsonSchema(schema)])


def between(least: int, most: int) -> Any:
    def read(value: Any) -> int:
        number = to_integer(value)
        if number < least:
            raise ValueError(f"must be at least {least}, not {show(value)}")
        if number > most:
            raise PastLimit(f"{show(value)} is past the limit of {most}")
        return number

    schema = {"type": "integer", "minimum": least, "maximum": most}
    return PlainValidator(read, json_schema_input_type=Annotated[int, WithJsonSchema(schema)])


def shaped(form: str, *, decimals: bool = True) -> Any:
    """Checks the length of a list against its `form`, such as "[x, y]"."""
    count = form.count(",") + 1

    def read(value: Any) -> Any:
        if isinstance(value, list) and len(value) == count:
            return value
        advice = ""
        if decimals and isinstance(value, list) and len(value) > count:
            advice = ". If that holds a decimal comma, write 1.5 for 1,5"
        elif decimals and isinstance(value, dict):
            advice = '. A name with a dot needs quotes, as in "1.5"'
        raise ValueError(f"must be {form}, not {show(value)}{advice}")

    return BeforeValidator(read)


def dimensions_of(document: dict[str, Any]) -> int | None:
    """2 or 3: the number of coordinates that most nodes have."""
    points = document["nodes"].values() if isinstance(document.get("nodes"), dict) else ()
    counts = Counter(len(point) for point in points if isinstance(point, list) and len(point) in (2, 3))
    return max(counts, key=counts.__getitem__, default=None)


class KnownNames:
    """The validation's context: the names in each table of the whole document, and whether it is plane."""

    def __init__(self, document: dict[str, Any]) -> None:
        self._document = document
        self._plain: dict[str, dict[str, str]] = {}

    @cached_property
    def dimensions(self) -> int | None:
        return dimensions_of(self._document)

    def of(self, table: str) -> Collection[str]:
        names = self._document.get(table)
        return names if isinstance(names, dict) else ()

    def find(self, table: str, name: str) -> str | None:
        """As `find_name`, but as quick for thousands of wrong names as for one."""
        if name in self.of(table):
            return name
        if table not in self._plain:
            self._plain[table] = {plain_name(other): other for other in self.of(table)}
        return self._plain[table].get(plain_name(name))


def reference(table: str, what: str, inner_nodes: bool = False) -> Any:
    """A name that `table` must hold. `inner_nodes` pass too, and are looked for once the members are known."""

    def read(name: str, info: ValidationInfo) -> str:
        known = cast(KnownNames, info.context)
        if not known.of(table):
            return name  # the missing table is one fault, not one for each reference
        if (found := known.find(table, name)) is None:
            if table == "nodes" and INNER_NODE.fullmatch(name):
                if inner_nodes:
                    return name
                raise ValueError(
                    f"{show(name)} is not in [nodes]. To join or hinge a member there, make it two members."
                )
            # The nearest name is costly, and is only looked for if this fault is among those shown.
            raise PydanticCustomError("unknown_name", "unknown {what}", {"what": what, "table": table, "name": name})
        return found

    return AfterValidator(read)


def _point(value: Any, info: ValidationInfo) -> Any:
    dimensions = cast(KnownNames, info.context).dimensions or 2
    if isinstance(value, list) and len(value) == 5 - dimensions:
        raise ValueError(
            f"{show(value)} has {len(value)} coordinates, but other nodes have {dimensions}. Give every node [x, y] "
            "for a plane frame, or every node [x, y, z] for a space frame"
            + ". If that holds a decimal comma, write 1.5 for 1,5"
            * (dimensions == 2)
        )
    return shaped("[x, y]" if dimensions == 2 else "[x, y, z]").func(value)


def _in_space(value: Any, info: ValidationInfo) -> Any:
    if cast(KnownNames, info.context).dimensions == 2:
        raise ValueError(NEEDS_SPACE)
    return value


def _pair(value: Any) -> Any:
    return shaped("one number or [start, end]").func(value) if isinstance(value, list) else [value, value]


def _fraction(value: Any) -> float:
    if not 0 <= (number := to_number(value)) <= 1:
        raise ValueError(f"{show(value)} is outside the member. Give a fraction of its length, from 0 to 1")
    return number


def _span(value: Any) -> tuple[float, bool]:
    """A length, or a fraction of a member's length, and whether it is that."""
    if isinstance(value, str) and (ratio := re.fullmatch(r"[lh]\s*/\s*(.+)", fold(value))):
        return 1 / positive().func(ratio[1]), True
    try:
        return positive().func(value), False
    except ValueError as error:
        raise type(error)(f'{error}. Give a length, or a share of the member\'s such as "L/250"') from None


def _any_case(value: Any) -> Any:
    return fold(value) if isinstance(value, str) else value


def _reader(read: Callable[[Any], Any], accepted: Any) -> Any:
    return PlainValidator(lambda value: read(value), json_schema_input_type=accepted)


AnyCase = BeforeValidator(_any_case)
Listed = BeforeValidator(to_list)
Number = Annotated[float, _reader(to_number, float)]
SpaceOnly = BeforeValidator(_in_space)
Switch = Annotated[bool, _reader(to_switch, bool)]
Fraction = Annotated[float, _reader(_fraction, Annotated[float, Field(ge=0, le=1)])]
Point = Annotated[
    tuple[Number, ...], BeforeValidator(_point, json_schema_input_type=tuple[float, float] | tuple[float, float, float])
]
Span = Annotated[tuple[float, bool], _reader(_span, float | str)]
Intensity = Annotated[tuple[Number, Number], BeforeValidator(_pair, json_schema_input_type=float | tuple[float, float])]
Positive = Annotated[float, positive()]
NotNegative = Annotated[float, positive(zero=True)]
Name = Annotated[str, _reader(to_name, str | int)]
NodeName = Annotated[Name, reference("nodes", "node")]
AnyNodeName = Annotated[Name, reference("nodes", "node", inner_nodes=True)]
