"""Sphinx builds the site from the README, the pages in docs/ and the notebooks, as they are."""

import shutil
from pathlib import Path

import truckdrone

project, release = "truckdrone", truckdrone.__version__
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx-mathjax-offline"]
root_doc = "README"
include_patterns = ["README.md", "CHANGELOG.md", "docs/*.md", "notebooks/*.md", "notebooks/*.ipynb"]
exclude_patterns = [".*", "build", "site"]

myst_enable_extensions = ["dollarmath", "html_image"]
myst_heading_anchors = 3
nb_execution_mode = "off"  # they are committed with their output, and `make notebooks` runs them
nb_merge_streams = True
autodoc_member_order, autodoc_typehints = "bysource", "none"
napoleon_use_ivar = True
default_role = "code"

html_theme, html_title = "furo", "truckdrone"
html_show_copyright = html_copy_source = False
html_static_path, html_css_files = ["style"], ["site.css"]

_PROBLEMS = (
    "fstsp tspd pdstsp mfstsp vrpd general-vrpd htdd mvdrp gapdp mdrp mdrp-hc mdrp-obstacles "
    "horsefly tsp"
)
_NOTEBOOKS = sorted((Path(__file__).parents[1] / "notebooks").glob("*.ipynb"))
_SIDEBAR = {
    "Start": "tutorial problems",
    "Using it": (
        "interface formats solvers formulations variants uncertainty fronts workbench studies data "
        "api"
    ),
    "The problems": _PROBLEMS,
    "The course": " ".join(f"../notebooks/{n}" for n in ["README", *(f.stem for f in _NOTEBOOKS)]),
    "Results": "benchmarks reproduction",
    "About": "glossary references architecture contributing ../CHANGELOG",
}


def _reference(name: str) -> str:
    if isinstance(getattr(truckdrone, name), type):
        return f".. autoclass:: truckdrone.{name}{'()' * (name == 'Result')}\n   :members:"
    return f".. autofunction:: truckdrone.{name}"


def _add_directives(app, page: str, source: list[str]) -> None:
    """What only Sphinx understands is added here, so that the pages stay plain Markdown."""
    if page == root_doc:
        for caption, pages in _SIDEBAR.items():
            entries = "\n".join(f"docs/{own}" for own in pages.split())
            source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {caption}\n{entries}\n```\n"
    if page == "docs/api":
        for name in sorted(set(truckdrone.__all__) - {"PALETTE"}, key=str.swapcase):
            source[0] += f"\n```{{eval-rst}}\n{_reference(name)}\n```\n"


def _add_front_page(app, error: Exception | None) -> None:
    if error is None:
        shutil.copy(Path(app.outdir) / f"{root_doc}.html", Path(app.outdir) / "index.html")


def setup(app) -> None:
    app.connect("source-read", _add_directives)
    app.connect("build-finished", _add_front_page)
