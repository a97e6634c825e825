"""Small studies, and ways to run and compare them."""

import os
import signal
import subprocess
import sys
import time

import numpy as np
import psutil
import ray

from raystudy.certify.predict import predict
from raystudy.study.keys import format_document
from raystudy.study.load import load_study
from raystudy_storage import CubeError, open_cube

TIMINGS = ("seconds", "solve_seconds", "history")
# A small case, one that needs several times its memory, and one that fits no machine.
MESHES = {"mesh": {"keys": ["members.beam.divisions", "relaxation.order"], "values": [[3, 2], [9, 3], [40, 6]]}}


def beam(divisions=3, order=2, sweep=None, placement="auto", **relaxation):
    """The paper's beam."""
    if order is not None:
        relaxation = {"order": order, "partition": "contiguous", "parts": divisions - 1, **relaxation}
    girder = {"nodes": ["support", "midspan"], "material": "steel", "section": "girder", "divisions": divisions}
    return {
        "materials": {"steel": {"young": 210e6, "density": 7.85}},
        "sections": {"girder": {"inertia": [0.0, 246 / 324, 0.0]}},
        "nodes": {"support": [0.0, 0.0], "midspan": [5.0, 0.0]},
        "supports": {"support": "pinned", "midspan": ["x", "rz"]},
        "members": {"beam": girder},
        "loads": {"floor": {"members": ["beam"], "qy": -1.0}, "own_weight": {"gravity": 9.82}},
        "problem": {"minimize": "compliance", "weight_bound": 0.785},
        "relaxation": relaxation,
        "run": {"placement": placement},
        "sweep": sweep or {},
    }


def loads(*values):
    return {"load": {"key": "loads.floor.qy", "values": list(values)}}


def many_loads(count):
    return {"load": {"key": "loads.floor.qy", "linspace": [-0.5, -2.0, count]}}


def needed_bytes(study):
    loaded = load_study(study)
    return [predict(loaded.task(index)).memory for index in loaded.indices()]


def ask(member, question):
    """What a function of a pool's worker gives, in that worker's process."""
    return ray.get(member.actor.__ray_call__.remote(question))


def save(study, path):
    path.write_text(format_document(study))
    return path


def start(*arguments, prefix=(), env=None, program=("-m", "raystudy")):
    """`raystudy run` in a process of its own."""
    command = [*prefix, sys.executable, *program, "run", *map(str, arguments)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    # A background job hands down an ignored Ctrl-C, but a handler is not handed down.
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        return subprocess.Popen(command, env={**os.environ, **(env or {})}, **pipes)
    finally:
        signal.signal(signal.SIGINT, inherited)


def ended(process, code):
    """Its standard error, after checking how it ended."""
    try:
        errors = process.communicate(timeout=240)[1]
    finally:
        process.kill()
    assert (process.returncode, "Traceback" in errors) == (code, False), errors
    return errors


def wait_until(condition, seconds=240.0, pause=0.05):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(pause)
    return found


def finished(path):
    try:
        return int((open_cube(path)["status"] != "pending").sum())
    except CubeError:
        return 0


def living(processes):
    """Nothing may reap orphans in a container, so the dead can linger as zombies."""
    found = []
    for process in processes:
        try:
            if process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                found.append(process)
        except psutil.NoSuchProcess:
            continue
    return found


def assert_same_results(first, second, tolerance=1e-8):
    assert first.sizes == second.sizes
    for name in first.variables.keys() - set(TIMINGS):
        if first[name].dtype.kind == "f":
            floor = tolerance if name == "gap" else 0
            np.testing.assert_allclose(first[name], second[name], rtol=tolerance, atol=floor, err_msg=name)
        else:
            assert first[name].values.tolist() == second[name].values.tolist(), name
