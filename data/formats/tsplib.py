"""TSPLIB (Reinelt, 1991), GTSPLIB and VRPLIB files, with their rounding. Ids count from "1"."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from truckdrone.data.text import number, whole_number
from truckdrone.models.errors import InputError
from truckdrone.models.geometry import Floats
from truckdrone.models.sites import Sites

#: The distances are held as a full matrix.
MAX_NODES = 6000
_KEYWORD = re.compile(r"^[ \t]*([A-Z][A-Z_]+)\b[ \t]*:?", re.MULTILINE)
_UNSUPPORTED = ("FIXED_EDGES_SECTION", "EDGE_DATA_SECTION")
#: By columns, one triangle lists its numbers as the other does by rows.
_TRIANGLES = {
    **dict.fromkeys(["UPPER_ROW", "LOWER_COL"], (np.triu_indices, 1)),
    **dict.fromkeys(["LOWER_ROW", "UPPER_COL"], (np.tril_indices, -1)),
    **dict.fromkeys(["UPPER_DIAG_ROW", "LOWER_DIAG_COL"], (np.triu_indices, 0)),
    **dict.fromkeys(["LOWER_DIAG_ROW", "UPPER_DIAG_COL"], (np.tril_indices, 0)),
}
_NORMS = {"EUC": "euclidean", "MAN": "cityblock", "MAX": "chebyshev"}
_KINDS = (*(f"{norm}_{axes}D" for norm in _NORMS for axes in "23"), "CEIL_2D", "ATT", "GEO")


def recognises(text: str) -> bool:
    return re.search(r"^\s*DIMENSION\s*:?\s*\d", text[:5000], re.MULTILINE) is not None


def parse(text: str, path: Path) -> list[Sites]:
    _, *parts = _KEYWORD.split(text)
    fields = {key: body.split() for key, body in zip(parts[::2], parts[1::2], strict=True)}

    def word(key: str) -> str:
        if not fields.get(key):
            raise InputError(f"{path} lacks its {key}")
        return fields[key][0]

    def numbers(key: str, count: int) -> Floats:
        if word(key) and len(fields[key]) != count:
            raise InputError(f"{path}: {key} holds {len(fields[key])} numbers, but needs {count}")
        return np.array([number(cell, f"{path}, {key}") for cell in fields[key]])

    def coordinates(key: str, axes: int) -> Floats:
        rows = numbers(key, size * (axes + 1)).reshape(size, axes + 1)
        rows = rows[np.argsort(rows[:, 0])]
        if (rows[:, 0] != np.arange(1, size + 1)).any():
            raise InputError(f"{path}: {key} must number the nodes 1 to {size}")
        return rows[:, 1:]

    size, kind = whole_number(word("DIMENSION"), f"{path}, DIMENSION"), word("EDGE_WEIGHT_TYPE")
    if not 1 <= size <= MAX_NODES:
        raise InputError(f"{path} has {size:,} nodes; TSPLIB files are read up to {MAX_NODES:,}")
    for key in fields.keys() & _UNSUPPORTED:
        raise InputError(f"{path} has a {key}, which is not supported")

    xy = coordinates("DISPLAY_DATA_SECTION", 2) if "DISPLAY_DATA_SECTION" in fields else None
    if kind in _KINDS:
        points = coordinates("NODE_COORD_SECTION", 3 if kind.endswith("3D") else 2)
        distances, xy = (
            _distances(kind, points),
            points[:, ::-1] if kind == "GEO" else points[:, :2],
        )
    elif kind != "EXPLICIT":
        raise InputError(
            f"{path}: EDGE_WEIGHT_TYPE {kind} is not one of EXPLICIT, {', '.join(_KINDS)}"
        )
    elif (layout := word("EDGE_WEIGHT_FORMAT")) == "FULL_MATRIX":
        distances = numbers("EDGE_WEIGHT_SECTION", size * size).reshape(size, size)
    elif layout in _TRIANGLES:
        rows, columns = _TRIANGLES[layout][0](size, _TRIANGLES[layout][1])
        distances = np.zeros((size, size))
        distances[rows, columns] = numbers("EDGE_WEIGHT_SECTION", len(rows))
        distances[columns, rows] = distances[rows, columns]
    else:
        raise InputError(f"{path}: unknown EDGE_WEIGHT_FORMAT {layout}")
    np.fill_diagonal(distances, 0.0)
    sites = Sites(
        tuple(str(node) for node in range(1, size + 1)),
        xy,
        planar=kind.endswith("2D") or kind == "ATT",
        distances=distances,
        sets=_sets(fields["GTSP_SET_SECTION"], size, path)
        if "GTSP_SET_SECTION" in fields
        else None,
    )
    if "DEMAND_SECTION" in fields:
        weights = coordinates("DEMAND_SECTION", 1)[:, 0]
        if weights.min() < 0:
            raise InputError(f"{path}: the demand of node {weights.argmin() + 1} is negative")
        capacity = number(word("CAPACITY"), f"{path}, CAPACITY") if "CAPACITY" in fields else np.inf
        fleet = {"trucks": _trucks(fields, weights, capacity)}
        stated: dict[str, Any] = {"htdd": {**fleet, "capacity": capacity}, "vrpd": fleet}
        sites = replace(sites, columns={"weight": weights}, problem_parameters=stated)
    depots = [cell for cell in fields.get("DEPOT_SECTION", ["1"]) if cell != "-1"]
    if len(depots) != 1 or depots[0] not in sites.ids:
        raise InputError(f"{path}: DEPOT_SECTION must name one node, not {' '.join(depots)!r}")
    return [_depot_first(sites, sites.ids.index(depots[0]))]


def _trucks(fields: dict[str, list[str]], weights: Floats, capacity: float) -> int | str:
    """As stated, or as in a name that ends in -k5; else as many as first-fit decreasing needs."""
    named = re.search(r"-k(\d+)$", " ".join(fields.get("NAME", [])))
    if fields.get("VEHICLES") or named:
        return named[1] if named and not fields.get("VEHICLES") else fields["VEHICLES"][0]
    loads = np.zeros(len(weights))
    for weight in np.sort(weights)[::-1]:
        loads[np.argmax(loads + weight <= capacity)] += weight
    return int(np.clip(np.count_nonzero(loads), 1, 1000))


def _depot_first(sites: Sites, depot: int) -> Sites:
    if depot == 0:
        return sites
    assert sites.distances is not None
    rows = [depot, *range(depot), *range(depot + 1, len(sites.ids))]
    return replace(
        sites,
        ids=tuple(sites.ids[row] for row in rows),
        xy=None if sites.xy is None else sites.xy[rows],
        distances=sites.distances[np.ix_(rows, rows)],
        columns={name: values[rows] for name, values in sites.columns.items()},
        sets=sites.sets and tuple(sites.sets[row] for row in rows),
    )


def _distances(kind: str, points: Floats) -> Floats:
    from scipy.spatial.distance import cdist

    if kind == "GEO":  # degrees and minutes, on TSPLIB's earth and with its value of pi
        degrees = np.trunc(points)
        lat, lon = (3.141592 * (degrees + 5 * (points - degrees) / 3) / 180).T
        across = np.cos(lon[:, None] - lon)
        cosine = (1 + across) * np.cos(lat[:, None] - lat) - (1 - across) * np.cos(
            lat[:, None] + lat
        )
        return np.floor(6378.388 * np.arccos(np.clip(cosine / 2, -1, 1)) + 1)
    if kind == "ATT":
        return np.ceil(np.sqrt(cdist(points, points, "sqeuclidean") / 10))
    if kind == "CEIL_2D":
        return np.ceil(cdist(points, points))
    return np.floor(cdist(points, points, _NORMS[kind[:3]]) + 0.5)


def _sets(cells: list[str], size: int, path: Path) -> tuple[str, ...]:
    """Each entry is a set's number, its nodes, and -1."""
    set_of: dict[int, str] = {}
    name = None
    for cell in cells:
        if name is None or cell == "-1":
            name = cell if name is None else None
            continue
        node = whole_number(cell, f"{path}, GTSP_SET_SECTION")
        if node in set_of or not 1 <= node <= size:
            raise InputError(f"{path}: node {node} of set {name} is unknown or in another set")
        set_of[node] = name
    if len(set_of) != size:
        raise InputError(f"{path}: the sets hold {len(set_of)} of the {size} nodes")
    return tuple(set_of[node] for node in range(1, size + 1))
