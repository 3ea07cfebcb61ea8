"""Read a road network: .cedge with its .cnode, GraphML, OSM XML, or a NetworkX graph."""

import math
import os
import re
import warnings
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import pairwise, product
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from truckdrone.data import osm
from truckdrone.data.geo import GEOGRAPHIC, crs_name, to_degrees
from truckdrone.data.text import number, numbered_lines, read_text
from truckdrone.models.errors import InputError
from truckdrone.models.geometry import Floats, Ints, Projection, distance
from truckdrone.models.roads import Roads


@dataclass(frozen=True, eq=False)
class Network:
    """One-way straight arcs, in the source's own coordinates."""

    name: str
    xy: Floats
    arcs: Ints
    #: Per arc, the road that it is part of; per road, its stated length or NaN.
    road: Ints
    lengths: Floats
    #: Per road, in km/h; NaN if the source does not say what kind of road it is.
    speeds: Floats
    #: The coordinate system, if the source names one.
    crs: str | None = None
    #: What was left out or assumed.
    notes: tuple[str, ...] = ()

    @property
    def geographic(self) -> bool:
        return self.crs is not None and GEOGRAPHIC.search(self.crs) is not None

    def in_plane(self, projection: Projection | None, in_minutes: bool = False) -> Roads:
        """The roads for sites in x and y (None), or for sites mapped by `projection`."""
        xy, lengths = self.xy, self.lengths
        if projection is None and self.geographic:
            raise InputError(
                f"{self.name} is in degrees, so the sites need the columns lat and lon"
            )
        if projection is not None:
            xy, lengths = projection.to_plane(to_degrees(xy, self.crs, self.name)), lengths / 1000
        straight = distance(*xy[self.arcs.T])
        drawn = np.bincount(self.road, straight)[self.road]
        share = np.divide(straight, drawn, out=np.ones(len(drawn)), where=drawn > 0)
        stated = lengths[self.road]
        lengths = np.where(np.isnan(stated), straight, stated * share)
        if in_minutes:
            if projection is None or np.isnan(self.speeds).all():
                raise InputError(
                    f"road_speeds needs sites in lat and lon, and OSM's tags in {self.name}"
                )
            lengths = 60 * lengths / np.nan_to_num(self.speeds, nan=osm.speed({}))[self.road]
        roads = Roads.from_arcs(xy, self.arcs, lengths)
        if not len(roads.ends) or not roads.diameter > 0:
            raise InputError(f"{self.name} holds no roads")
        return roads


def read_roads(source: Any) -> Network:
    if not isinstance(source, str | os.PathLike):
        if not hasattr(source, "is_directed"):
            raise InputError(
                f"roads must be a file or a NetworkX graph, not {type(source).__name__}"
            )
        return _from_graph(source, "the road graph")
    path = Path(source)
    if path.suffix.lower() in (".cedge", ".cnode"):
        return _from_lists(path)
    # The text is decoded here, so its own word on the encoding no longer holds.
    text = re.sub(r"^\s*<\?xml[^>]*\?>\s*", "", read_text(path))
    root = re.search(r"<(graphml|osm)[\s>]", text[:10_000])
    if root is None or "<!ENTITY" in text:
        raise InputError(f"{path} is no road network: expected a .cedge file, GraphML or OSM XML")
    try:
        graph, notes = osm.read_graph(text) if root[1] == "osm" else (_graphml_graph(text), [])
    except Exception as error:  # whatever the library makes of a damaged file
        raise InputError(f"{path} is damaged: {type(error).__name__}: {error}") from None
    network = _from_graph(graph, str(path))
    return replace(network, notes=(*notes, *network.notes))


def _graphml_graph(text: str) -> Any:
    import networkx

    with warnings.catch_warnings(action="ignore"):  # of keys without a type
        return networkx.parse_graphml(text, force_multigraph=True)


