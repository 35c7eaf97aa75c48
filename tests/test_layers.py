"""Imports run one way, from the command and the front ends down to the model."""

import ast

import pytest

from tests.support.processes import ROOT

# A part imports only those on later lines. Parts that share a line are independent.
LAYERS = [
    {"__main__"},
    {"cli"},
    {"__init__", "cuts", "steps", "stopping"},  # the public names
    {"analysis"},
    {"modelling"},
    {"smps"},
    {"solving"},
    {"routes"},
    {"cutting"},
    {"recourse"},
    {"backends", "kernels"},
    {"model"},
    {"support"},
]
DEPTH = {part: depth for depth, layer in enumerate(LAYERS) for part in layer}
PACKAGE = ROOT / "lshaped"


def imports_of(source, package):
    """Every dotted name that the source imports, also inside a function or for types alone."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            parents = package[: len(package) - node.level + 1] if node.level else []
            module = ".".join([*parents, *filter(None, [node.module])])
            yield from (f"{module}.{alias.name}" for alias in node.names)


def imports_in(path):
    return imports_of(path.read_text(encoding="utf-8"), path.relative_to(ROOT).parts[:-1])


def upward(part, names):
    inside = [[*name.split("."), ""][1] for name in names if name.split(".")[0] == "lshaped"]
    others = {name if name in DEPTH else "__init__" for name in inside} - {part}
    return sorted(other for other in others if DEPTH[other] <= DEPTH[part])


def parts():
    paths = [*PACKAGE.glob("*.py"), *(path.parent for path in PACKAGE.glob("*/__init__.py"))]
    return sorted(paths)


@pytest.mark.parametrize("part", parts(), ids=lambda path: path.stem)
def test_a_part_imports_only_those_below_it(part):
    assert part.stem in DEPTH, "give the new part a line in LAYERS"
    files = sorted(part.rglob("*.py")) if part.is_dir() else [part]
    faults = {str(file.relative_to(ROOT)): upward(part.stem, imports_in(file)) for file in files}
    assert not {file: names for file, names in faults.items() if names}


@pytest.mark.parametrize(
    ("source", "found"),
    [
        ("from lshaped.model.data import Array", []),
        ("from . import cuts", []),
        ("def late():\n    from lshaped.solving.solve import solve", ["solving"]),
        ("from ..routes import cuts", ["routes"]),
        ("from lshaped import kernels, solve", ["__init__"]),
        ("import lshaped.cli", ["cli"]),
    ],
)
def test_each_form_of_import_is_seen(source, found):
    assert upward("cutting", imports_of(source, ("lshaped", "cutting"))) == found


@pytest.mark.parametrize(
    ("package", "above"),
    [("lshaped", {"generators", "experiments", "tests"}), ("generators", {"experiments", "tests"})],
)
def test_a_package_knows_none_above_it(package, above):
    for path in (ROOT / package).rglob("*.py"):
        assert not above & {name.split(".")[0] for name in imports_in(path)}, path


def test_few_modules_lie_loose():
    assert len(list(PACKAGE.glob("*.py"))) <= 6
