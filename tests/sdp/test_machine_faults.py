"""A fault of the machine fails a case, and never becomes its result. MOSEK's licence check and optimiser are mocked."""

import sys
from contextlib import contextmanager

import clarabel
import mosek
import numpy as np
import pytest
import ray
from ray import cloudpickle

import raystudy
from raystudy.certify import global_order
from raystudy.certify.case import solve_case
from raystudy.cluster.helpers import cause_of_loss
from raystudy.cluster.parcels import pack
from raystudy.study.load import load_study
from raystudy.sweep.driver import preview
from raystudy_storage.writer import CubeWriter
from tests.cluster.studies import beam, loads

METHODS = {
    "one order": {"order": 2},
    "climbing": {"order": None, "basis": "nmt"},
    "local order": {"order": 2, "basis": "local"},
    "search": {"order": None},
}


def study_of(solver="mosek", **settings):
    return beam(**{"time_limit": 20} | settings) | {"solver": {"name": solver}}


def raising(error):
    def fail(*_, **__):
        raise error

    return fail


def refusing(code):
    return raising(mosek.Error(getattr(mosek.rescode, code), ""))


@pytest.fixture(autouse=True)
def licensed(monkeypatch):
    monkeypatch.setattr(mosek.Env, "checkoutlicense", lambda *_: None)
    monkeypatch.setattr(mosek.Task, "optimize", refusing("err_license_max"))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("owner", "call", "code", "cause"),
    [
        (mosek.Env, "checkoutlicense", "err_license_expired", "no usable licence (err_license_expired)"),
        (mosek.Task, "optimize", "err_license_max", "no usable licence (err_license_max)"),
        (mosek.Task, "optimize", "err_license_feature", "no usable licence (err_license_feature)"),
        (mosek.Task, "optimize", "err_flexlm", "no usable licence (err_flexlm)"),
        (mosek.Task, "optimize", "err_thread_create", "err_thread_create"),
        (mosek.Task, "optimize", "err_space", "memory ran out"),
    ],
)
def test_a_fault_of_mosek_fails_the_case(monkeypatch, method, owner, call, code, cause):
    monkeypatch.setattr(owner, call, refusing(code))
    outcome = solve_case(load_study(study_of(**METHODS[method])).base_task())
    assert outcome.status == "failed" and cause in outcome.message and "time limit" not in outcome.message
    assert np.isnan(outcome.lower_bound) and outcome.upper_bound > 0


def test_clarabel_without_threads_fails_the_case(monkeypatch):
    panic = type("PanicException", (BaseException,), {})("ThreadPoolBuildError { kind: IOError(Os { code: 11 }) }")
    monkeypatch.setattr(clarabel, "DefaultSolver", raising(panic))
    outcome = solve_case(load_study(study_of("clarabel", order=None)).base_task())
    assert outcome.status == "failed" and "ThreadPoolBuildError" in outcome.message


@pytest.mark.parametrize(
    ("error", "cause"), [(MemoryError(), "memory ran out"), (OSError(28, "No space left on device"), "No space left")]
)
def test_a_fault_at_a_higher_order_is_no_answer(monkeypatch, error, cause):
    solvers = iter([global_order.solve_sdp, raising(error)])
    monkeypatch.setattr(global_order, "solve_sdp", lambda *given, **named: next(solvers)(*given, **named))
    outcome = solve_case(load_study(study_of("builtin", time_limit=600, **METHODS["climbing"])).base_task())
    assert outcome.status == "failed" and cause in outcome.message


def test_minimize_still_refuses_without_a_licence_and_reports_a_lost_one(monkeypatch):
    x = raystudy.variables("x", 1)[0]
    result = raystudy.minimize(x**4 - x, solver="mosek")
    assert result.status == "failed" and "err_license_max" in result.message
    monkeypatch.setattr(mosek.Env, "checkoutlicense", refusing("err_missing_license_file"))
    with pytest.raises(raystudy.InputError, match="no usable licence"):
        raystudy.minimize(x**4 - x, solver="mosek")


def test_a_lost_worker_is_explained_where_ray_knows_why():
    assert "memory" in cause_of_loss(ray.exceptions.OutOfMemoryError("killed"))
    assert "disk" in cause_of_loss(ray.exceptions.OutOfDiskError("full"))
    assert cause_of_loss(ray.exceptions.WorkerCrashedError()) == ""


@contextmanager
def workers_without(pool, package):
    def hide(name):
        sys.modules[name + " (hidden)"], sys.modules[name] = __import__(name), None

    def restore(name):
        sys.modules[name] = sys.modules.pop(name + " (hidden)")

    def everywhere(function):
        ray.get([member.actor.apply.remote(cloudpickle.dumps(function), pack(package)) for member in pool.fill(2)])

    everywhere(hide)
    try:
        yield
    finally:
        everywhere(restore)


@pytest.mark.slow
def test_a_package_that_only_the_workers_lack_fails_the_case_and_is_retried(pool, tmp_path):
    with workers_without(pool, "mosek"):
        cube = raystudy.run(study_of(), tmp_path / "cube", quiet=True)
    assert cube["status"] == "failed" and "MOSEK is not installed" in cube["message"].item()
    assert preview(load_study(study_of()), tmp_path / "cube").solves == 1


# The status, message and iterations that the first release stored.
GAP = "the gap inf is above the target 0.0001: "
SPOILED = [
    ("invalid", "MOSEK has no usable licence (err_license_expired). It reads the file that", np.nan),
    ("invalid", "MOSEK is not installed: add it with `pip install mosek`.", np.nan),
    ("bounded", GAP + "the solver stopped early at order 2: MOSEK failed (rescode.err_license_max(1016): )", 0),
    ("bounded", GAP + "the time limit of 20 s was reached. Raise relaxation.time_limit, or the gap", 0),
    ("bounded", GAP + "Unable to allocate 9.1 GiB for an array with shape (34958, 34958)", 20),
]
SOUND = [
    ("invalid", "the frame is a mechanism: node 'midspan' moves freely in y", np.nan),
    ("bounded", GAP + "the time limit of 20 s was reached. Raise relaxation.time_limit, or the gap", 500),
]


def test_faults_that_were_stored_as_results_are_solved_again(pool, tmp_path, capsys):
    stored, output = SPOILED + SOUND, tmp_path / "cube"
    study = study_of(sweep=loads(*range(-len(stored), 0)))
    with workers_without(pool, "mosek"):
        hashes = raystudy.run(study, output, quiet=True)["case_hash"].values
        with CubeWriter(output) as writer:
            records = (dict(zip(("status", "message", "iterations"), row, strict=True)) for row in stored)
            writer.store({k: r | {"case_hash": hashes[k], "allowed_seconds": 20.0} for k, r in enumerate(records)})
        plan = preview(load_study(study), output)
        assert sorted(case for queue in plan.queues for case in queue.cases) == list(range(len(SPOILED)))
        cube = raystudy.run(study, output)
    assert cube["status"].values.tolist() == ["failed"] * 2 + ["bounded"] * 3 + ["invalid", "bounded"]
    assert capsys.readouterr().err.count("keeps its earlier bounds, as this attempt failed: MOSEK is not") == 3
