"""The manual's Python examples run, and its links lead somewhere."""

import re

import pytest
from conftest import ROOT

from truckdrone.catalogue import PROBLEMS

pytestmark = pytest.mark.quick

PAGES = [ROOT / "README.md", ROOT / "notebooks/README.md", *sorted((ROOT / "docs").glob("*.md"))]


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
