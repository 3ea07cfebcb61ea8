"""Sites and times from Python objects: a pandas DataFrame, a dict of columns, or NumPy arrays."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from truckdrone.data.formats import table
from truckdrone.data.formats.time_matrix import times_of_sheet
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


def _columns(source: Any) -> dict[str, Any]:
    if isinstance(source, Mapping):
        return {str(header): cells for header, cells in source.items()}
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
        labelled = _is_frame(truck_times) and _has_labels(truck_times.index)
        return Sites(
            tuple(map(cell_text, truck_times.index)) if labelled else numbered(len(truck_times))
        )
    sheet = sheet_of_columns("the table", _columns(source))
    return replace(table.parse_sheets([sheet], Path(sheet.name))[0], name="")


def times_from(source: Any, ids: Sequence[str], what: str) -> Floats:
    """A DataFrame with labels is read like a file. NaN and infinity close an arc."""
    if _is_frame(source) and (_has_labels(source.index) or _has_labels(source.columns)):
        columns = {"": source.index.tolist()} if _has_labels(source.index) else {}
        columns |= {cell_text(own): source[own].fillna(math.inf).tolist() for own in source.columns}
        return times_of_sheet(sheet_of_columns(what, columns), ids)
    times = np.nan_to_num(_numbers(source, what), nan=math.inf, posinf=math.inf, neginf=-math.inf)
    if times.shape != (len(ids), len(ids)):
        raise InputError(f"{what} has the shape {times.shape}, but there are {len(ids)} sites")
    np.fill_diagonal(times, 0.0)
    return times
