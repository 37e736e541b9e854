"""pyproject.toml is the one list of dependencies; the other files must follow it."""

import ast
import re
import subprocess
import sys
import tomllib
from importlib.metadata import packages_distributions

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.specifiers import SpecifierSet
from packaging.utils import canonicalize_name

from refugia import papers
from refugia.compendium import folders

TOP = folders.checkout()
PROJECT = tomllib.loads((TOP / "pyproject.toml").read_text())["project"]
EXTRAS = PROJECT["optional-dependencies"]
CONDA_NAMES = {
    "heyoka": "heyoka.py",
    "jupyter-client": "jupyter_client",
    "matplotlib": "matplotlib-base",
}


def required(*extras):
    lines = PROJECT["dependencies"] + [line for extra in extras for line in EXTRAS[extra]]
    return [need for need in map(Requirement, lines) if need.name != "refugia"]


def test_environment_yml_is_in_step():
    environment = yaml.safe_load((TOP / "environment.yml").read_text())
    *packages, from_pip = environment["dependencies"]
    assert from_pip["pip"].pop() == "--editable ."
    python, *packages = packages
    assert re.fullmatch(r"python=(3\.\d+)", python)[1] in SpecifierSet(PROJECT["requires-python"])
    listed = {need.name: need.specifier for need in map(Requirement, packages + from_pip["pip"])}
    del listed["make"], listed["pip"]
    wanted = {CONDA_NAMES.get(n.name, n.name): n.specifier for n in required("sbml", "dask")}
    assert listed == wanted
    assert environment["channels"][0] == "conda-forge"


def test_the_lock_file_pins_every_dependency_and_names_no_place():
    lines = (TOP / "requirements.lock").read_text().splitlines()
    assert not [line for line in lines if re.search(r"[/@]|^-", line)]
    pins = [Requirement(line) for line in lines if not line.startswith("#")]
    assert {clause.operator for pin in pins for clause in pin.specifier} == {"=="}
    for need in required(*EXTRAS):
        own = [pin for pin in pins if canonicalize_name(pin.name) == canonicalize_name(need.name)]
        assert own, f"{need.name} is not locked: run `make lock`"
        assert any(clause.version in need.specifier for pin in own for clause in pin.specifier)


def test_every_package_that_the_library_imports_is_declared():
    declared = {canonicalize_name(need.name) for need in required("sbml", "dask", "cvc5")}
    providers = packages_distributions()
    for path in (TOP / "src").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_bytes())):
            names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
            names += [node.module] if isinstance(node, ast.ImportFrom) and not node.level else []
            for top in {name.split(".")[0] for name in names} - sys.stdlib_module_names:
                packages = {canonicalize_name(name) for name in providers.get(top, [top])}
                assert top == "refugia" or packages & declared, f"{path.name} imports {top}"


@pytest.mark.parametrize(
    ("system", "machine", "wanted"),
    [("linux", "x86_64", True), ("linux", "aarch64", False), ("darwin", "x86_64", False)],
)
def test_heyoka_is_asked_for_only_where_it_has_wheels(system, machine, wanted):
    platform = {"sys_platform": system, "platform_machine": machine, "python_version": "3.11"}
    asked = [n for n in required() if n.name == "heyoka" and n.marker.evaluate(platform)]
    assert len(asked) == wanted
    assert not any("7.15.0" in need.specifier for need in asked)


def test_the_workflow_follows_its_schema_and_covers_three_systems():
    workflow = TOP / ".github" / "workflows" / "test.yml"
    check = [sys.executable, "-m", "check_jsonschema", "--builtin-schema", "github-workflows"]
    run = subprocess.run([*check, workflow], capture_output=True, text=True)
    assert run.returncode == 0, run.stdout + run.stderr
    jobs = yaml.safe_load(workflow.read_text())["jobs"]
    assert {"run": "bash .ci/run test"} in jobs["test"]["steps"]
    lanes = re.search(r"parts=\(test (.*)\)", (TOP / ".ci" / "run").read_text())[1].split()
    assert re.findall(r"\.ci/run (\w+)", workflow.read_text()) == ["test", *lanes]
    systems = jobs["laptops"]["strategy"]["matrix"]["os"]
    assert {system.split("-")[0] for system in systems} == {"macos", "windows"}


def test_citation_cff_cites_the_papers_as_their_models_do():
    citation = yaml.safe_load((TOP / "CITATION.cff").read_text())
    assert (citation["version"], citation["license"]) == (PROJECT["version"], PROJECT["license"])
    cited = [papers.load(key).citation for key in papers.keys()]  # noqa: SIM118
    assert len(citation["references"]) >= 5
    for reference in citation["references"]:
        [text] = [text for text in cited if reference["title"] in text]
        assert reference.get("doi", "") in text
        assert f"({reference['year']})" in text
