"""A study's store, opened for its reports."""

import os
from functools import cached_property
from pathlib import Path
from typing import Any

import msgspec

from truckdrone.models.errors import InputError, optional
from truckdrone.result import Result
from truckdrone.studies import documents, summary
from truckdrone.studies.store import opened


class Study:
    """The results of a study.

    Args:
        store: The SQLite file that `run_study` has written.
        everything: Also include the cells that the study's file has since dropped or changed.
    """

    def __init__(self, store: str | os.PathLike[str], /, *, everything: bool = False) -> None:
        self._path, self._everything = Path(store), everything
        with opened(self._path):
            pass

    @cached_property
    def _rows(self) -> list[summary.Row]:
        with opened(self._path) as store:
            rows = store.rows(self._everything)
        summary.annotate(rows)
        return rows

    def cells(self) -> Any:
        """A pandas DataFrame with a row per cell."""
        return optional("pandas", "study", "a DataFrame").DataFrame(documents.flat(self._rows))

    def summary(self) -> Any:
        """A pandas DataFrame with a row per way of solving and combination of settings."""
        return optional("pandas", "study", "a DataFrame").DataFrame(summary.summarise(self._rows))

    def contradictions(self) -> list[str]:
        """The proofs that another cell's plan undercuts."""
        return summary.contradictions(self._rows)

    def charts(self) -> dict[str, Any]:
        """Matplotlib figures by title: performance profiles, convergence and each sweep."""
        from truckdrone.studies.charts import charts

        return charts(self._rows)

    def result(self, key: str) -> Result:
        """The result of the cell with this `key`, with its plan."""
        with opened(self._path) as store:
            text = store.result(key)
        if text is None:
            raise InputError(f"{self._path} has no result for the key {key!r}")
        return msgspec.json.decode(text, type=Result)

    def to_csv(self) -> str:
        """A row per cell, with every setting and figure."""
        return documents.as_csv(self._rows)

    def to_latex(self, *, per_instance: bool = False) -> str:
        """A row per way of solving, or with `per_instance` a row per instance."""
        return (documents.as_latex_by_instance if per_instance else documents.as_latex)(self._rows)

    def to_html(self) -> str:
        """One self-contained page, with the summary and the charts."""
        names = dict.fromkeys(row["study"] for row in self._rows)
        return documents.as_html(self._rows, ", ".join(names) or self._path.name)

    def __str__(self) -> str:
        return documents.as_text(self._rows)

    def _repr_html_(self) -> str:
        return documents.html_summary(self._rows)