def _from_lists(path: Path) -> Network:
    """`id x y` and `id from to length`, with every edge open both ways."""

    def rows(suffix: str, columns: str) -> list[tuple[str, list[str]]]:
        spellings = [path.with_suffix(suffix), path.with_suffix(suffix.upper())]
        file = next(filter(Path.exists, spellings), spellings[0])
        lines = [(where, line.split()) for where, line in numbered_lines(read_text(file), file)]
        for where, cells in lines:
            if len(cells) != len(columns.split()):
                raise InputError(f"{where}: expected `{columns}`, found {' '.join(cells)!r}")
        return lines

    edges, vertex, xy = rows(".cedge", "id from to length"), dict[str, int](), list[Any]()
    for where, (name, x, y) in rows(".cnode", "id x y"):
        if vertex.setdefault(name, len(xy)) != len(xy):
            raise InputError(f"{where}: the node {name} occurs twice")
        xy.append((number(x, where), number(y, where)))
    arcs, lengths = [], []
    for where, (_, tail, head, length) in edges:
        for name in {tail, head}.difference(vertex):
            raise InputError(f"{where}: there is no node {name}")
        arcs += [(vertex[tail], vertex[head]), (vertex[head], vertex[tail])]
        lengths += [_length(length, where)] * 2
    return _network(
        str(path), xy, arcs, list(range(len(arcs))), lengths, [math.nan] * len(arcs), None
    )


def _length(value: Any, where: str) -> float:
    length = number(str(value), f"{where}, length")
    if length < 0:
        raise InputError(f"{where}: the length {length:g} is negative")
    return length


def _network(
    name: str, xy: Any, arcs: Any, road: Any, lengths: Any, speeds: Any, crs: str | None
) -> Network:
    if not arcs:
        raise InputError(f"{name} holds no roads")
    used, ends = np.unique(arcs, return_inverse=True)
    return Network(
        name,
        np.array(xy)[used],
        ends.reshape(-1, 2),
        np.array(road),
        np.array(lengths),
        np.array(speeds),
        crs,
    )


def _from_graph(graph: Any, name: str) -> Network:
    """Nodes have `x` and `y`, or `pos`. Edges may have a `length`, and a line as `geometry`."""
    vertex: dict[Any, int] = {}
    xy: list[tuple[float, float]] = []
    for node, data in graph.nodes(data=True):
        place = (data["x"], data["y"]) if {"x", "y"} <= data.keys() else data.get("pos", node)
        if not isinstance(place, tuple | list | np.ndarray) or len(place) != 2:
            raise InputError(f"{name}, node {node}: it needs the coordinates x and y")
        vertex[node] = len(xy)
        xy.append(
            (
                number(str(place[0]), f"{name}, node {node}, x"),
                number(str(place[1]), f"{name}, node {node}, y"),
            )
        )

    arcs, road, lengths = list[tuple[int, int]](), list[int](), list[float]()
    speeds: list[float] = []
    bends: dict[Any, list[int]] = {}
    blocked = {node for node, data in graph.nodes(data=True) if osm.blocks(_tags(data)[0])}
    dead_ends: dict[tuple[Any, Any], int] = {}

    def reached(node: Any, neighbour: Any) -> int:
        """Each road ends on its own side of a barrier."""
        if node in blocked and dead_ends.setdefault((node, neighbour), len(xy)) == len(xy):
            xy.append(xy[vertex[node]])
        return dead_ends.get((node, neighbour), vertex[node])

    counts = Counter({"barriers stop a delivery truck": len(blocked)})
    for tail, head, data, two_way in _open_edges(graph, counts):
        where, chain = f"{name}, edge {tail} to {head}", [reached(tail, head), reached(head, tail)]
        if inner := _bends(data.get("geometry"), xy[chain[0]], xy[chain[1]], where):
            # The two directions of a street share their bends, so that a truck can turn round.
            forwards, backwards = (*chain, *inner), (*chain[::-1], *inner[::-1])
            if backwards in bends:
                bends[forwards] = bends[backwards][::-1]
            elif forwards not in bends:
                bends[forwards] = list(range(len(xy), len(xy) + len(inner)))
                xy += inner
            chain[1:1] = bends[forwards]
        for way in [chain, chain[::-1]] if two_way else [chain]:
            arcs += pairwise(way)
            road += [len(lengths)] * (len(way) - 1)
            lengths.append(_length(data["length"], where) if "length" in data else math.nan)
            speeds.append(_speed(data))
    network = _network(name, xy, arcs, road, lengths, speeds, crs_name(graph.graph.get("crs")))
    notes = [f"{what}: {count:,}" for what, count in counts.items() if count]
    return replace(network, notes=(*notes, *_dropped_by_osmnx(graph)))


