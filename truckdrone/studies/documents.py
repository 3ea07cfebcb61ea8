"""A report as text, LaTeX, HTML and CSV. Users' names stay text in each."""

import base64
import csv
import io
import json
from collections.abc import Iterable, Sequence
from html import escape
from typing import Any

from truckdrone.data.files import inert
from truckdrone.studies import summary
from truckdrone.studies.summary import Row

_WARNING = "WARNING: proven optima disagree"
_LEGEND = (
    "above best: over the reference value, or else the best plan of any cell on that instance. "
    "gap: from a cell's bound to its plan. LP gap: from the relaxation to that best. "
    "primal integral: the relative distance from that best, summed over the seconds. "
    f"sgm: geometric mean with a shift of {summary.SHIFT:g} s; a failure counts at its limit."
)
_LATEX = {c: f"\\{c}" for c in "&%$#_{}"} | {"[": "{[}", "]": "{]}", "*": "{*}", "\n": " "}
_LATEX |= {"~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "\\": r"\textbackslash{}"}
_LATEX |= {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}"}
_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; margin: 2em auto; max-width: 78em; padding: 0 1em; }
.wide { overflow-x: auto; } img { max-width: 100%; } .note { color: #555; font-size: 13px; }
table { font-size: 13px; border-collapse: collapse; font-variant-numeric: tabular-nums; }
th { border-bottom: 2px solid #333; vertical-align: bottom; } td { white-space: nowrap; }
th, td { padding: 0.25em 0.5em; text-align: right; } .label { text-align: left; }
tbody tr:nth-child(even) { background: #f3f3f3; }
.warning { border: 2px solid #D55E00; background: #fdf0e8; padding: 0 1em; }
"""


def flat(rows: Sequence[Row]) -> list[Row]:
    """A row per cell, with a column per setting and per further figure of the results."""
    hidden = (
        "settings",
        "stats",
        "trace",
        "contender",
        "best",
        "position",
        "instance_digest",
        "source_digest",
    )
    names = [name for name in (rows[0] if rows else summary.CONTENDER) if name not in hidden]
    names.sort(key=lambda name: name in ("key", "study"))
    extras = dict.fromkeys(k for part in ("settings", "stats") for row in rows for k in row[part])
    return [
        {name: (row["stats"] | row["settings"] | row).get(name) for name in [*names, *extras]}
        for row in rows
    ]


def as_csv(rows: Sequence[Row]) -> str:
    cells, text = flat(rows), io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    least = [
        "instance",
        "method",
        "formulation",
        "solver",
        "seed",
        "status",
        "objective",
        "bound",
        "seconds",
    ]
    writer.writerow(cells[0] if cells else least)
    writer.writerows(map(inert, cell.values()) for cell in cells)
    return text.getvalue()


def _remarks(rows: Sequence[Row]) -> list[str]:
    return summary.mixed_algorithms(rows) + summary.reasons(rows)


def as_text(rows: Sequence[Row]) -> str:
    header, lines, labels = summary.as_text(summary.summarise(rows))
    widths = [max(map(len, column)) for column in zip(header, *lines, strict=True)]
    table = [
        "  ".join(
            cell.ljust(w) if k < labels else cell.rjust(w)
            for k, (cell, w) in enumerate(zip(line, widths, strict=True))
        )
        for line in (header, *lines)
    ]
    wrong = summary.contradictions(rows)
    top = [_WARNING, *(f"- {text}" for text in wrong), ""] if wrong else []
    shown = (line.rstrip() for line in (*top, *table, "", *_remarks(rows)))
    # A name must not steer the terminal.
    return "\n".join(
        "".join(c if c.isprintable() else "?" for c in line) for line in shown
    ).rstrip()


def _safe(text: str) -> str:
    return "".join(_LATEX.get(c, c) for c in text)


def _latex_row(cells: Iterable[str]) -> str:
    return " & ".join(map(_safe, cells)) + r" \\"


def _tabular(rows: Sequence[Row], columns: str, head: list[str], lines: list[list[str]]) -> str:
    """It needs no package."""
    top = [rf"\textbf{{{_WARNING}.}} {_safe(text)}\par" for text in summary.contradictions(rows)]
    body = [r"\hline", *head, r"\hline", *map(_latex_row, lines), r"\hline"]
    return "\n".join([*top, rf"\begin{{tabular}}{{{columns}}}", *body, r"\end{tabular}", ""])


def as_latex(rows: Sequence[Row]) -> str:
    header, lines, labels = summary.as_text(summary.summarise(rows))
    return _tabular(rows, "l" * labels + "r" * (len(header) - labels), [_latex_row(header)], lines)


def as_latex_by_instance(rows: Sequence[Row]) -> str:
    ways, lines = summary.by_instance(rows)
    groups = " & ".join(rf"\multicolumn{{3}}{{c}}{{{_safe(way)}}}" for way in ways)
    names = _latex_row(["instance", "best", *["objective", "gap %", "s"] * len(ways)])
    return _tabular(rows, "lr" + "rrr" * len(ways), [rf" & & {groups} \\", names], lines)


def _items(texts: Iterable[str]) -> str:
    return "<ul>" + "".join(f"<li>{escape(text)}</li>" for text in texts) + "</ul>"


def html_summary(rows: Sequence[Row]) -> str:
    header, lines, labels = summary.as_text(summary.summarise(rows))

    def tags(tag: str, line: Sequence[str]) -> str:
        kinds = [' class="label"'] * labels + [""] * len(line)
        return (
            "<tr>"
            + "".join(f"<{tag}{k}>{escape(c)}</{tag}>" for c, k in zip(line, kinds, strict=False))
            + "</tr>"
        )

    wrong = summary.contradictions(rows)
    parts = [f'<div class="warning"><h2>{_WARNING}</h2>{_items(wrong)}</div>'] if wrong else []
    body = "\n".join(tags("td", line) for line in lines)
    table = f"<table><thead>{tags('th', header)}</thead><tbody>{body}</tbody></table>"
    parts.append(f'<div class="wide">{table}</div>')
    return "\n".join([*parts, _items(_remarks(rows))])


def as_html(rows: Sequence[Row], title: str) -> str:
    from truckdrone.studies.charts import charts

    parts = [
        f"<h1>{escape(title)}</h1>",
        html_summary(rows),
        f'<p class="note">{escape(_LEGEND)}</p>',
    ]
    for name, figure in charts(rows).items():
        image = io.BytesIO()
        figure.savefig(image, format="svg", metadata=dict.fromkeys(["Creator", "Date"]))
        source = f"data:image/svg+xml;base64,{base64.b64encode(image.getvalue()).decode()}"
        parts.append(f'<h2>{escape(name)}</h2><img alt="{escape(name)}" src="{source}">')
    machines: dict[Any, Any] = dict.fromkeys(
        (row["cpu"], row["versions"]) for row in rows if row["cpu"]
    )
    described = (
        f"{cpu}: " + ", ".join(f"{k} {v}" for k, v in json.loads(versions).items())
        for cpu, versions in machines
    )
    parts.append(f"<h2>Machines</h2>{_items(described)}")
    head = f'<meta charset="utf-8"><title>{escape(title)}</title><style>{_STYLE}</style>'
    return (
        f'<!DOCTYPE html>\n<html lang="en"><head>{head}</head><body>\n'
        + "\n".join(parts)
        + "\n</body></html>\n"
    )
