"""Read a road network: .cedge with its .cnode, GraphML, OSM XML, or a NetworkX graph."""

import bz2
import gzip
import io
import math
import os
import re
import tempfile
import warnings
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from truckdrone.data.geo import GEOGRAPHIC, to_degrees
from truckdrone.data.text import MAX_BYTES, decode, number, numbered_lines, read_bytes, read_text
from truckdrone.models.errors import InputError, optional
from truckdrone.models.geometry import Floats, Ints, Projection, distance
from truckdrone.models.roads import Roads

#: OpenStreetMap's values of `highway` that are open to a delivery truck.
_DRIVABLE = re.compile(
    "(motorway|trunk|primary|secondary|tertiary)(_link)?"
    "|unclassified|residential|living_street|service|road"
)


@dataclass(frozen=True, eq=False)
class Network:
    """One-way straight arcs, in the source's own coordinates."""

    name: str
    xy: Floats
    arcs: Ints
    #: Per arc, the road that it is part of; per road, its stated length or NaN.
    road: Ints
    lengths: Floats
    #: The coordinate system, if the source names one.
    crs: str | None = None

    @property
    def geographic(self) -> bool:
        return self.crs is not None and GEOGRAPHIC.search(self.crs) is not None

    def in_plane(self, projection: Projection | None) -> Roads:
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
        roads = Roads.from_arcs(xy, self.arcs, np.where(np.isnan(stated), straight, stated * share))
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
    raw = read_bytes(path)
    for magic, opener in (b"BZh", bz2.open), (b"\x1f\x8b", gzip.open):
        if raw.startswith(magic):
            try:
                raw = opener(io.BytesIO(raw)).read(MAX_BYTES + 1)
            except (OSError, EOFError, ValueError) as error:
                raise InputError(f"{path} is damaged: {error}") from None
    # The text is decoded here, so its own word on the encoding no longer holds.
    text = re.sub(r"^\s*<\?xml[^>]*\?>\s*", "", decode(raw, path))
    root = re.search(r"<(graphml|osm)[\s>]", text[:10_000])
    if root is None or "<!ENTITY" in text:
        raise InputError(f"{path} is no road network: expected a .cedge file, GraphML or OSM XML")
    osmnx = optional("osmnx", "geo", f"reading {path}") if root[1] == "osm" else None
    try:
        graph = _osm_graph(osmnx, text) if osmnx else _graphml_graph(text)
    except Exception as error:  # whatever the library makes of a damaged file
        raise InputError(f"{path} is damaged: {type(error).__name__}: {error}") from None
    return _from_graph(graph, str(path))


def _graphml_graph(text: str) -> Any:
    import networkx

    with warnings.catch_warnings(action="ignore"):  # of keys without a type
        return networkx.parse_graphml(text, force_multigraph=True)


def _osm_graph(osmnx: Any, text: str) -> Any:
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder) / "roads.osm"
        copy.write_text(text, "utf-8")
        graph = osmnx.graph_from_xml(copy, simplify=False, retain_all=True)
    closed = [
        (tail, head, key)
        for tail, head, key, tags in graph.edges(keys=True, data=True)
        if not _DRIVABLE.fullmatch(tags.get("highway", "")) or tags.get("access") == "no"
    ]
    graph.remove_edges_from(closed)
    return graph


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
    return _network(str(path), xy, arcs, list(range(len(arcs))), lengths, None)


def _length(value: Any, where: str) -> float:
    length = number(str(value), f"{where}, length")
    if length < 0:
        raise InputError(f"{where}: the length {length:g} is negative")
    return length


def _network(name: str, xy: Any, arcs: Any, road: Any, lengths: Any, crs: str | None) -> Network:
    if not arcs:
        raise InputError(f"{name} holds no roads")
    used, ends = np.unique(arcs, return_inverse=True)
    return Network(
        name, np.array(xy)[used], ends.reshape(-1, 2), np.array(road), np.array(lengths), crs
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
    bends: dict[Any, list[int]] = {}
    for tail, head, data in graph.edges(data=True):
        where, chain = f"{name}, edge {tail} to {head}", [vertex[tail], vertex[head]]
        if inner := _bends(data.get("geometry"), xy[chain[0]], xy[chain[1]], where):
            # The two directions of a street share their bends, so that a truck can turn round.
            forwards, backwards = (*chain, *inner), (*chain[::-1], *inner[::-1])
            if backwards in bends:
                bends[forwards] = bends[backwards][::-1]
            elif forwards not in bends:
                bends[forwards] = list(range(len(xy), len(xy) + len(inner)))
                xy += inner
            chain[1:1] = bends[forwards]
        for way in [chain] if graph.is_directed() else [chain, chain[::-1]]:
            arcs += pairwise(way)
            road += [len(lengths)] * (len(way) - 1)
            lengths.append(_length(data["length"], where) if "length" in data else math.nan)
    crs = graph.graph.get("crs")
    return _network(name, xy, arcs, road, lengths, None if crs is None else str(crs))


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
