"""From the study's keys to the tables of `raystudy.analyse`, against PyNite."""

import numpy as np
import pytest

import raystudy
from tests.frame.random_studies import COMBINATIONS, FORCES, facing, pynite_model, random_study

MOVEMENTS = ("ux", "uy", "uz", "rx", "ry", "rz")
INTERNAL = ("axial", "shear", "shear_minor", "torque", "moment_minor", "moment")
# From the forces on an element's far end to the tables' signs.
SIGNS = np.array([1, -1, -1, 1, -1, 1])


def assert_close(ours, theirs, tolerance=1e-8):
    assert np.abs(np.subtract(ours, theirs)).max() <= tolerance * np.abs(theirs).max()


def columns(result, names):
    """Those that a plane frame lacks are 0, as are the reactions of a free node."""
    zero = 0 * result[names[0]].fillna(0).values
    return np.stack([result[name].fillna(0).values if name in result else zero for name in names], axis=-1)


@pytest.mark.parametrize(
    ("seed", "space"), [pytest.param(seed, seed < 50, marks=[pytest.mark.slow] * bool(seed % 4)) for seed in range(65)]
)
def test_random_frames_with_every_kind_of_load_agree(seed, space, monkeypatch):
    monkeypatch.setattr("raystudy.frame.spectra.find_mechanism", lambda _: True)  # the spectra have their own tests
    study = random_study(seed, space)
    found, model = raystudy.analyse(study), pynite_model(study)
    model.analyze_linear(sparse=False, check_stability=False)
    for case in COMBINATIONS:
        result = found.sel(loading=case, node=list(study["nodes"]))
        for ours, theirs in ((MOVEMENTS, "DX DY DZ RX RY RZ"), (FORCES, "RxnFX RxnFY RxnFZ RxnMX RxnMY RxnMZ")):
            expected = [[getattr(node, name)[case] for name in theirs.split()] for node in model.nodes.values()]
            assert_close(columns(result, ours), expected)
        ours, theirs = [], []
        for name, member in study["members"].items():
            elements = [name] * 2 if member["divisions"] == 1 else [f"{name}.1", f"{name}.{member['divisions']}"]
            for element, end in zip(elements, ("start", "end"), strict=True):
                ours.append(columns(result.sel(element=element), [f"{force}_{end}" for force in INTERNAL]))
            turned = np.tile([1, facing(study, name), facing(study, name)], 2)
            theirs += list(model.members[name].f(case).reshape(2, 6) * turned * SIGNS * [[-1], [1]])
        assert_close(ours, theirs)


@pytest.mark.parametrize(("seed", "space"), [(0, True), (1, True), (2, True), (3, False), (4, False)])
def test_the_largest_deflections_are_those_of_its_elastic_lines(seed, space):
    study = random_study(seed, space)
    found, model = raystudy.analyse(study).sel(loading="both"), pynite_model(study)
    model.analyze_linear(sparse=False, check_stability=False)
    for name, member in model.members.items():
        ours = found.sel(member=name)
        fractions = np.array([0, 1, ours["displacement_at"], ours["deflection_at"], *np.linspace(0, 1, 41)], float)
        moves = np.array(
            [[member.deflection(d, t * member.L(), "both") for d in ("dx", "dy", "dz")] for t in fractions]
        )
        from_chord = moves - np.outer(1 - fractions, moves[0]) - np.outer(fractions, moves[1])
        for row, quantity, vectors in ((2, "displacement", moves), (3, "deflection", from_chord[:, 1:])):
            sizes = np.linalg.norm(vectors, axis=1)
            assert [sizes[row], sizes.max()] == pytest.approx([ours[quantity].item()] * 2, rel=1e-8)
    assert found["peak_displacement"] == found["displacement"].max()
    assert found["displacement"].sel(member=found["peak_member"]) == pytest.approx(found["peak_displacement"].item())
