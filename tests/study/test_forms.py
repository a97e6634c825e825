"""Files as people save and type them give the clean file's cases, or a message that names the cause."""

import codecs
import re
import tomllib
import unicodedata

import numpy as np
import pytest

from raystudy.errors import InputError
from raystudy.study.load import load_study, parse_study
from raystudy.study.schema import ENTRIES, SETTINGS
from tests.study.samples import CANTILEVER, ROOT, STUDIES, TEMPLATES, edited, line_of, write

OUR_KEYS = {name for model in (*ENTRIES.values(), *SETTINGS.values()) for name in model.model_fields}
OUR_TABLES = "materials|sections|nodes|supports|members|loads|combinations|problem|partitions|relaxation|sweep"
KEYWORDS = "pinned|clamped|roller|rz|x|compliance|weight|nmt|standard|none|contiguous|symmetric|full|tube|i"
NUMBER = r"(?<=[ \[])(-?\d+(?:\.\d+)?(?:e-?\d+)?)(?=[,\]\n]| [ }#])"


def shouted(text):
    users_axes = set(tomllib.loads(text).get("sweep", ()))
    text = re.sub(rf'(^\[|")({OUR_TABLES})(?=[.\]])', lambda m: m[0].upper(), text, flags=re.MULTILINE)
    text = re.sub(rf"\b({'|'.join(OUR_KEYS - users_axes)})(?= =)", lambda m: m[0].title(), text)
    return re.sub(f'"({KEYWORDS})"', lambda m: m[0].upper(), text)


FORMS = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16-be": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "utf-16 unmarked": lambda text: text.encode("utf-16-le"),
    "utf-32": lambda text: text.encode("utf-32"),
    "code page": lambda text: f"# Träger, 5 €\n{text}".encode("cp1252", "replace"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "no-break spaces": lambda text: text.replace(" = ", "\u00a0=\u00a0").encode(),
    "wide letters": lambda text: text.replace("young", '"ｙｏｕｎｇ"').replace("pinned", "ｐｉｎｎｅｄ").encode(),
    "letter case": lambda text: shouted(text).encode(),
    "integers": lambda text: re.sub(r"(\d)\.0\b", r"\1", text).encode(),
    "quoted numbers": lambda text: re.sub(NUMBER, r'"\1"', text).encode(),
}


