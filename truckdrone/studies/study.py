"""A study's store, opened for its reports."""

import os
from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import msgspec

from truckdrone.models.errors import InputError, optional
from truckdrone.result import Result
from truckdrone.studies import comparisons, documents, latex, summary, web_page
from truckdrone.studies.store import opened


def _frame(lines: list[summary.Row]) -> Any:
    return optional("pandas", "study", "a DataFrame").DataFrame(lines)


class Study:
    """The results of a study.

    Args:
        store: The SQLite file that `run_study` has written.
        everything: Also include the cells that the study's file has since dropped or changed.
        baseline: The way of solving that the others are compared with, as the reports name it.
    """

    def __init__(
        self,
        store: str | os.PathLike[str],
        /,
        *,
        everything: bool = False,
        baseline: str | None = None,
    ) -> None:
        self._path, self._everything, self._baseline = Path(store), everything, baseline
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
        return _frame(documents.flat(self._rows))

    def summary(self) -> Any:
        """A pandas DataFrame with a row per way of solving and combination of settings."""
        return _frame(summary.summarise(self._rows))

    def comparisons(self) -> Any:
        """A pandas DataFrame of paired comparisons: ratios, intervals, wins, losses and tests."""
        return _frame(comparisons.comparisons(self._rows, self._baseline))

    def virtual_best(self) -> Any:
        """The `summary` of choosing, for each instance, the way of solving that did best on it."""
        return _frame(comparisons.virtual_best(self._rows))

    def contradictions(self) -> list[str]:
        """The proofs that another cell's plan undercuts."""
        return summary.contradictions(self._rows)

    def charts(self) -> dict[str, Any]:
        """Matplotlib figures by title: performance profiles, convergence, sweeps and heat maps."""
        from truckdrone.studies.charts import charts

        return charts(self._rows)

    def result(self, key: str) -> Result:
        """The result of the cell with this `key`, with its plan."""
        with opened(self._path) as store:
            text = store.result(key)
        if text is None:
            raise InputError(f"{self._path} has no result for the key {key!r}")
        return msgspec.json.decode(text, type=Result)

    def log(self, key: str) -> str:
        """The solver's own log of the cell with this `key`."""
        with opened(self._path) as store:
            text = store.log(key)
        if text is None:
            raise InputError(f"{self._path} has no log for the key {key!r}")
        return text

    def to_csv(self) -> str:
        """A row per cell, with every setting and figure."""
        return documents.as_csv(self._rows)

    def to_latex(
        self,
        *,
        per_instance: bool = False,
        columns: Sequence[str] | None = None,
        labels: Mapping[str, str] | None = None,
    ) -> str:
        """A table with a row per way of solving, and the best values in bold.

        Args:
            per_instance: Give it a row per instance instead.
            columns: The columns to show, in their order.
            labels: New names for columns, formulations, solvers and the like.
        """
        return latex.as_latex(self._rows, per_instance, columns, labels)

    def to_html(self) -> str:
        """One self-contained page, with the tables and the charts."""
        names = dict.fromkeys(row["study"] for row in self._rows)
        return web_page.as_html(self._rows, ", ".join(names) or self._path.name, self._baseline)

    def __str__(self) -> str:
        return documents.as_text(self._rows, self._baseline)

    def _repr_html_(self) -> str:
        return web_page.html_summary(self._rows)
