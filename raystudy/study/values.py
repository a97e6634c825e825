"""The kinds of value in a study file, each read as leniently as is safe."""

import math
import re
from collections.abc import Callable
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, PlainValidator, ValidationInfo, WithJsonSchema

from raystudy.study.faults import find_name, unknown
from raystudy.study.keys import fold, show
from raystudy.study.limits import MAX_MAGNITUDE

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
        raise ValueError(f"{show(value)} is past the limit of {MAX_MAGNITUDE:g} on any number")
    return number + 0.0  # −0.0 and 0.0 are one case


def to_integer(value: Any) -> int:
    number = to_number(value)
    if not number.is_integer():
        raise ValueError(f"must be a whole number, not {show(value)}")
    return value if isinstance(value, int) else int(number)


def to_name(value: Any) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int):
        raise ValueError(f"must be a name in quotes, not {show(value)}")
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
            raise ValueError(f"{show(value)} is past the limit of {most}")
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


def reference(table: str, what: str) -> Any:
    """A name that `table` must hold. The validation's context is the whole document."""

    def read(name: str, info: ValidationInfo) -> str:
        names = (info.context or {}).get(table)
        if not names or not isinstance(names, dict):
            return name  # the missing table is one fault, not one for each reference
        found = find_name(name, names)
        if found is None:
            raise ValueError(unknown(what, name, names))
        return found

    return AfterValidator(read)


def _any_case(value: Any) -> Any:
    return fold(value) if isinstance(value, str) else value


def _reader(read: Callable[[Any], Any], accepted: Any) -> Any:
    return PlainValidator(lambda value: read(value), json_schema_input_type=accepted)


AnyCase = BeforeValidator(_any_case)
Listed = BeforeValidator(to_list)
Number = Annotated[float, _reader(to_number, float)]
Positive = Annotated[float, positive()]
NotNegative = Annotated[float, positive(zero=True)]
Name = Annotated[str, _reader(to_name, str | int)]
NodeName = Annotated[Name, reference("nodes", "node")]
