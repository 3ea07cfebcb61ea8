"""A report's tables in LaTeX, with the rules of booktabs and the best values in bold."""

from collections.abc import Iterable, Mapping, Sequence

from truckdrone.models.parameters import require_known
from truckdrone.studies import summary, tables
from truckdrone.studies.summary import Row

_ESCAPES = {c: f"\\{c}" for c in "&%$#_{}"} | {"[": "{[}", "]": "{]}", "*": "{*}", "\n": " "}
_ESCAPES |= {"~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "\\": r"\textbackslash{}"}
_ESCAPES |= {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}"}
#: So that a document without booktabs still compiles.
_PLAIN_RULES = "".join(rf"\providecommand\{own}rule{{\hline}}" for own in ("top", "mid", "bottom"))


def _safe(text: str) -> str:
    return "".join(_ESCAPES.get(c, c) for c in text)


def _row(cells: Iterable[str], labels: Mapping[str, str]) -> str:
    def shown(cell: str) -> str:
        text = _safe(labels.get(cell, cell))
        return rf"\textbf{{{text}}}" if isinstance(cell, tables.Best) else text

    return " & ".join(map(shown, cells)) + r" \\"


def as_latex(
    rows: Sequence[Row],
    per_instance: bool = False,
    columns: Sequence[str] | None = None,
    labels: Mapping[str, str] | None = None,
) -> str:
    """`labels` renames columns, ways of solving and other names."""
    labels, head = labels or {}, []
    ways: list[str] = []
    if per_instance:
        ways, table = tables.by_instance(rows, columns)
        width = (len(table.header) - 2) // max(len(ways), 1)
        spans = (rf"\multicolumn{{{width}}}{{c}}{{{_safe(labels.get(w, w))}}}" for w in ways)
        head = [" & ".join(["", "", *spans]) + r" \\"]
    else:
        table = tables.summary_table(rows, columns)
    names = (
        cell for line in table.lines for cell, left in zip(line, table.left, strict=True) if left
    )
    require_known(labels, list(dict.fromkeys([*table.header, *ways, *filter(None, names)])), "name")
    wrong = summary.contradictions(rows)
    lines = [rf"\textbf{{{tables.WARNING}.}} {_safe(text)}\par" for text in wrong]
    alignment = "".join("l" if left else "r" for left in table.left)
    lines += [_PLAIN_RULES + "%", rf"\begin{{tabular}}{{{alignment}}}", r"\toprule", *head]
    lines += [_row(table.header, labels), r"\midrule", *(_row(own, labels) for own in table.lines)]
    return "\n".join([*lines, r"\bottomrule", r"\end{tabular}", ""])
