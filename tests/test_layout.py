"""Imports point one way, and the packaging lists every file.

The imports are read from the source, so those inside functions count, and so do strategies/ and problems/, which are
installed under phasesearch but lie beside it.
"""

import ast
import tomllib
from collections import Counter
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
SETUPTOOLS = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["tool"]["setuptools"]

# A part may import itself and the parts on later lines.
LAYERS = [
    ["cli"],
    ["__init__"],
    ["api"],
    ["exporting"],
    ["comparison"],
    ["jobs"],
    ["storage"],
    ["report"],
    ["strategies", "problems"],
    ["hardware"],
    ["search"],
    ["executors"],
    ["bounds"],
    ["convex"],
    ["files"],
    ["verify", "fields"],
    ["problem"],
    ["antenna"],
    ["errors", "process_state"],
]
DEPTH = {part: depth for depth, layer in enumerate(LAYERS) for part in layer}


def installed_files():
    """Each source or data file, with its package."""
    for package, folder in SETUPTOOLS["package-dir"].items():
        for path in sorted((ROOT / folder).rglob("*")):
            inside = path.relative_to(ROOT / folder).parts
            if path.is_file() and not any(name.startswith((".", "__pycache__")) for name in inside):
                yield path, ".".join([package, *inside[:-1]])


def part_of(module):
    """The layer's name for a module of ours; for any other module, its top-level name."""
    top, *inside = module.split(".")
    if top != "phasesearch":
        return top
    return inside[0] if inside and inside[0] in DEPTH else "__init__"


def imported_modules(source, package):
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)


def wrong_imports(source, package, stem):
    own = part_of(f"{package}.{stem}")
    allowed = {own, *(part for part in DEPTH if DEPTH[part] > DEPTH[own])}
    if own == "strategies":  # They see phases and scores, never antennas.
        allowed = {own, "search", "errors", "process_state"}
    return [
        module
        for module in imported_modules(source, package)
        if module.split(".")[0] in {"experiments", "tests", "strategies", "problems"}
        or (module.split(".")[0] == "phasesearch" and part_of(module) not in allowed)
    ]


def test_imports_point_down():
    sources = [(path, package) for path, package in installed_files() if path.suffix == ".py"]
    assert {f"{package}.{path.stem}".split(".")[1] for path, package in sources} == set(DEPTH)
    wrong = {path: wrong_imports(path.read_bytes(), package, path.stem) for path, package in sources}
    assert {path: modules for path, modules in wrong.items() if modules} == {}


@pytest.mark.parametrize(
    ("package", "source"),
    [
        ("phasesearch.antenna", "def f():\n    from phasesearch.files import text"),
        ("phasesearch.convex.solvers", "from ... import search"),
        ("phasesearch.search", "import phasesearch.strategies.tabu"),
        ("phasesearch.strategies", "from phasesearch.problem.mask import Mask"),
        ("phasesearch.problems", "from phasesearch import solve"),
        ("phasesearch.cli", "import experiments.paper"),
    ],
)
def test_an_import_that_points_up_is_caught(package, source):
    assert len(wrong_imports(source, package, "module")) == 1


def modules():
    """Each module's name, package and source."""
    return {
        package if path.stem == "__init__" else f"{package}.{path.stem}": (package, path.read_bytes())
        for path, package in installed_files()
        if path.suffix == ".py"
    }


def test_no_files_import_each_other_in_a_circle():
    ours = modules()
    graph = {
        name: {each if each in ours else each.rpartition(".")[0] for each in imported_modules(source, package)}
        for name, (package, source) in ours.items()
    }
    assert set(TopologicalSorter(graph).static_order()) >= set(ours)


def test_no_two_classes_share_a_name():
    trees = (ast.parse(source) for _, source in modules().values())
    names = Counter(node.name for tree in trees for node in ast.walk(tree) if isinstance(node, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1 and name[0] != "_"] == []


def test_no_prefix_does_the_job_of_a_package():
    prefixes = Counter((path.parent, path.stem.split("_")[0]) for path, _ in installed_files() if path.suffix == ".py")
    assert [prefix for prefix, count in prefixes.items() if count > 3] == []


def test_no_part_has_the_name_of_an_export():
    import phasesearch

    assert not set(DEPTH) & set(phasesearch.__all__)


def test_the_wheel_lists_every_package_and_data_file():
    files = list(installed_files())
    assert {package for _, package in files} == set(SETUPTOOLS["packages"])
    patterns = {package: ["*.py", *SETUPTOOLS["package-data"].get(package, [])] for _, package in files}
    assert [path for path, package in files if not any(map(path.match, patterns[package]))] == []
