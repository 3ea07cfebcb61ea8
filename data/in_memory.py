"""Sites and times from Python objects: a pandas DataFrame, a dict of columns, or NumPy arrays."""

import math
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from truckdrone.data.formats import table
from truckdrone.data.formats.time_matrix import (
    Times,
    times_of_document,
    times_of_sheet,
    without_ids,
)
from truckdrone.data.sheets import cell_text, sheet_of_columns
from truckdrone.models.errors import InputError
from truckdrone.models.geometry import Floats
from truckdrone.models.sites import Sites, numbered


def _is_frame(source: Any) -> bool:
    return hasattr(source, "columns") and hasattr(source, "index")


def _has_labels(index: Any) -> bool:
    """Row numbers, also those left by a filter, are no ids."""
    return index.name is not None or index.dtype.kind not in "iu"


def _numbers(source: Any, what: str) -> Floats:
    try:
        return np.array(source, float)
    except (TypeError, ValueError):
        raise InputError(
            f"{what} must be a file, a DataFrame or an array of numbers, not {source!r:.60}"
        ) from None


def _columns_of_dict(source: Mapping[Any, Any]) -> dict[str, Any]:
    """Lists by header, or a DataFrame's `to_dict` by column, by "index" or "split"."""
    if {"columns", "data"} <= source.keys():
        labels = source.get("index", range(len(source["data"])))
        rows = (dict(zip(source["columns"], row, strict=False)) for row in source["data"])
        source = dict(zip(labels, rows, strict=False))
    keyed = [cells for cells in source.values() if hasattr(cells, "keys")]
    if not keyed:
        return {str(header): cells for header, cells in source.items()}
    if any(table.names_a_coordinate(str(key)) for key in source):
        labels = list(dict.fromkeys(label for cells in keyed for label in cells.keys()))  # noqa: SIM118
        # A Series may repeat a label, and then only its order counts.
        by_label = any(list(cells.keys()) != list(keyed[0].keys()) for cells in keyed)
        columns = {str(header): _cells(own, labels, by_label) for header, own in source.items()}
    else:
        labels, columns = list(source), _columns(keyed)
    named = any(isinstance(label, str) for label in labels)
    return (
        columns | {"id": labels}
        if named and not any(map(table.names_the_ids, columns))
        else columns
    )


def _cells(column: Any, labels: list[Any], by_label: bool) -> Any:
    if isinstance(column, Mapping) or (by_label and hasattr(column, "keys")):
        return [column.get(label) for label in labels]
    return column


def _columns(source: Any) -> dict[str, Any]:
    if isinstance(source, Mapping):
        return _columns_of_dict(source)
    if isinstance(source, list | tuple) and source and all(isinstance(r, Mapping) for r in source):
        headers = dict.fromkeys(header for row in source for header in row)
        return {str(header): [row.get(header) for row in source] for header in headers}
    if _is_frame(source):
        if source.columns.has_duplicates:
            raise InputError("the DataFrame has two columns of one name")
        columns = {str(header): source[header].tolist() for header in source.columns}
        if _has_labels(source.index) and not any(map(table.names_the_ids, columns)):
            columns["id"] = source.index.tolist()
        return columns
    points = _numbers(source, "the sites")
    if points.ndim != 2 or points.shape[1] != 2:
        raise InputError(
            f"an array of sites needs a row of x and y for each, but has the shape {points.shape}; "
            "a matrix of times goes in truck_times="
        )
    return {"x": points[:, 0], "y": points[:, 1]}


def sites_from(source: Any, truck_times: Any = None) -> Sites:
    """Without a `source`, the sites are the rows of `truck_times`, and have no coordinates."""
    if source is None:
        if not _is_frame(truck_times) and np.ndim(truck_times) != 2:
            raise InputError(
                "without sites, truck_times must be a matrix in an array or a DataFrame"
            )
        labelled = _is_frame(truck_times) and (
            _has_labels(truck_times.index) or _numbers_as_labels(truck_times)
        )
        return Sites(
            tuple(map(cell_text, truck_times.index)) if labelled else numbered(len(truck_times))
        )
    sheet = sheet_of_columns("the table", _columns(source))
    return replace(table.parse_sheets([sheet], Path(sheet.name))[0], name="")


def _numbers_as_labels(frame: Any) -> bool:
    """Do its rows and columns bear the same whole numbers, other than 0, 1, 2 and so on?"""
    counted = list(range(len(frame)))
    same = set(frame.index) == set(frame.columns) and not frame.index.has_duplicates
    return same and not list(frame.index) == list(frame.columns) == counted


def _times_of_frame(frame: Any, sites: Sites, what: str) -> Times:
    def are_ids(labels: Any) -> bool:
        texts = [*map(cell_text, labels)]
        return sorted(texts) == sorted(sites.ids) and texts != [*numbered(len(texts))]

    by_ids = are_ids(frame.index) or are_ids(frame.columns)
    both = {*map(cell_text, frame.index)} == {*sites.ids} and (by_ids or _has_labels(frame.columns))
    if by_ids or _has_labels(frame.index) or _has_labels(frame.columns):
        columns = {"": frame.index.tolist()} if both or _has_labels(frame.index) else {}
        columns |= {cell_text(own): frame[own].fillna(math.inf).tolist() for own in frame.columns}
        return times_of_sheet(sheet_of_columns(what, columns), sites)
    labelled = _numbers_as_labels(frame)
    matrix, notes = times_from(
        frame[frame.index].to_numpy() if labelled else frame.to_numpy(), sites, what
    )
    shuffled = {*sites.ids} == {*numbered(len(matrix))} and sites.ids != numbered(len(matrix))
    note = f"the labels of {what} were not taken for ids, so its rows follow the table's"
    return Times(matrix, notes + [note] * (labelled or shuffled))


def times_from(source: Any, sites: Sites, what: str) -> Times:
    """A DataFrame with labels is read like a file. NaN and infinity close an arc."""
    if _is_frame(source):
        return _times_of_frame(source, sites, what)
    if isinstance(source, Mapping) or (
        isinstance(source, list) and source[:1] and isinstance(source[0], Mapping)
    ):
        return times_of_document(source, sites, what)
    size = len(sites.ids)
    times = np.nan_to_num(_numbers(source, what), nan=math.inf, posinf=math.inf, neginf=-math.inf)
    if times.shape != (size, size):
        raise InputError(f"{what} has the shape {times.shape}, but there are {size} sites")
    np.fill_diagonal(times, 0.0)
    return Times(times, without_ids(sites, what))
