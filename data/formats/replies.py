"""The times in a routing service's JSON: OSRM, openrouteservice, VROOM, Google, Valhalla and
GraphHopper. An element that failed closes its arc.
"""

import math
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from truckdrone.data.text import MAX_NUMBER, NUMBER
from truckdrone.models.errors import InputError
from truckdrone.models.geometry import Floats

#: A reply has one of these keys, and so is no matrix that is keyed by id.
KEYS = {"durations", "matrices", "matrix", "times", "sources_to_targets", "rows", "solution"}
KEYS |= {"code", "error", "status", "message"}
#: Stands for an element that a list of them lacks.
_ABSENT = "no element"


def _refuse_error(document: dict[str, Any], name: str) -> None:
    failed = document.get("code", "Ok") != "Ok" or "error" in document
    failed |= document.get("status", "OK") not in ("OK", "finished")
    if failed or ("message" in document and "times" not in document):
        keys = "error_message", "message", "error", "code", "status"
        cause = next(filter(None, map(document.get, keys)), "")
        raise InputError(f"{name} holds a routing service's error: {str(cause)[:200]}")


def _by_index(
    elements: Iterable[Any], keys: tuple[str, str], time: Callable[[Any], Any], size: int, name: str
) -> list[list[Any]]:
    rows: list[list[Any]] = [[0 if i == j else _ABSENT for j in range(size)] for i in range(size)]
    for element in elements:
        if "error" in element:
            _refuse_error(element, name)
        i, j = (element.get(key, 0) for key in keys)  # Google leaves an index of 0 out
        if not (type(i) is type(j) is int and 0 <= i < size and 0 <= j < size):
            raise InputError(f"{name} has an element from {i} to {j}, but there are {size} sites")
        if i != j and rows[i][j] is not _ABSENT:
            raise InputError(f"{name} has two elements from {i} to {j}; it must be one reply")
        rows[i][j] = time(element)
    return rows


def _google_route(element: dict[str, Any]) -> Any:
    if (element.get("status") or {}).get("code") or element.get("condition") == "ROUTE_NOT_FOUND":
        return None
    text = element.get("duration", "an element without a duration")
    return float(text[:-1]) if text.endswith("s") and NUMBER.fullmatch(text[:-1]) else text


def _google_element(element: dict[str, Any]) -> Any:
    if element.get("status", "OK") != "OK":
        return None
    return (element.get("duration_in_traffic") or element["duration"])["value"]


def _rows(document: Any, size: int, name: str) -> Any:
    if isinstance(document, list):
        if not any(isinstance(element, dict) for element in document):
            return document
        return _by_index(document, ("originIndex", "destinationIndex"), _google_route, size, name)
    _refuse_error(document, name)
    if "rows" in document:
        return [[*map(_google_element, row["elements"])] for row in document["rows"]]
    if isinstance(found := document.get("sources_to_targets"), list):
        if found and isinstance(found[0], list) and all("to_index" not in e for e in found[0]):
            return [[element["time"] for element in row] for row in found]
        elements = (e for row in found for e in (row if isinstance(row, list) else [row]))
        return _by_index(elements, ("from_index", "to_index"), lambda e: e["time"], size, name)
    document = found or document.get("solution") or document
    if isinstance(profiles := document.get("matrices"), dict):
        if len(profiles) != 1:
            raise InputError(
                f"{name} must have one profile, but has {', '.join(profiles) or 'none'}"
            )
        [document] = (own if isinstance(own, dict) else {} for own in profiles.values())
    for key in "durations", "times", "matrix":
        if document.get(key) is not None:
            return document[key]
    raise InputError(f"{name} has no `durations`; ask the routing service for those")


def times_in(document: Any, size: int, name: str) -> Floats:
    """In the reply's own order, and with its diagonal as it is."""
    try:
        rows = _rows(document, size, name)
    except (KeyError, TypeError, AttributeError) as error:
        cause = f"an element lacks its {error}" if isinstance(error, KeyError) else "it is damaged"
        raise InputError(f"{name} looks like a routing service's reply, but {cause}") from None
    return _checked(rows, size, name)


def _checked(rows: Any, size: int, name: str) -> Floats:
    if not isinstance(rows, list) or not all(isinstance(row, list) for row in rows):
        raise InputError(f"{name}: the durations must be a list of rows")
    if len(rows) != size or {*map(len, rows)} != {size}:
        raise InputError(
            f"{name} must have {size} rows of {size} times, one for each pair of sites"
        )
    for i, row in enumerate(rows, 1):
        for j, cell in enumerate(row, 1):
            if cell is not None and not (type(cell) in (int, float) and 0 <= cell <= MAX_NUMBER):
                raise InputError(
                    f"{name}, row {i}, column {j}: expected a time or null, found {cell!r:.60}"
                )
    return np.nan_to_num(np.array(rows, float), nan=math.inf)
