"""The manual's Python examples run, and its links lead somewhere."""

import inspect
import re

import pytest
from conftest import ROOT

import truckdrone
from truckdrone.catalogue import PROBLEMS

pytestmark = pytest.mark.quick

PAGES = [
    ROOT / "README.md",
    ROOT / "CHANGELOG.md",
    ROOT / "notebooks/README.md",
    *sorted((ROOT / "docs").glob("*.md")),
]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_page(page, tmp_path, monkeypatch):
    text = page.read_text("utf-8")
    for target in re.findall(r"\]\(([\w./-]+)[#)]", text):
        assert (page.parent / target).exists(), target
    monkeypatch.chdir(tmp_path)
    for example in re.findall(r"```python\n(.*?)```", text, re.DOTALL):
        exec(example, {})


def test_readme_names_the_whole_catalogue():
    readme = PAGES[0].read_text("utf-8")
    for name, problem in PROBLEMS.items():
        for word in (name, *problem.methods, *problem.formulations):
            assert f"`{word}`" in readme


def test_docstrings_explain_every_public_argument():
    public = [getattr(truckdrone, name) for name in truckdrone.__all__ if name[0].islower()]
    for kind in truckdrone.Result, truckdrone.Session, truckdrone.Study:
        public += [kind, *(own for name, own in vars(kind).items() if name[0] != "_")]
    for own in filter(callable, public):
        for argument in inspect.signature(own).parameters.keys() - {"self"}:
            assert re.search(rf"\b{argument}[:`]", own.__doc__), (own, argument)
