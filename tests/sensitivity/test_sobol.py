import numpy as np
import pytest
import xarray as xr

from raystudy.report.findings import conclusions
from raystudy.sensitivity.sobol import estimate, sample_points


def test_the_ishigami_function_has_its_known_indices():
    a, b = 7.0, 0.1
    x = sample_points([(-np.pi, np.pi)] * 3, 2048, seed=0).T
    indices = estimate(np.sin(x[0]) * (1 + b * x[2] ** 4) + a * np.sin(x[1]) ** 2, 3, seed=0)
    v1, v2, v13 = (1 + b * np.pi**4 / 5) ** 2 / 2, a**2 / 8, 8 * b**2 * np.pi**8 / 225
    first, total = np.array([[v1, v2, 0], [v1 + v13, v2, v13]]) / (v1 + v2 + v13)
    for (value, low, high), exact in ((indices.first, first), (indices.total, total)):
        assert value == pytest.approx(exact, abs=0.01)
        assert (low < exact).all() and (exact < high).all() and (high - low < 0.15).all()


def test_a_single_factor_explains_everything():
    indices = estimate(sample_points([(1, 2)], 256, seed=3)[:, 0] ** 2, 1, seed=3)
    assert [indices.first[0, 0], indices.total[0, 0]] == pytest.approx([1, 1], abs=0.02)


def test_more_samples_keep_the_earlier_ones():
    ranges = [(0, 1), (10, 30)]
    few, more = sample_points(ranges, 5, seed=1), sample_points(ranges, 16, seed=1)
    assert (len(few), len(more)) == (8 * 4, 16 * 4)
    assert (more[: len(few)] == few).all()
    assert (more >= (0, 10)).all() and (more <= (1, 30)).all()


def conclusion(weights, samples, seed):
    """For a weighted sum of uniform factors, whose indices are in the ratio of the squared weights."""
    names = ["a", "b", "c"]
    indices = estimate(sample_points([(0, 1)] * 3, samples, seed) @ weights, 3, seed)
    variables = {
        f"sobol_{order}{end}": ("factor", row)
        for order in ("first", "total")
        for end, row in zip(("", "_low", "_high"), getattr(indices, order), strict=True)
    }
    cube = xr.Dataset({"status": "certified", **variables}, {"factor": names}, {"axes": [], "sobol_samples": samples})
    return conclusions(cube)[0]


@pytest.mark.parametrize("seed", range(3))
def test_overlapping_intervals_name_no_winner(seed):
    told = conclusion([1.0, 1.05, 0.05], 8, seed)
    assert "has the largest" not in told and "overlap" in told
    assert " a 0." in told and " b 0." in told and " c 0." not in told


def test_a_clear_winner_is_named_unless_the_samples_are_too_few():
    assert "b has the largest total Sobol index: 0.9" in conclusion([1.0, 5.0, 1.0], 32, seed=0)
    assert "cannot rank" in conclusion([1.0, 5.0, 1.0], 2, seed=0)
