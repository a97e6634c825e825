"""The lines and numbers of an SDPA file, however it was saved."""

import codecs
import gzip
import io
import re
import zlib
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any, NamedTuple

from raystudy.errors import InputError

MAX_FILE_BYTES = 500_000_000
MAX_LINE_LENGTH = 10_000_000
MAX_MAGNITUDE = 1e50  # the solver squares products of its data

NUMBER = re.compile(r"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eEdD][+-]?[0-9]+)?")
_WHOLE = re.compile(r"[+-]?[0-9]{1,18}(?:\.0*)?")
_COMMENT = re.compile(r"""["“”*#%]""")
# Punctuation only separates. The last four are a DOS end-of-file mark, a byte-order mark inside joined files, a
# zero-width space, and a code page's no-break space.
_PLAIN = str.maketrans(dict.fromkeys("{}()[],;=\x1a\ufeff\u200b\udca0", " ") | dict.fromkeys("−–", "-"))


class Line(NamedTuple):
    """A line that holds data, split into `fields`, without any trailing comment."""

    path: str
    number: int
    text: str
    fields: list[str]

    def fault(self, message: str) -> InputError:
        return line_fault(self.path, self.number, message)

    def miscount(self, message: str) -> InputError:
        """For too many or too few fields, which is what a decimal comma causes."""
        if re.search(r"[0-9],[0-9]", self.text):
            message += " A comma separates numbers: write a decimal comma as a point, and do not group digits."
        return self.fault(message)

    def whole(self, field: str, what: str) -> int:
        if not _WHOLE.fullmatch(field):
            raise self.fault(f"{what} must be a whole number of up to 18 digits, not {quoted(field)}.")
        return int(field.partition(".")[0])

    def real(self, field: str, what: str) -> float:
        if not NUMBER.fullmatch(field):
            raise self.fault(f"{what} must be a number, not {quoted(field)}.")
        value = float(field.lower().replace("d", "e"))
        if abs(value) > MAX_MAGNITUDE:
            raise self.fault(f"{what} is {quoted(field)}, and the limit is ±{MAX_MAGNITUDE:g}. Rescale the problem.")
        return value


def line_fault(path: str, number: int, message: str) -> InputError:
    return InputError(f"{path}, line {number}: {message}")


def quoted(field: str) -> str:
    """Short, and with control characters escaped."""
    return repr(field[:30]) + ("…" if len(field) > 30 else "")


def data_lines(path: str | Path) -> Iterator[Line]:
    """Skips comments and blank lines. Reads as it goes, so a fault near the top of a large file is found at once."""
    name = str(path)
    too_large = InputError(f"{name}: the file holds more than the limit of {MAX_FILE_BYTES // 10**6} MB.")
    try:
        if Path(path).stat().st_size > MAX_FILE_BYTES:
            raise too_large
        with ExitStack() as stack:
            file = _open_text(path, stack)
            length = 0
            for number, text in enumerate(iter(lambda: file.readline(MAX_LINE_LENGTH + 1), ""), start=1):
                length += len(text)
                if length > MAX_FILE_BYTES:  # a pipe or a compressed file does not tell its size beforehand
                    raise too_large
                if fields := _fields(name, number, text):
                    yield Line(name, number, text, fields)
    except (OSError, EOFError, zlib.error, UnicodeError) as error:
        raise InputError(f"{name}: cannot read the file: {getattr(error, 'strerror', None) or error}.") from None


def _fields(name: str, number: int, text: str) -> list[str]:
    if len(text) > MAX_LINE_LENGTH:
        raise line_fault(name, number, f"the line is longer than the limit of {MAX_LINE_LENGTH:,} characters.")
    if comment := _COMMENT.search(text):
        if text.strip() in ("*INTEGER", "*INTEGER*"):  # an extension of the format, disguised as a comment
            raise line_fault(name, number, "integer variables are not supported. Delete this line to relax them.")
        text = text[: comment.start()]
    return text.translate(_PLAIN).split()


def _open_text(path: str | Path, stack: ExitStack) -> io.TextIOWrapper:
    stream: Any = stack.enter_context(open(path, "rb"))  # noqa: SIM115
    if stream.peek(2).startswith(b"\x1f\x8b"):
        stream = stack.enter_context(gzip.GzipFile(fileobj=stream))
    # The data are ASCII, so the code page of the comments does not matter.
    return stack.enter_context(io.TextIOWrapper(stream, _encoding(stream.peek(4)[:64]), errors="surrogateescape"))


def _encoding(start: bytes) -> str:
    if start.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if 0 in start[:2]:
        return "utf-16-be" if start[0] == 0 else "utf-16-le"
    return "utf-8"
