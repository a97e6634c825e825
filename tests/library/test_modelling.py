"""Arithmetic, printing, and what is refused."""

import re
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import sparse

from raystudy import InputError, arrow, minimize, psd, variables

x, y = variables("x y")


def test_polynomials_print_as_python():
    assert repr((x - 2 * y) ** 2 / 4 + 1.5) == "0.25*x**2 - x*y + y**2 + 1.5"
    assert repr(np.float32(2) * x - np.int64(3) + -x * True) == "x - 3"
    assert (repr(x - x), repr(1 - x <= y), repr(x * y == 2)) == ("0", "x + y - 1 >= 0", "x*y - 2 == 0")


def test_numpy_arrays():
    v, matrix = variables("v", 2), np.array([[1, 2], [0, 3]])
    assert repr(v @ matrix @ v) == "v[0]**2 + 2*v[0]*v[1] + 3*v[1]**2"
    assert repr(np.ones(2) >= matrix @ v) == "-v[0] - 2*v[1] + 1 >= 0, -3*v[1] + 1 >= 0"
    assert repr(matrix[0] * x - y) == repr(-y + x * matrix[0]) == "[x - y, 2*x - y]"
    assert repr(np.trace(np.outer(v, v)) - (v**2).sum() + np.sum(v)) == "v[0] + v[1]"
    assert repr(np.array([1, 2]) <= x) == repr(x >= [1, 2]) == "x - 1 >= 0, x - 2 >= 0"


@pytest.mark.parametrize("kind", [sparse.csr_matrix, sparse.csr_array, sparse.coo_array, sparse.lil_matrix])
def test_scipy_matrices(kind):
    one, swap = kind(np.eye(2)), kind(np.eye(2)[::-1])
    for matrix in (one * x + swap, swap + x * one, np.eye(2)[::-1] - (-x * one).T, (2 * x * one + 2 * swap) / 2):
        assert minimize(x, psd(matrix)).lower_bound == pytest.approx(1)


def test_columns_follow_the_declaration_and_bounds_take_three_forms():
    (b,), a = variables("b"), variables("a")
    for bounds in ([(1, 2), (3, None)], {a: (3, np.inf), "b": (1, 2)}, np.array([[1, 2], [3, 4]])):
        result = minimize(a + b, bounds=bounds)
        assert result.variables == ("b", "a") and result.minimizers == pytest.approx(np.array([[1, 3]]))
    assert minimize(a * b, bounds=(1, 2)).minimizers == pytest.approx(np.array([[1, 1]]))


def test_a_result_prints_its_figures():
    text = str(minimize((x - 2) ** 2 + 5, bounds=(0, 1)))
    assert re.search(r"status +optimal.*\nlower bound (6|5\.99999\d*) \(safe\)", text) and "minimizer   x = 1\n" in text


REFUSED = [
    (lambda: 0 <= x <= 1, "two constraints"),
    (lambda: x < 1, "use <=, >= or =="),
    (lambda: x**0.5, "whole number"),
    (lambda: x**-1, "whole number"),
    (lambda: 1 / x, "multiply the constraint"),
    (lambda: x / y, "multiply the constraint"),
    (lambda: variables(""), "needs names"),
    (lambda: variables("x x"), "repeats"),
    (lambda: psd([[1, x], [y, 1]]), r"not symmetric.*\[0, 1\]"),
    (lambda: psd([[1, x, 0], [x, 1, 0]]), "square"),
    (lambda: psd([[1, x], [x]]), "different lengths"),
    (lambda: psd([[x, "a"], ["a", 1]]), "real number or a polynomial"),
    (lambda: psd([[np.nan * x]]), "NaN"),
    (lambda: arrow([], x), "at least one piece"),
    (lambda: arrow([np.eye(2)], x), "pair"),
    (lambda: arrow([(np.eye(2), [1, 1]), (np.eye(3), [1, 1, 1])], x), "A of piece 2"),
    (lambda: arrow([(np.eye(2), [1, 1])], x * np.eye(2)), r"B of piece 1.*\(2, 2\)"),
    (lambda: x * sparse.eye_array(2) + sparse.eye_array(3), "cannot be added"),
    (lambda: minimize(x**6, order=2), "order 3 or more"),
    (lambda: minimize(x, order=0), "whole number from 1"),
    (lambda: minimize(x, [x >= 0, True]), "constraint 2"),
    (lambda: minimize(x, [x - 1]), "p >= q"),
    (lambda: minimize(x, [x <= np.inf]), "constraint 1 .* infinite"),
    (lambda: minimize([x, y]), "one polynomial"),
    (lambda: minimize(3), "no variable"),
    (lambda: minimize(x, basis="local"), "'standard', 'nmt'"),
    (lambda: minimize(x, bounds=(2, 1)), "bounds of x"),
    (lambda: minimize(x + y, bounds=[(0, 1)]), "each of the 2 variables"),
    (lambda: minimize(x, bounds={"z": (0, 1)}), "not a variable"),
    (lambda: minimize((variables("v", 60) ** 2).sum(), order=12), "too large for memory.*lower order"),
    (lambda: minimize((variables("v", 900) ** 2).sum(), order=9, basis="nmt"), "too large for memory"),
]


@pytest.mark.parametrize(("action", "message"), REFUSED)
def test_refusals_say_what_to_do(action, message):
    with pytest.raises(InputError, match=message):
        action()


def test_too_many_interface_forces_are_refused_before_they_are_eliminated(monkeypatch):
    monkeypatch.setattr("psutil.virtual_memory", lambda: SimpleNamespace(available=1e5))
    with pytest.raises(InputError, match="merge neighbouring pieces"):
        minimize(x, arrow([(np.eye(30), np.ones(30))] * 3, x))


def test_the_manuals_examples_run_and_start_no_ray():
    page = (Path(__file__).parents[2] / "docs" / "library.md").read_text(encoding="utf-8")
    examples = re.findall(r"```python\n(.*?)```", page, flags=re.DOTALL)
    assert len(examples) >= 3 and all("assert" in example for example in examples)
    script = "\n".join([*examples, "import sys; assert 'ray' not in sys.modules"])
    subprocess.run([sys.executable, "-c", script], check=True)
