"""Which module may import which. Imports inside functions count as much as those at the top."""

import ast
import re
import subprocess
import sys
from graphlib import TopologicalSorter
from pathlib import Path

import raystudy

ROOT = Path(raystudy.__file__).parent
# Each may import only those before it. docs/development.md lists the folders in this order.
ORDER = [
    *("arrays", "errors", "machine", "caches", "signals"),
    *("polynomial", "sdp", "decomposition", "relaxation", "search", "frame", "certify"),
    *("library", "study", "sweep", "cluster", "sensitivity", "compare", "report", "plot", "api", "cli", "__main__"),
]
TREES = {
    ".".join(path.relative_to(ROOT.parent).with_suffix("").parts).removesuffix(".__init__"): ast.parse(
        path.read_bytes()
    )
    for path in ROOT.rglob("*.py")
}


def imported(node, typing_too=True):
    """The full names of the modules that are imported anywhere under `node`."""
    if isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        assert node.level == 0, "imports are absolute"
        yield from (name if (name := f"{node.module}.{alias.name}") in TREES else node.module for alias in node.names)
    elif typing_too or not (isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"):
        for child in ast.iter_child_nodes(node):
            yield from imported(child, typing_too)


def own_imports(typing_too):
    """The package itself is left out: a module may ask it for the version."""
    return {
        module: {name for name in imported(tree, typing_too) if name.startswith("raystudy.")}
        for module, tree in TREES.items()
        if module != "raystudy"
    }


def test_a_folder_imports_only_from_those_before_it():
    def rank(module):
        return ORDER.index(module.split(".")[1])

    imports = own_imports(typing_too=True)
    assert [(module, name) for module in imports for name in imports[module] if rank(name) > rank(module)] == []


def test_modules_ask_the_package_for_its_version_alone():
    nodes = [node for tree in TREES.values() for node in ast.walk(tree)]
    asked = {node.attr for node in nodes if isinstance(node, ast.Attribute) and ast.unparse(node.value) == "raystudy"}
    taken = {alias.name for node in nodes if getattr(node, "module", None) == "raystudy" for alias in node.names}
    assert (asked | taken) - {name.removeprefix("raystudy.") for name in TREES} == {"__version__"}


def test_no_import_hides_a_cycle():
    imports = own_imports(typing_too=False)
    assert set(TopologicalSorter(imports).static_order()) == imports.keys()


def test_only_cluster_imports_ray_and_the_search_knows_no_solver():
    on_ray = {module for module, tree in TREES.items() if any(name.split(".")[0] == "ray" for name in imported(tree))}
    assert {module.split(".")[1] for module in on_ray} == {"cluster"}
    used = {name for module, names in own_imports(True).items() if "search" in module.split(".")[:2] for name in names}
    outside = {name for name in used if not name.startswith("raystudy.search.")}
    assert outside == {"raystudy.arrays", "raystudy.relaxation.bounds", "raystudy.relaxation.sizes"}


def test_no_module_would_shadow_a_public_function():
    assert [name for name in raystudy.__all__ if f"raystudy.{name}" in TREES] == ["plot"]
    assert all(callable(getattr(raystudy, name)) for name in raystudy.__all__ if name != "plot")


def test_importing_the_package_loads_nothing_heavy():
    code = "import sys, raystudy; print(*{'numpy', 'pydantic', 'rich', 'ray'} & sys.modules.keys())"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout == "\n"


def test_the_page_for_developers_lists_the_folders_in_order():
    page = (ROOT.parent / "docs" / "development.md").read_text("utf-8")
    listed = re.findall(r"^\| `(\w+)/` \|", page, re.MULTILINE)
    assert listed == [name for name in ORDER if (ROOT / name).is_dir()]