def meaning(study):
    """The axes, the warnings and some cases along the whole sweep."""
    indices = list(study.indices())
    axes = [(axis.name, repr(axis.coordinates)) for axis in study.axes]
    return axes, study.warnings, [study.task(index) for index in indices[:: 1 + len(indices) // 7]]


def test_each_form_changes_the_file():
    text = (ROOT / "studies" / "quick.toml").read_text(encoding="utf-8")
    assert len({text.encode(), *(save(text) for save in FORMS.values())}) == len(FORMS) + 1


@pytest.mark.parametrize("path", [*STUDIES, *TEMPLATES], ids=lambda path: path.stem)
def test_a_resaved_example_has_the_same_cases(path, tmp_path):
    text, clean = path.read_text(encoding="utf-8"), meaning(load_study(path))
    assert not clean[1]
    copy = tmp_path / "my frames (é)" / "a study.toml"
    copy.parent.mkdir()
    for form, save in FORMS.items():
        copy.write_bytes(save(text))
        assert meaning(load_study(copy)) == clean, form


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252", "utf-16"])
def test_names_keep_accents_spaces_dots_and_case(encoding, tmp_path):
    text = edited(CANTILEVER, ("members.arm", 'members."Träger 1.Ö"'), ('group = "all"\n', ""), ("push", '"a.b"'))
    path = tmp_path / "study.toml"
    path.write_bytes(text.encode(encoding))
    study = load_study(path, ['LOADS."a.b".FY=-5'])
    assert study.labels().variables == ("Träger 1.Ö",)
    assert study.base_task().frame.loads[0].force == (0, -5, 0)
    assert any("Windows-1252" in warning for warning in study.warnings) == (encoding == "cp1252")


def test_an_accent_matches_however_it_is_encoded():
    composed, decomposed = (unicodedata.normalize(form, '"béton"') for form in ("NFC", "NFD"))
    text = edited(CANTILEVER, ("materials.steel", f"materials.{composed}"), ('"steel"', decomposed))
    assert parse_study(text).base_task() == parse_study(CANTILEVER).base_task()


def test_names_that_differ_in_case_are_different_names():
    frame = parse_study(edited(CANTILEVER, ("wall", "a"), ("tip", "A"))).base_task().frame
    assert [node.name for node in frame.nodes] == ["a", "A"]


def test_numbered_nodes():
    quoted = edited(CANTILEVER, ("wall", "1"), ("tip", "2"))
    bare = edited(quoted, ('"1"', "1"), ('"2"', "2"))
    assert "nodes = [1, 2]" in bare
    assert parse_study(bare).base_task() == parse_study(quoted).base_task()


def test_a_dict_is_read_as_its_file(tmp_path):
    document = tomllib.loads(CANTILEVER)
    document["nodes"] = {"wall": (0, 0), "tip": np.array([2.0, 0.0])}
    document["sweep"] = {'the "load"\n'.strip(): {"key": "loads.push.fy", "values": np.array([-3.0, -4.0])}}
    document["relaxation"] = {"order": None}
    study = load_study(document)
    assert study.task((0,)) == parse_study(CANTILEVER).base_task()
    assert meaning(load_study(write(tmp_path, study.text))) == meaning(study)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("density = 1.0", "density = 7,85", "decimal comma"),
        ("density = 1.0", 'density = "7,85"', "decimal comma"),
        ("tip = [2.0, 0.0]", "tip = [1,5, 2]", "decimal comma"),
        ("tip = [2.0, 0.0]", "tip = [1,5,2]", "decimal comma"),
        ("tip = [2.0, 0.0]", "tip = [1,05, 2]", "decimal comma"),
        ("tip = [2.0, 0.0]", "tip = [1,5; 2]", "decimal comma"),
        ("inertia = [0.0, 1.0, 0.0]", "inertia = [0, 0,5]", "decimal comma"),
        ("[mat", 'sweep.a = { key = "loads.push.fy", values = [0,5, 1,5] }\n[mat', "decimal comma"),
        ("young = 200.0", "young = 210 000", "thousands separator"),
        ("young = 200.0", "young = 210 GPa", "no units"),
        ("young = 200.0", "young = 2.1*10^8", "formula"),
        ("density = 1.0", "density = .5", "0.5"),
        ("fy = -3.0", "fy = −3.0", "minus sign"),
        ("fy = -3.0", "fy = \u200b-3.0", "ZERO WIDTH SPACE"),
        ("[materials.steel]", "```toml\n[materials.steel]", "Markdown"),
        ('material = "steel"', "material = “steel”", "curly quotes"),
        ('material = "steel"', "material = steel", "needs quotes"),
        ("[members.arm]", "[members.träger]", "in quotes"),
        ("[members.arm]", "[members.left arm]", "name with spaces in quotes"),
        ("tip = [2.0, 0.0]", "1.5 = [2.0, 0.0]", "dot needs quotes"),
        ("tip = [2.0, 0.0]", "wall = [2.0, 0.0]", "twice"),
        ("tip = [2.0, 0.0]", "tip = (2.0, 0.0)", "square brackets"),
    ],
)
def test_what_is_ambiguous_or_not_toml_names_its_cause(old, new, words):
    text = edited(CANTILEVER, (old, new))
    with pytest.raises(InputError, match=f"line {line_of(text, new)}: .*{words}"):
        parse_study(text)


def test_lists_without_spaces_are_not_taken_for_decimals():
    text = (
        edited(CANTILEVER, ("[2.0, 0.0]", "[2,0]")) + '[sweep]\na = { key = "loads.push.fy", values = [1,2,3,\n4,5] }'
    )
    assert parse_study(text).axes[0].coordinates == (1, 2, 3, 4, 5)
