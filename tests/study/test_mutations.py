"""However a study file is damaged, it is read or refused: there is no traceback and no hang."""

import faulthandler
import itertools
import re
import tomllib
from contextlib import suppress

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from raystudy.errors import InputError
from raystudy.study.load import load_study
from tests.study.samples import ROOT, TEMPLATES, TRUSS

HANG_SECONDS = 120
RICH = f"""{TRUSS}
[loads.wind]
members = ["ac", "bc"]
qy = [1, 2]
between = [0.2, 0.8]
projected = true
[supports.c]
y = 0.5
angle = 30
[masses]
c = 2
[partitions]
bars = [["ac"], ["bc"]]
[relaxation]
order = 1
partition = "bars"
[solver]
name = "builtin"
[sensitivity]
ranges = {{ "loads.down.fy" = [-2, -1] }}
[sweep]
mesh = {{ keys = ["nodes.c.x", "relaxation.parts"], values = [[1, 1], [2, 2]] }}
load = {{ key = "loads.down.scale", geomspace = [1, 2, 2] }}
how.variants = {{ a = {{ "sections.bar.shape" = "circle" }}, b = {{ problem.aggregate = "sum" }} }}
"""
TEXTS = [RICH, *(path.read_text(encoding="utf-8") for path in (ROOT / "studies" / "quick.toml", *TEMPLATES))]
TOKEN = re.compile(r'"[^"\n]*"|[\w.+-]+|\s+|.')
WORDS = sorted({word for text in TEXTS for word in re.findall(r"[a-z_]+(?:\.\w+)*", re.sub("#.*", "", text))})
ODD_NUMBERS = [0, -1, 3, 0.5, 1e-30, 1e30, -1e30, 1e-320, 1e308, 10**30, 10**400, float("nan"), float("inf")]
ODD_TOKENS = [*map(str, ODD_NUMBERS), "", "true", "[]", "{}", "[[]]", '""', "1979-05-27", "\n", *"[]{}=,.\"'#\\"]

values = st.recursive(
    st.sampled_from([*ODD_NUMBERS, True, "", " ", "1,5", "\x1b[2J", "é"]) | st.sampled_from(WORDS),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(WORDS), inner, max_size=2),
    max_leaves=4,
)


@st.composite
def damaged_bytes(draw):
    tokens = TOKEN.findall(re.sub("#.*", "", draw(st.sampled_from(TEXTS))))
    for _ in range(draw(st.integers(1, 3))):
        position = draw(st.sampled_from([k for k, token in enumerate(tokens) if token.strip()]))
        tokens[position] = draw(st.sampled_from(ODD_TOKENS) | st.sampled_from(tokens) | st.text(max_size=3))
    data = "".join(tokens).encode(draw(st.sampled_from(["utf-8", "utf-8", "utf-16", "cp1252"])), "replace")
    if draw(st.integers(0, 3)) == 3:
        cut = draw(st.integers(0, len(data)))
        data = data[:cut] + draw(st.binary(max_size=3)) + data[cut + draw(st.sampled_from([0, 1, 10**6])) :]
    return data


def slots(value):
    """Every (container, key) in a document."""
    keys = value if isinstance(value, dict) else range(len(value)) if isinstance(value, list) else ()
    return [slot for key in keys for slot in [(value, key), *slots(value[key])]]


@st.composite
def damaged_documents(draw):
    """Valid TOML, which gets past the parser to the schema and the mechanics."""
    document = tomllib.loads(draw(st.sampled_from(TEXTS)))
    for _ in range(draw(st.integers(1, 2))):
        container, key = draw(st.sampled_from(slots(document)))
        action = draw(st.sampled_from(["number", "set", "delete", "add"]))
        if action == "delete":
            del container[key]
        elif action == "add" and isinstance(container, dict):
            container[draw(st.sampled_from(WORDS))] = draw(values)
        else:
            container[key] = draw(st.sampled_from(ODD_NUMBERS) if action == "number" else values)
    return document


keys = st.lists(st.sampled_from(WORDS), min_size=1, max_size=3).map(".".join)
overrides = st.lists(st.tuples(keys, st.sampled_from(ODD_TOKENS + WORDS)).map("=".join), min_size=1, max_size=2)


def read_or_refuse(source, overrides=()):
    faulthandler.dump_traceback_later(HANG_SECONDS, exit=True, file=2)
    try:
        study = load_study(source, overrides)
    except InputError as error:
        assert str(error) and "\x1b" not in str(error)
    else:
        labels = study.labels()
        assert study.task(study.sound, mechanics=True).frame.elements
        for index in itertools.islice(study.indices(), 4):
            with suppress(InputError):
                frame = study.task(index).frame
                assert {variable.label for variable in frame.variables} <= set(labels.variables)
                assert {loading.name for loading in frame.loadings} <= set(labels.loadings)
    finally:
        faulthandler.cancel_dump_traceback_later()


@pytest.fixture(params=[200, pytest.param(3000, marks=pytest.mark.slow)])
def seeded(request):
    return settings(
        max_examples=request.param,
        derandomize=True,
        database=None,
        deadline=None,
        suppress_health_check=list(HealthCheck),
    )


def test_damaged_files(seeded, tmp_path):
    @seeded
    @given(damaged_bytes())
    def attempt(data):
        (tmp_path / "study.toml").write_bytes(data)
        read_or_refuse(tmp_path / "study.toml")

    attempt()


def test_damaged_documents(seeded):
    @seeded
    @given(damaged_documents())
    def attempt(document):
        read_or_refuse(document)

    attempt()


def test_odd_overrides(seeded):
    @seeded
    @given(overrides)
    def attempt(overrides):
        read_or_refuse(tomllib.loads(RICH), overrides)

    attempt()
