import gzip
import re
import shutil
import subprocess

import numpy as np
import pytest

from raystudy.errors import InputError
from raystudy.sdp.sdpa import read_sdpa, text, write_sdpa
from tests.sdp.known_problems import SDPA_SAMPLE, eigenvalue_problem, random_kronecker_problem

LINES = SDPA_SAMPLE.splitlines()


def read(tmp_path, content):
    path = tmp_path / "my problem.dat-s"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_sdpa(path)


def with_line(number, line):
    return "\n".join([*LINES[: number - 1], line, *LINES[number:]])


def values(sdp, y):
    return [block.value(sdp.entries(np.array(y))).tolist() for block in sdp.blocks()]


DECORATED = """\
"a title"
* a comment
 2 = mDIM
 2=nBLOCK  (2 blocks)
(2, -2) = bLOCKsTRUCT
{+1.0D+00,
 4.E0}
""" + "\n\n".join(f"{{{', '.join(line.split())}}}  * a remark" for line in LINES[5:])

SAME_PROBLEM = {
    "plain": SDPA_SAMPLE,
    "decorated": DECORATED,
    "no last newline": SDPA_SAMPLE.rstrip(),
    "CRLF": SDPA_SAMPLE.replace("\n", "\r\n") + "\x1a",
    "CR": SDPA_SAMPLE.replace("\n", "\r"),
    "tabs": SDPA_SAMPLE.replace(" ", "\t"),
    "typographic": SDPA_SAMPLE.replace(" ", "\xa0").replace("-", "−"),
    "code page": SDPA_SAMPLE.replace(" ", "\xa0").encode("cp1252"),
    "gzip": gzip.compress(SDPA_SAMPLE.encode()),
    "indices as floats": with_line(6, "0.0 1.0 1.0 2.0 -1"),
    "lower triangle": with_line(6, "0 1 2 1 -1"),
    "both triangles": SDPA_SAMPLE + "0 1 2 1 -1.0",
    "any order": "\n".join(LINES[:5] + LINES[:4:-1]),
    "empty block": SDPA_SAMPLE.replace("2\n2 -2", "3\n2 -2 4") + "1 3 1 1 0",
    **{name: SDPA_SAMPLE.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")},
}


@pytest.mark.parametrize("form", SAME_PROBLEM)
def test_every_form_gives_the_same_problem(tmp_path, form):
    sdp = read(tmp_path, SAME_PROBLEM[form])
    assert sdp.objective.tolist() == [0, 1, 4]
    assert values(sdp, [5.0, 7.0]) == [[[5, 1], [1, 7]], [[2.5]], [[3]]]
    assert np.isinf(sdp.magnitudes).all()


@pytest.mark.parametrize(
    ("number", "line", "message"),
    [
        (2, "two", "number of variables must be a whole number"),
        (2, "0", "at least 1"),
        (2, "1,000", "do not group digits"),
        (2, "100001", "limit is 100,000"),
        (2, "9" * 5000, "up to 18 digits"),
        (3, "2000000", "limit is 100,000"),
        (4, "2 -2 3", "expected 2 numbers for the list of block sizes, but found 3"),
        (4, "2 0", "cannot be 0"),
        (4, "2.5 -2", "whole number"),
        (4, "20001 -2", "limit is 20,000"),
        (4, "2 -999999999999", "limit of 100,000"),
        (5, "1", "expected 2 numbers for the objective, but found 1"),
        (5, "1,0 4,0", "decimal comma"),
        (5, "1 nan", "must be a number, not 'nan'"),
        (6, "0 1 1 2", "5 fields"),
        (6, "0 1 1 2 -1,5", "decimal comma"),
        (6, "0 1 1 2 1 000", "5 fields"),
        (6, "{ {0, -1}, {-1, 0} }", "dense format"),
        (6, "3 1 1 2 -1", "no matrix 3"),
        (6, "0 0 1 2 -1", "no block 0"),
        (6, "0 1 1 3 -1", "outside block 1"),
        (6, "0 1 0 1 -1", "outside block 1"),
        (6, "0 2 1 2 -1", "off the diagonal"),
        (6, "0 1 1 2 1e999", "limit is"),
        (6, "0 1 1 2 1_0", "must be a number"),
        (6, "0 1 1 2 \x1bc", r"not '\x1bc'"),
        (7, "0 1 1 2 -1", "line 6 gave this entry already"),
        (7, "0 1 2 1 -2", "line 6 gave this entry already"),
        (7, "*INTEGER", "integer variables"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_fault_is_named_with_its_line(tmp_path, number, line, message):
    with pytest.raises(InputError, match=rf"my problem\.dat-s, line {number}: .*{re.escape(message)}"):
        read(tmp_path, with_line(number, line))


def test_a_short_objective_does_not_swallow_the_first_entry(tmp_path):
    with pytest.raises(InputError, match="line 5: expected 7 numbers for the objective, but found 2"):
        read(tmp_path, with_line(2, "7"))


@pytest.mark.parametrize("widths", [(7, 5), (2, 5, 5), (3, 5, 4), (5, 5, 2), (1,) * 12])
@pytest.mark.parametrize("cost", [[1] * 12, list(range(12)), [0, 1, 1, 1] * 3])
def test_wrapped_lists_are_read_though_a_line_looks_like_an_entry(tmp_path, widths, cost):
    def wrapped(numbers):
        return "\n".join(" ".join(map(str, part)) for part in np.split(numbers, np.cumsum(widths)[:-1]))

    entries = "".join(f"0 {k} 1 1 -1\n{k} {k} 2 2 1\n" for k in range(1, 13))
    sdp = read(tmp_path, f"12\n12\n{wrapped(np.full(12, 2))}\n{wrapped(np.array(cost))}\n{entries}")
    assert sdp.objective[1:].tolist() == cost
    assert values(sdp, range(12)) == [[[1, 0], [0, k]] for k in range(12)]


@pytest.mark.parametrize(
    ("kept", "missing"), [(0, "the number of variables"), (4, "the objective"), (5, "any non-zero entry")]
)
def test_a_cut_file_says_what_is_missing(tmp_path, kept, missing):
    with pytest.raises(InputError, match=f"ends before {missing}"):
        read(tmp_path, "\n".join(LINES[:kept]))


def test_unreadable_files_are_refused(tmp_path):
    for path in (tmp_path, tmp_path / "absent.dat-s"):
        with pytest.raises(InputError, match="cannot read"):
            read_sdpa(path)
    for content in (SAME_PROBLEM["gzip"][:-12], SAME_PROBLEM["utf-16"][:-1]):
        with pytest.raises(InputError):
            read(tmp_path, content)


def test_size_limits_hold_after_decompression_too(tmp_path, monkeypatch):
    monkeypatch.setattr(text, "MAX_FILE_BYTES", 1000)
    monkeypatch.setattr(text, "MAX_LINE_LENGTH", 100)
    padded = (SDPA_SAMPLE + "\n" * 1000).encode()
    for content in (padded, gzip.compress(padded)):
        with pytest.raises(InputError, match="holds more than the limit"):
            read(tmp_path, content)
    with pytest.raises(InputError, match="line 5: the line is longer"):
        read(tmp_path, with_line(5, " " * 200))


def test_a_written_file_reads_back(tmp_path):
    sdp, path = random_kronecker_problem(seed=1), tmp_path / "out.dat-s"
    write_sdpa(sdp, path, 2.0, 5.0)
    copy = read_sdpa(path)
    y = np.random.default_rng(0).normal(size=sdp.variables)
    for mine, read_back in zip(sorted(values(sdp, y), key=lambda rows: len(rows) > 1), values(copy, y), strict=True):
        assert np.array(read_back) == pytest.approx(np.array(mine))
    assert copy.objective[1:].tolist() == sdp.objective[1:].tolist()
    assert path.read_text().splitlines()[0] == f"* scale = 2.0 offset = {5 + 2 * sdp.objective[0]}"


@pytest.mark.skipif(not shutil.which("csdp"), reason="needs CSDP")
def test_csdp_solves_a_written_file(tmp_path):
    sdp, value, _ = eigenvalue_problem()
    write_sdpa(sdp, tmp_path / "out.dat-s")
    output = subprocess.run(["csdp", "out.dat-s"], cwd=tmp_path, capture_output=True, text=True, check=True).stdout
    assert float(re.search(r"Dual objective value: (\S+)", output)[1]) + sdp.objective[0] == pytest.approx(value)
