"""A report as CSV and as text. Users' names stay text in each."""

import csv
import io
from collections.abc import Sequence

from truckdrone.data.files import inert
from truckdrone.studies import comparisons, summary, tables
from truckdrone.studies.summary import Row

#: Of more, the terminal gets only those that show a difference.
_MOST_COMPARISONS = 18


def flat(rows: Sequence[Row]) -> list[Row]:
    """A row per cell, with a column per setting and per further figure of the results."""
    hidden = (
        "settings",
        "stats",
        "trace",
        "contender",
        "best",
        "best found",
        "position",
        "instance_digest",
        "source_digest",
    )
    names = [name for name in (rows[0] if rows else summary.CONTENDER) if name not in hidden]
    names.sort(key=lambda name: name in ("key", "study"))
    extras = dict.fromkeys(k for part in ("settings", "stats") for row in rows for k in row[part])

    def values(row: Row) -> Row:
        """A variant's parameter may be older than our column of that name."""
        own = {
            k: row["settings"][k] for k in ("configuration", "permutation") if k in row["settings"]
        }
        return row["stats"] | row["settings"] | row | own

    return [{name: own.get(name) for name in [*names, *extras]} for own in map(values, rows)]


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


def _aligned(table: tables.Table) -> list[str]:
    widths = [max(map(len, column)) for column in zip(table.header, *table.lines, strict=True)]
    return [
        "  ".join(
            cell.ljust(width) if left else cell.rjust(width)
            for cell, width, left in zip(line, widths, table.left, strict=True)
        )
        for line in (table.header, *table.lines)
    ]


def as_text(rows: Sequence[Row], baseline: str | None = None) -> str:
    wrong = summary.contradictions(rows)
    lines = [tables.WARNING, *(f"- {text}" for text in wrong), ""] if wrong else []
    lines += _aligned(tables.summary_table(rows))
    for title, table in tables.further_tables(rows, baseline).items():
        left_out = []
        if "verdict" in table.header and len(table.lines) > _MOST_COMPARISONS:
            decided = [line for line in table.lines if line[-1] != comparisons.UNDECIDED]
            count, table = len(table.lines) - len(decided), table._replace(lines=decided)
            left_out = [f"{count} show no difference, and only --html lists those."] * (count > 0)
        lines += ["", title, *(_aligned(table) if table.lines else []), *left_out]
    shown = (line.rstrip() for line in (*lines, "", *summary.remarks(rows)))
    # A name must not steer the terminal.
    return "\n".join(
        "".join(c if c.isprintable() else "?" for c in line) for line in shown
    ).rstrip()
