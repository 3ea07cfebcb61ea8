"""The notebooks read well as they are committed, and they run, with their answers."""

import re

import pytest
from conftest import ROOT

import truckdrone

nbformat = pytest.importorskip("nbformat")
NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))
each = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)


@each
def test_notebook_is_committed_with_figures_and_without_paths(path):
    cells = nbformat.read(path, 4).cells
    outputs = [output for cell in cells for output in cell.get("outputs", [])]
    assert any("image/png" in output.get("data", {}) for output in outputs)
    texts = [
        output.get("text") or output.get("data", {}).get("text/plain", "") for output in outputs
    ]
    assert not re.search(r"(^|[\s'\"])(/\w+/|[A-Z]:\\)", "\n".join(texts))
    assert "<details>" in cells[-1].source
    assert not any("getsource" in cell.source for cell in cells)


@pytest.mark.notebook
@each
def test_notebook_runs(path, tmp_path):
    from nbclient import NotebookClient

    notebook = nbformat.read(path, 4)
    answers = re.findall(r"```python\n(.*?)```", notebook.cells[-1].source, re.DOTALL)
    notebook.cells += map(nbformat.v4.new_code_cell, answers)
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()
    assert answers and all(
        cell.execution_count for cell in notebook.cells if cell.cell_type == "code"
    )


def test_instances_and_results_show_a_summary(tmp_path):
    (tmp_path / "<b>.csv").write_text("x,y\n0,0\n3,4\n")
    instance = truckdrone.read("tsp", tmp_path / "<b>.csv")
    assert "tsp, &lt;b&gt;.csv" in instance._repr_html_()
    assert "10 (checked)" in truckdrone.solve(instance)._repr_html_()
