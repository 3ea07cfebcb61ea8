"""Summaries for Jupyter."""

from collections.abc import Mapping
from html import escape
from typing import Any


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
