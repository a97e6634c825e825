"""From a file's bytes, however they were saved, to its TOML tables."""

import codecs
import re
import tomllib
import unicodedata
from pathlib import Path
from typing import Any, Literal

from raystudy.errors import InputError
from raystudy.study.caps import MAX_FILE_BYTES
from raystudy.study.faults import Fault
from raystudy.study.keys import Key, fold_key, printable

# UTF-32's mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_STRING_OR_COMMENT = re.compile(r""""(?:[^"\\\n]|\\.)*+"|'[^'\n]*+'|#.*""")
# Text pasted from a page or a word processor has other spaces than TOML's. Those inside names stay.
_ODD_SPACE = re.compile(rf"({_STRING_OR_COMMENT.pattern})|[\u00a0\u2000-\u200a\u202f\u3000]")
# tomllib takes time and memory as the square of a key's length.
_ENDLESS_KEY = re.compile(r"""(?:\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+){32}""")

_FORMATS = {"study": "A study is a TOML file: `raystudy new` writes one.", "catalogue": "Save the sheet as CSV."}

# Tried in order on the line that TOML refuses, with its strings and its comment taken out.
_SLIPS = (
    (r"^\s*```", "That is Markdown's fence around the code: remove it, and the one at the end."),
    (r"[“”„‘’‚«»]", 'It has curly quotes: use straight ones (").'),
    (r"[−–—‐‑]", "It has a dash where a minus sign (-) belongs."),
    (r"^\s*(;|//|%)", "A comment starts with #."),
    (r"^[^=]*[^\x00-\x7f][^=]*(=|\]\s*$)", 'Put a name with accents or other signs in quotes, as in "béton".'),
    (r"^\s*\[?[\w.\"-]+ +[\w\"-][\w .\"-]*(=|\]\s*$)", 'Put a name with spaces in quotes, as in "left column".'),
    (r"(=\s*[-+]?[\d.]+,\d|\d,0\d|\d,\d+\s*;)", "It has a decimal comma or a thousands separator: write 1.5 or 1500."),
    (r"\d[ ']\d{3}\b", "It has a thousands separator: write 210000 or 210_000."),
    (r"[=\[,]\s*[-+]?(\.\d|\d+\.(?!\d))", "A number needs a digit on each side of its point, as in 0.5 or 5.0."),
    (r"[=\[,]\s*[-+]?0\d", "A number cannot start with a zero."),
    (r"\d\s*[*/^]\s*[\d(]", "A value cannot be a formula: give its result."),
    (r"[=\[,]\s*[-+]?[\d.]++(?:[eE][-+]?\d+)?+\s*[A-Za-z%]", "Numbers have no units: use one consistent set."),
    (r";", "Separate values with commas, not semicolons."),
    (r"=\s*\(", "A list takes square brackets."),
    (r"^[^=]*:", "A key takes = before its value, not a colon."),
    (r"=\s*\[?\s*(?!(true|false|inf|nan)\b)[^\W\d]", 'Text needs quotes, as in "steel".'),
)


def read_text(path: Path, what: Literal["study", "catalogue"] = "study") -> tuple[str, list[str]]:
    """The file's text, and a warning if its encoding had to be guessed."""
    try:
        with path.open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot read the {what}: {getattr(error, 'strerror', error)}") from None
    if len(data) > MAX_FILE_BYTES:
        raise InputError(f"{path}: the file is larger than the limit of {MAX_FILE_BYTES // 2**20} MiB")
    encoding = _encoding(data)
    guessed = False
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8":
            raise InputError(f"{path}: byte {error.start} is not valid {encoding}. Save the file as UTF-8.") from None
        # Like Windows, keep the five bytes that its code page leaves out.
        letters = [bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(256)]
        text, guessed = "".join(letters[byte] for byte in data.removeprefix(codecs.BOM_UTF8)), True
    text = re.sub(r"\r+\n?", "\n", text.lstrip("\ufeff").rstrip("\0\x1a"))
    if "\0" in text:
        raise InputError(f"{path}: this is not a text file. {_FORMATS[what]}")
    names = _STRING_OR_COMMENT.findall(text) if what == "study" else [f" {text}"]
    if guessed and not all(name.isascii() for name in names if name[0] != "#"):
        return text, [f"{path}: not UTF-8, so read as Windows-1252. If names look wrong, save the file as UTF-8."]
    return text, []


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows by the zero in every other byte of plain letters.
    even, odd = data[0:400:2].count(0), data[1:400:2].count(0)
    if max(even, odd) > 4 * min(even, odd) + 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"


def parse_toml(text: str, source: str) -> dict[str, Any]:
    if _ENDLESS_KEY.search(text):
        raise InputError(f"{source}: a dotted key has too many parts")
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        if (spaced := _ODD_SPACE.sub(lambda match: match[1] or " ", text)) != text:
            return parse_toml(spaced, source)
        raise InputError(_explain(str(error), text, source)) from None
    except RecursionError:
        raise InputError(f"{source}: lists or tables are nested too deeply") from None
    except ValueError:
        raise InputError(f"{source}: a number has too many digits") from None


def _explain(error: str, text: str, source: str) -> str:
    lines = text.rstrip().split("\n")
    place = re.search(r" \(at (?:line (\d+), column \d+|end of document)\)$", error)
    number = min(int(place[1]), len(lines)) if place and place[1] else len(lines)
    reason = error[: place.start()] if place else error
    line = lines[number - 1][:400]
    code = _STRING_OR_COMMENT.sub(lambda match: "" if match[0][0] == "#" else '""', line)
    hidden = [c for c in code if c not in " \t" and unicodedata.category(c) in ("Zs", "Cf", "Cc")]
    if hidden:
        advice = f"It has an invisible character, U+{ord(hidden[0]):04X} {unicodedata.name(hidden[0], '')}: remove it."
    elif reason.startswith(("Cannot overwrite", "Cannot declare", "Duplicate")):
        advice = "This name or key is given twice."
    else:
        advice = next((advice for slip, advice in _SLIPS if re.search(slip, code)), "")
    quoted = printable(line.strip()[:120])
    return f"{source}, line {number}: not valid TOML ({reason[:120]}). {advice}".rstrip() + f"\n    {quoted}"


def fold_keys(table: dict[str, Any], faults: list[Fault], above: Key = ()) -> dict[str, Any]:
    """`table`, which stands at the key `above`, with our own keys in lower case."""
    folded: dict[str, Any] = {}

    def merge(target: dict[str, Any], source: dict[str, Any], above: Key) -> None:
        for name, value in source.items():
            key = fold_key((*above, name))
            if isinstance(value, dict) and len(key) < 3 and isinstance(target.setdefault(key[-1], {}), dict):
                merge(target[key[-1]], value, key)
            elif key[-1] in target:
                faults.append(Fault(key, "is given twice, in different letter case"))
            else:
                target[key[-1]] = value

    merge(folded, table, above)
    return folded