def _dropped_by_osmnx(graph: Any) -> list[str]:
    edges = [data for *_, data in graph.edges(data=True)]
    made_by_it = "osmnx" in str(graph.graph.get("created_with", "")).lower()
    if not (made_by_it or any("osmid" in data for data in edges)):
        return []
    present = {key for data in (*edges, *graph.nodes.values()) for key in data}
    absent = [key for key in ("barrier", "hgv", "motor_vehicle") if key not in present]
    note = (
        f"nothing is tagged {' or '.join(absent)}. OSMnx drops those tags by default, so the truck "
        "may pass bollards and closed roads; add them to its settings useful_tags_node and "
        "useful_tags_way"
    )
    return [note] * bool(absent)


def _speed(data: Mapping[str, Any]) -> float:
    """In km/h. OSMnx may have worked it out; else the slowest part of a joined edge decides."""
    with suppress(TypeError, ValueError):
        if 0 < (stated := float(data.get("speed_kph", 0))) < math.inf:
            return stated
    return min(map(osm.speed, _tags(data))) if data.keys() & {"highway", "maxspeed"} else math.nan


def _tags(data: Mapping[str, Any]) -> list[dict[str, str]]:
    """OSMnx joins several ways into one edge, and lists their values: each combination of those."""
    choices = {}
    for key, value in data.items():
        if str(key).partition(":")[0] in osm.KEYS and value == value:  # not pandas' NaN
            listed = isinstance(value, str) and value.startswith("[")
            values = re.findall(r"[\w;:.-]+(?: mph)?", value) if listed else value
            values = values if isinstance(values, list) else [values]
            choices[key] = [str(one).lower() for one in values]
    return [dict(zip(choices, values, strict=True)) for values in product(*choices.values())] or [
        {}
    ]


def _open_edges(graph: Any, counts: Counter[str]) -> Iterator[tuple[Any, Any, Any, bool]]:
    """Tail, head, data and whether it is two-way, for each edge that no tag closes."""
    edges = [(tail, head, data, _tags(data)) for tail, head, data in graph.edges(data=True)]
    # OSMnx usually stores a two-way street twice, but with `all_oneway` only once.
    stored_twice = any(
        "true" in str(data.get("reversed")).lower() and tags[0].get("oneway") == "false"
        for _, _, data, tags in edges
    )
    for tail, head, data, tags in edges:
        if not all(osm.is_open({"highway": "road"} | own) for own in tags):
            counts["edges are closed to a delivery truck"] += 1
            continue
        one_way = any(map(osm.one_way, tags))
        if not graph.is_directed():
            ends = {str(tail): tail, str(head): head}
            start, end = (ends.get(str(data.get(key))) for key in ("from", "to"))
            if one_way and start is not None and end is not None:
                yield start, end, data, False
                continue
            counts["one-way edges have no direction, and are taken as two-way"] += one_way
            yield tail, head, data, True
        else:
            tagged = "osmid" in data or "oneway" in data
            yield tail, head, data, tagged and not one_way and not stored_twice


def _bends(geometry: Any, start: Any, end: Any, where: str) -> list[tuple[float, float]]:
    if geometry is None:
        return []
    line = (
        shapely.from_wkt(geometry, on_invalid="ignore") if isinstance(geometry, str) else geometry
    )
    if not isinstance(line, shapely.LineString) or not math.isfinite(line.length) or line.is_empty:
        raise InputError(f"{where}: its geometry is not a line")
    points = [(x, y) for x, y in shapely.get_coordinates(line).tolist()]
    if math.dist(points[0], start) > math.dist(points[0], end):
        points.reverse()
    return [point for before, point in pairwise(points[:-1]) if point not in (before, end)]


def format_graphml(roads: Roads, projection: Projection | None) -> str:
    """A file that `read_roads` reads back to the same network."""
    import networkx

    graph = networkx.DiGraph(**({} if projection is None else {"crs": "epsg:4326"}))
    xy, unit = (roads.xy, 1) if projection is None else (projection.to_degrees(roads.xy), 1000)
    graph.add_nodes_from((node, {"x": x, "y": y}) for node, (x, y) in enumerate(xy.tolist()))
    arcs = roads.graph.tocoo()
    rows = zip(arcs.row.tolist(), arcs.col.tolist(), (unit * arcs.data).tolist(), strict=True)
    graph.add_weighted_edges_from(rows, weight="length")
    return "\n".join(networkx.generate_graphml(graph)) + "\n"
