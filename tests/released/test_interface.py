"""Every name that release 0.1 documented imports from where it did, and takes the same calls."""

import inspect
import json
import re
from importlib import import_module
from pathlib import Path

import pytest

import lshaped
from lshaped.cli import main
from tests.support.processes import ROOT

# In a list of parameters, * marks one that is keyword-only.
RELEASED = json.loads((Path(__file__).parent / "interface.json").read_text())
ADDED = {
    "Multistage",
    "Policy",
    "load_policy",
    "plot_fan",
    "RiskMeasure",
    "Solution",
    "check_cuts",
    "from_linopy",
    "from_pyomo",
    "read_extensive",
    "read_scenarios",
    "solution",
}


def parameters_of(function):
    marks = {inspect.Parameter.KEYWORD_ONLY: "*", inspect.Parameter.VAR_KEYWORD: "**"}
    return [
        marks.get(each.kind, "")
        + each.name
        + ("" if each.default is each.empty else f"={each.default!r}".replace(" ", ""))
        for each in inspect.signature(function).parameters.values()
    ]


def positional(parameters):
    return [each for each in parameters if not each.startswith("*")]


@pytest.mark.parametrize("name", RELEASED["names"])
def test_a_released_name_takes_the_same_calls(name):
    module, _, attribute = name.rpartition(".")
    then, now = RELEASED["names"][name], getattr(import_module(module), attribute)
    if "parameters" in then:
        old, new = then["parameters"].split(), parameters_of(now)
        assert positional(new)[: len(positional(old))] == positional(old)
        assert {each.lstrip("*") for each in old} <= {each.lstrip("*") for each in new}
        assert all("=" in each or each.startswith("**") for each in set(new) - set(old))
    if "attributes" in then:
        fields = {field for base in now.__mro__ for field in inspect.get_annotations(base)}
        assert set(then["attributes"].split()) <= fields | set(dir(now))


@pytest.mark.parametrize("command", RELEASED["flags"])
def test_a_released_command_keeps_its_flags(command, capsys):
    with pytest.raises(SystemExit):
        main([command, "--help"])
    offered = re.findall(r"(?<![\w-])--?[a-z][a-z-]*", capsys.readouterr().out)
    assert set(RELEASED["flags"][command].split()) <= set(offered)


def test_the_package_exports_the_released_names_and_few_more():
    released = {name.split(".")[1] for name in RELEASED["names"] if name.startswith("lshaped.")}
    assert sorted(lshaped.__all__) == sorted(released - {"steps"} | ADDED)


@pytest.mark.parametrize("name", lshaped.__all__)
def test_a_public_name_loads_and_is_documented(name):
    assert getattr(lshaped, name).__name__ == name
    assert re.search(rf"\b{name}\b", (ROOT / "docs/reference/interface.md").read_text("utf-8"))


def test_the_errors_keep_their_bases():
    assert issubclass(lshaped.BackendUnavailableError, lshaped.InputError)
    assert issubclass(lshaped.InputError, ValueError)
