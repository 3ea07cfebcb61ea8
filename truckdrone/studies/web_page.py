"""A report as one self-contained page of HTML."""

import base64
import io
import json
from collections.abc import Iterable, Sequence
from html import escape
from typing import Any

from truckdrone.studies import comparisons, summary, tables
from truckdrone.studies.summary import Row

_LEGEND = (
    "above best: over the reference value, or else the best plan of any cell on that instance. "
    "gap: from a cell's bound to its plan. LP gap, root gap: from the relaxation, and from the "
    "bound at the root, to that best. "
    "primal integral: the relative distance from that best, summed over the seconds. "
    f"sgm: geometric mean with a shift of {summary.SHIFT:g} s; a failure counts at its limit. "
    "spread: among the seeds and permutations of an instance, the largest over the smallest; for "
    "the objective, their difference. "
    f"ratio: a geometric mean, with its {1 - comparisons.LEVEL:.0%} confidence interval; below 1, "
    "the way is better than the one that it is set against. p: of Wilcoxon's signed-rank test; "
    "adjusted for the number of lines after Benjamini and Hochberg. Click a heading to sort."
)
_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; margin: 2em auto; max-width: 78em; padding: 0 1em; }
.wide { overflow: auto; max-height: 40em; } img { max-width: 100%; }
.note { color: #555; font-size: 13px; } thead { position: sticky; top: 0; background: white; }
table { font-size: 13px; border-collapse: collapse; font-variant-numeric: tabular-nums; }
th { border-bottom: 2px solid #333; vertical-align: bottom; } td { white-space: nowrap; }
th, td { padding: 0.25em 0.5em; text-align: right; } .label { text-align: left; }
th[colspan] { text-align: center; border: 0; border-left: 1px solid #bbb; }
thead tr:last-child th { cursor: pointer; } tbody tr:nth-child(even) { background: #f3f3f3; }
[aria-sort=ascending]::after { content: " ▲"; } [aria-sort=descending]::after { content: " ▼"; }
.warning { border: 2px solid #D55E00; background: #fdf0e8; padding: 0 1em; }
"""
_SORTING = """
for (const heading of document.querySelectorAll("thead tr:last-child th")) heading.onclick = () => {
  const sign = heading.ariaSort === "ascending" ? -1 : 1;
  const body = heading.closest("table").tBodies[0];
  for (const other of heading.parentNode.cells) other.ariaSort = null;
  heading.ariaSort = sign > 0 ? "ascending" : "descending";
  const text = row => row.cells[heading.cellIndex].textContent;
  const order = (a, b) => isNaN(a - b) ? a.localeCompare(b, "en", {numeric: true}) : a - b;
  const emptyLast = (a, b) => !a - !b || sign * order(a, b);
  for (const row of [...body.rows].sort((a, b) => emptyLast(text(a), text(b)))) body.append(row);
};
"""


def _items(texts: Iterable[str]) -> str:
    return "<ul>" + "".join(f"<li>{escape(text)}</li>" for text in texts) + "</ul>"


def _drawn(table: tables.Table, above: str = "") -> str:
    def row(tag: str, line: Sequence[str]) -> str:
        kinds = (' class="label"' * left for left in table.left)
        texts = (f"<b>{escape(c)}</b>" if isinstance(c, tables.Best) else escape(c) for c in line)
        cells = (f"<{tag}{kind}>{text}</{tag}>" for kind, text in zip(kinds, texts, strict=True))
        return f"<tr>{''.join(cells)}</tr>"

    head, body = above + row("th", table.header), "\n".join(row("td", own) for own in table.lines)
    return f'<div class="wide"><table><thead>{head}</thead><tbody>{body}</tbody></table></div>'


def html_summary(rows: Sequence[Row]) -> str:
    wrong = summary.contradictions(rows)
    top = f'<div class="warning"><h2>{tables.WARNING}</h2>{_items(wrong)}</div>\n' * bool(wrong)
    return f"{top}{_drawn(tables.summary_table(rows))}\n{_items(summary.remarks(rows))}"


def _by_instance(rows: Sequence[Row]) -> str:
    columns = ["objective", "gap %", "s", *["nodes"] * any(row["nodes"] for row in rows)]
    ways, table = tables.by_instance(rows, columns)
    spans = "".join(f'<th colspan="{len(columns)}">{escape(way)}</th>' for way in ways)
    return _drawn(table, f"<tr><td></td><td></td>{spans}</tr>")


def as_html(rows: Sequence[Row], title: str, baseline: str | None = None) -> str:
    from truckdrone.studies.charts import charts

    parts = [f"<h1>{escape(title)}</h1>", html_summary(rows)]
    for name, table in tables.further_tables(rows, baseline).items():
        parts.append(f"<h2>{name}</h2>{_drawn(table)}")
    parts.append(f'<p class="note">{escape(_LEGEND)}</p>')
    for name, figure in charts(rows).items():
        image = io.BytesIO()
        figure.savefig(image, format="svg", metadata=dict.fromkeys(["Creator", "Date"]))
        source = f"data:image/svg+xml;base64,{base64.b64encode(image.getvalue()).decode()}"
        parts.append(f'<h2>{escape(name)}</h2><img alt="{escape(name)}" src="{source}">')
    parts.append(f"<h2>By instance</h2>{_by_instance(rows)}")
    machines: dict[Any, Any] = dict.fromkeys(
        (row["cpu"], row["versions"]) for row in rows if row["cpu"]
    )
    described = (
        f"{cpu}: " + ", ".join(f"{k} {v}" for k, v in json.loads(versions).items())
        for cpu, versions in machines
    )
    parts.append(f"<h2>Machines</h2>{_items(described)}<script>{_SORTING}</script>")
    head = f'<meta charset="utf-8"><title>{escape(title)}</title><style>{_STYLE}</style>'
    return (
        f'<!DOCTYPE html>\n<html lang="en"><head>{head}</head><body>\n'
        + "\n".join(parts)
        + "\n</body></html>\n"
    )
