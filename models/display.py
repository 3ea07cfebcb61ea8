"""Values in the forms in which users see them: text, tables for Jupyter, and JSON."""

from collections.abc import Mapping
from html import escape
from typing import Any

import msgspec


def settings_text(values: Mapping[str, Any]) -> str:
    def shown(value: Any) -> str:
        if isinstance(value, bool):
            return "yes" if value else "no"
        return f"{value:g}" if isinstance(value, float) else getattr(value, "__name__", str(value))

    return "  ".join(f"{name}={shown(value)}" for name, value in values.items())


def html_table(rows: Mapping[str, str | None]) -> str:
    """A row for each name that has a value."""
    left = ' style="text-align: left"'
    cells = (
        f"<tr><th{left}>{escape(k)}</th><td{left}>{escape(v)}</td></tr>"
        for k, v in rows.items()
        if v
    )
    return f"<table>{''.join(cells)}</table>"


def as_in_json(value: Any) -> Any:
    """A plan or a stage in the dicts and lists that a result's JSON reads back as."""
    return msgspec.json.decode(msgspec.json.encode(value))


def text_table(rows: list[list[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("   ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
