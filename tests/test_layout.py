"""Which parts of the code may import which."""

import ast

import networkx
from conftest import ROOT

from truckdrone.catalogue import PROBLEMS

BELOW = {
    "models": set(),
    "data": {"models"},
    "formulations": {"models"},
    "solvers_config": {"models"},
    "drivers": {"models", "formulations", "solvers_config"},
}
PROBLEM_FOLDERS = {name.replace("-", "_") for name in PROBLEMS}
#: A problem's instance and checker may extend those of the problems that it generalises.
EXTENDS = {
    "tspd": {"fstsp"},
    "mdrp_hc": {"mdrp"},
    "horsefly": {"mdrp"},
    "mdrp_obstacles": {"mdrp"},
}


def source_files():
    """By module name, without the leading `truckdrone`."""
    for top in (*BELOW, "truckdrone"):
        for path in (ROOT / top).rglob("*.py"):
            parts = path.relative_to(ROOT).with_suffix("").parts
            parts = [part for part in parts if part not in ("truckdrone", "__init__")]
            if top != "truckdrone" or not BELOW.keys() & set(parts[:1]):
                yield ".".join(parts), path


FILES = dict(source_files())


def imported_by(path):
    """Every import counts, also one inside a function; but not those for type checkers alone."""
    tree = ast.parse(path.read_text("utf-8"))
    tree.body = [own for own in tree.body if not isinstance(own, ast.If)]
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            for alias in node.names:
                whole = f"{node.module}.{alias.name}"
                yield whole if whole.removeprefix("truckdrone.") in FILES else node.module


IMPORTS = [(module, name) for module, path in FILES.items() for name in imported_by(path)]
OWN_IMPORTS = [
    (module, name.removeprefix("truckdrone."))
    for module, name in IMPORTS
    if name.startswith("truckdrone.")
]


def between_folders(layer):
    """(importing folder, imported folder, importing module) within one layer."""
    for module, target in OWN_IMPORTS:
        source, imported = f"{module}.".split("."), f"{target}.".split(".")
        if source[0] == imported[0] == layer and source[1] != imported[1]:
            yield source[1], imported[1], module


def test_imports_run_one_way():
    for module, target in OWN_IMPORTS:
        layer = module.partition(".")[0]
        if layer in BELOW:
            assert target.partition(".")[0] in BELOW[layer] | {layer}, module
    for module, name in IMPORTS:
        assert not (module.startswith(("models", "data")) and name.startswith("pyomo")), module


def test_no_driver_imports_from_a_problems_folder():
    crossings = list(between_folders("drivers"))
    assert crossings
    assert [crossing for crossing in crossings if crossing[1] in PROBLEM_FOLDERS] == []


def test_a_problems_model_imports_only_those_that_it_extends():
    for source, target, module in between_folders("models"):
        assert target not in PROBLEM_FOLDERS - EXTENDS.get(source, set()), module


def test_there_are_no_import_cycles():
    assert list(networkx.simple_cycles(networkx.DiGraph(OWN_IMPORTS))) == []
