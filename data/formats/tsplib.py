"""TSPLIB (Reinelt, 1991), GTSPLIB and VRPLIB files, with their rounding. Ids are the file's."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from truckdrone.data.text import integer, number
from truckdrone.models.errors import InputError
from truckdrone.models.geometry import Floats
from truckdrone.models.sites import TABLES, Sites

#: The distances are held as a full matrix.
MAX_NODES = 6000
_KEYWORD = re.compile(r"^[ \t]*([A-Z][A-Z_]+)\b[ \t]*:?", re.MULTILINE)
_UNSUPPORTED = ("FIXED_EDGES_SECTION", "EDGE_DATA_SECTION")
#: A file for trucks and drones may give each its own times.
_OWN_TIMES = {
    "TRUCK_EDGE_WEIGHT_SECTION": "truck_times",
    "DRONE_EDGE_WEIGHT_SECTION": "drone_times",
}
#: The keywords that are honoured, or that restrict no plan. Any other is named in a note.
_UNDERSTOOD = {
    *("NAME", "COMMENT", "TYPE", "DIMENSION", "EOF", "DEPOT_SECTION"),
    *("EDGE_WEIGHT_TYPE", "EDGE_WEIGHT_FORMAT", "EDGE_WEIGHT_SECTION"),
    *("NODE_COORD_TYPE", "NODE_COORD_SECTION", "DISPLAY_DATA_TYPE", "DISPLAY_DATA_SECTION"),
    *("GTSP_SETS", "GTSP_SET_SECTION"),
    *("DEMAND_SECTION", "CAPACITY", "CAPACITY_SECTION", "VEHICLES"),
    *("TIME_WINDOW_SECTION", "SERVICE_TIME", "SERVICE_TIME_SECTION"),
    *_OWN_TIMES,
}
_OF_OPLIB = "TYPE", "COST_LIMIT", "NODE_SCORE_SECTION"
_PLAIN_TYPES = (
    "TSP",
    "ATSP",
    "GTSP",
    "AGTSP",
    "CVRP",
    "ACVRP",
    "VRP",
    "DCVRP",
    "VRPTW",
    "CVRPTW",
    "TSPTW",
)
#: By columns, one triangle lists its numbers as the other does by rows.
_TRIANGLES = {
    **dict.fromkeys(["UPPER_ROW", "LOWER_COL"], (np.triu_indices, 1)),
    **dict.fromkeys(["LOWER_ROW", "UPPER_COL"], (np.tril_indices, -1)),
    **dict.fromkeys(["UPPER_DIAG_ROW", "LOWER_DIAG_COL"], (np.triu_indices, 0)),
    **dict.fromkeys(["LOWER_DIAG_ROW", "UPPER_DIAG_COL"], (np.tril_indices, 0)),
}
_NORMS = {"EUC": "euclidean", "MAN": "cityblock", "MAX": "chebyshev"}
_KINDS = (
    *(f"{norm}_{axes}D" for norm in _NORMS for axes in "23"),
    "CEIL_2D",
    "FLOOR_2D",
    "EXACT_2D",
    "ATT",
    "GEO",
)
#: Given a keyword and a count, the numbers under it.
Reader = Callable[[str, int], Floats]


def recognises(text: str) -> bool:
    return re.search(r"^\s*DIMENSION\s*:?\s*\d", text[:5000], re.MULTILINE) is not None


def parse(text: str, path: Path, rounded: bool = True, scores: bool = False) -> list[Sites]:
    """With `scores`, an orienteering problem of OPLib brings its prizes and its limit."""
    _, *parts = _KEYWORD.split(text)
    fields = {key: body.split() for key, body in zip(parts[::2], parts[1::2], strict=True)}
    for key, count in Counter(parts[::2]).items():
        if count > 1 and key in _UNDERSTOOD - {"COMMENT", "EOF"}:
            raise InputError(f"{path} has its {key} {count} times")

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
        if (rows[:, 0] != np.arange(first, first + size)).any():
            raise InputError(f"{path}: {key} must number the nodes {first} to {first + size - 1}")
        return rows[:, 1:]

    def matrix(key: str) -> Floats:
        if (layout := word("EDGE_WEIGHT_FORMAT")) == "FULL_MATRIX":
            return numbers(key, size * size).reshape(size, size) * (1 - np.eye(size))
        if layout not in _TRIANGLES:
            raise InputError(f"{path}: unknown EDGE_WEIGHT_FORMAT {layout}")
        rows, columns = _TRIANGLES[layout][0](size, _TRIANGLES[layout][1])
        full = np.zeros((size, size))
        full[rows, columns] = full[columns, rows] = numbers(key, len(rows))
        return full * (1 - np.eye(size))

    size, kind = integer(word("DIMENSION"), f"{path}, DIMENSION"), word("EDGE_WEIGHT_TYPE")
    if fields.get("TYPE", [""])[:1] == ["SOP"]:
        raise InputError(f"{path} is of TYPE SOP, whose matrix holds precedences and not distances")
    if not 1 <= size <= MAX_NODES:
        raise InputError(f"{path} has {size:,} nodes; TSPLIB files are read up to {MAX_NODES:,}")
    for key in fields.keys() & _UNSUPPORTED:
        raise InputError(f"{path} has a {key}, which is not supported")

    first = _first_number(fields, size)
    xy = coordinates("DISPLAY_DATA_SECTION", 2) if "DISPLAY_DATA_SECTION" in fields else None
    times = {name: matrix(key) for key, name in _OWN_TIMES.items() if key in fields}
    distances: Floats | None
    if kind in _KINDS:
        points = coordinates("NODE_COORD_SECTION", 3 if kind.endswith("3D") else 2)
        distances, xy = (
            _distances(kind, points, rounded),
            points[:, ::-1] if kind == "GEO" else points[:, :2],
        )
        np.fill_diagonal(distances, 0.0)
    elif kind != "EXPLICIT":
        raise InputError(
            f"{path}: EDGE_WEIGHT_TYPE {kind} is not one of EXPLICIT, {', '.join(_KINDS)}"
        )
    elif "truck_times" in times and "EDGE_WEIGHT_SECTION" not in fields:
        distances = None if "drone_times" in times else times.pop("truck_times")
        xy = coordinates("NODE_COORD_SECTION", 2) if "NODE_COORD_SECTION" in fields else xy
    else:
        distances = matrix("EDGE_WEIGHT_SECTION")
    sites = Sites(
        tuple(str(node) for node in range(first, first + size)),
        xy,
        planar=kind.endswith("2D") or kind == "ATT",
        distances=distances,
        truck_times=times.get("truck_times"),
        drone_times=times.get("drone_times"),
        sets=_sets(fields["GTSP_SET_SECTION"], range(first, first + size), path)
        if "GTSP_SET_SECTION" in fields
        else None,
    )
    if "DEMAND_SECTION" in fields:
        weights = coordinates("DEMAND_SECTION", 1)[:, 0]
        if weights.min() < 0:
            raise InputError(f"{path}: the demand of node {weights.argmin() + first} is negative")
        sites = replace(sites, columns={"weight": weights})
    sites = _with_fleet(sites, fields, path)
    sites = _with_times(sites, fields, numbers, coordinates)
    depots = [cell for cell in fields.get("DEPOT_SECTION", [str(first)]) if cell != "-1"]
    if len(depots) != 1 or depots[0] not in sites.ids:
        raise InputError(f"{path}: DEPOT_SECTION must name one node, not {' '.join(depots)!r}")
    if scores:
        prizes, limit = coordinates("NODE_SCORE_SECTION", 1)[:, 0], numbers("COST_LIMIT", 1)[0]
        sites = _with_prizes(sites, prizes, sites.ids.index(depots[0]), float(limit))
        fields = {key: cells for key, cells in fields.items() if key not in _OF_OPLIB}
    notes = _not_honoured(fields, "max_duration" in sites.parameters)
    sites = replace(sites, notes=(*sites.notes, *notes))
    return [_depot_first(sites, sites.ids.index(depots[0]))]


def _with_prizes(sites: Sites, prizes: Floats, depot: int, limit: float) -> Sites:
    note = f"published scores add the depot's own {prizes[depot]:g} to the collected prizes"
    prizes[depot] = np.nan
    return replace(
        sites,
        own_columns={**sites.own_columns, "prize": prizes},
        parameters={**sites.parameters, "max_duration": limit},
        notes=(*sites.notes, note),
    )


def _first_number(fields: dict[str, list[str]], size: int) -> int:
    """TSPLIB numbers the nodes from 1, and some other files from 0."""
    for key in "NODE_COORD_SECTION", "DEMAND_SECTION", "TIME_WINDOW_SECTION":
        if cells := fields.get(key):
            return int("0" not in cells[:: max(1, len(cells) // size)])
    return 1


def _with_times(
    sites: Sites, fields: dict[str, list[str]], numbers: Reader, by_node: Reader
) -> Sites:
    """Windows, service times, and the limit on a route, which counts its service but no waiting."""
    stated, columns, windows = dict(sites.parameters), dict(sites.columns), {}
    services = ("truck_service_time", "drone_service_time")
    if "TIME_WINDOW_SECTION" in fields:
        windows = dict(zip(("ready", "due"), by_node("TIME_WINDOW_SECTION", 2).T, strict=True))
        stated["time_windows"] = True
    elif "DISTANCE" in fields:
        stated["max_duration"] = float(numbers("DISTANCE", 1)[0])
    if "SERVICE_TIME" in fields:
        stated |= dict.fromkeys(services, float(numbers("SERVICE_TIME", 1)[0]))
    if "SERVICE_TIME_SECTION" in fields:
        columns |= dict.fromkeys(services, by_node("SERVICE_TIME_SECTION", 1)[:, 0])
        if (least := columns[services[0]].min()) < 0:
            raise InputError(f"SERVICE_TIME_SECTION holds the negative time {least:g}")
    return replace(sites, parameters=stated, columns=columns, own_columns=dict(windows))


def _not_honoured(fields: dict[str, list[str]], limits_routes: bool) -> list[str]:
    keys = [
        key
        for key in fields
        if key not in _UNDERSTOOD and not (key == "DISTANCE" and limits_routes)
    ]
    kind = next(iter(fields.get("TYPE", [])), "TSP").upper()
    notes = [f"the file's {', '.join(keys)} {'are' if keys[1:] else 'is'} not honoured"] * bool(
        keys
    )
    if kind not in _PLAIN_TYPES:
        hint = "; vrpd honours them with benchmark=oplib" * (kind == "OP")
        notes.append(f"the file is of TYPE {kind}, whose own rules are not honoured{hint}")
    return notes


def _with_fleet(sites: Sites, fields: dict[str, list[str]], path: Path) -> Sites:
    """The trucks and their capacity, which must be the same for all."""
    for key in ("CAPACITY", "VEHICLES"):
        if len(fields.get(key, [])) > 1:
            raise InputError(f"{path}: {key} must be one number, not {' '.join(fields[key])!r}")
    listed = fields.get("CAPACITY_SECTION", [])
    if listed[::2] != [str(truck) for truck in range(1, len(listed) // 2 + 1)]:
        raise InputError(
            f"{path}: CAPACITY_SECTION must give one number for each of trucks 1, 2, ..."
        )
    cells = listed[1::2] or fields.get("CAPACITY", [])
    capacities = sorted({number(cell, f"{path}, CAPACITY") for cell in cells})
    if listed and not fields.get("VEHICLES"):
        fields = fields | {"VEHICLES": [str(len(listed) // 2)]}
    stated: dict[str, Any] = {}
    if capacities:  # several are text, which a problem that has a capacity refuses
        mixed = f"different for each truck: {', '.join(f'{c:g}' for c in capacities)}"
        stated["capacity"] = mixed if capacities[1:] else capacities[0]
    if fields.get("VEHICLES") or "weight" in sites.columns:
        weights = sites.columns.get("weight", np.zeros(1))
        fleet = {"trucks": _trucks(fields, weights, min(capacities, default=np.inf))}
        sites = replace(sites, problem_parameters={"htdd": fleet, "vrpd": fleet})
        stated |= fleet if fields.get("VEHICLES") else {}
        if not fields.get("VEHICLES") and isinstance(named := fleet["trucks"], str):
            note = (
                f"the name's -k{named} is only the least fleet that can carry the load, and the "
                "best plans may use more; `trucks` sets another number"
            )
            sites = replace(sites, parameter_notes={"trucks": (int(named), note)})
    return replace(sites, parameters=stated)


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
    rows = [depot, *range(depot), *range(depot + 1, len(sites.ids))]
    given = {name: getattr(sites, name) for name in TABLES}
    tables = {name: own[np.ix_(rows, rows)] for name, own in given.items() if own is not None}
    return replace(
        sites,
        ids=tuple(sites.ids[row] for row in rows),
        xy=None if sites.xy is None else sites.xy[rows],
        depot_row=depot,
        **tables,
        columns={name: values[rows] for name, values in sites.columns.items()},
        own_columns={name: np.array(values)[rows] for name, values in sites.own_columns.items()},
        sets=sites.sets and tuple(sites.sets[row] for row in rows),
    )


def _distances(kind: str, points: Floats, rounded: bool) -> Floats:
    from scipy.spatial.distance import cdist

    if kind == "GEO":  # degrees and minutes, on TSPLIB's earth and with its value of pi
        degrees = np.trunc(points)
        lat, lon = (3.141592 * (degrees + 5 * (points - degrees) / 3) / 180).T
        across = np.cos(lon[:, None] - lon)
        cosine = (1 + across) * np.cos(lat[:, None] - lat) - (1 - across) * np.cos(
            lat[:, None] + lat
        )
        exact = 6378.388 * np.arccos(np.clip(cosine / 2, -1, 1))
        return np.floor(exact + 1) if rounded else exact
    exact = (
        np.sqrt(cdist(points, points, "sqeuclidean") / 10)
        if kind == "ATT"
        else cdist(points, points, _NORMS.get(kind[:3], "euclidean"))
    )
    if kind == "EXACT_2D" or not rounded:
        return exact
    return (
        np.ceil(exact)
        if kind in ("ATT", "CEIL_2D")
        else np.floor(exact + 0.5 * (kind != "FLOOR_2D"))
    )


def _sets(cells: list[str], nodes: range, path: Path) -> tuple[str, ...]:
    """Each entry is a set's number, its nodes, and -1."""
    set_of: dict[int, str] = {}
    name = None
    for cell in cells:
        if name is None or cell == "-1":
            name = cell if name is None else None
            continue
        node = integer(cell, f"{path}, GTSP_SET_SECTION")
        if node in set_of or node not in nodes:
            raise InputError(f"{path}: node {node} of set {name} is unknown or in another set")
        set_of[node] = name
    if len(set_of) != len(nodes):
        raise InputError(f"{path}: the sets hold {len(set_of)} of the {len(nodes)} nodes")
    return tuple(set_of[node] for node in nodes)
