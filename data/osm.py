"""OpenStreetMap: which roads its tags open to a delivery truck, and its XML as a graph."""

import io
import re
from collections import Counter
from collections.abc import Mapping
from itertools import pairwise
from typing import Any
from xml.etree import ElementTree

Tags = Mapping[str, str]
#: The values of `highway` that are open to a truck unless a tag closes them.
_DRIVABLE = re.compile(
    "(motorway|trunk|primary|secondary|tertiary)(_link)?"
    "|unclassified|residential|living_street|service|road"
)
#: Those that a tag for vehicles can open, as `motor_vehicle=delivery` opens a shopping street.
_OPEN_ON_REQUEST = ("pedestrian", "track", "footway", "cycleway", "path", "busway", "bridleway")
#: The modes of transport that include a delivery truck. The first that is tagged decides.
_MODES = ("hgv", "goods", "motorcar", "motor_vehicle", "vehicle", "access")
#: The tags that are read, apart from their refinements such as `hgv:forward`.
KEYS = {*_MODES, "delivery", "highway", "oneway", "junction", "barrier", "locked", "maxspeed"}
_ALLOWED = {
    *("yes", "designated", "official", "permissive", "discouraged"),
    *("destination", "delivery", "customers"),
}
_FORBIDDEN = {
    *("no", "private", "permit", "agricultural", "forestry"),
    *("military", "emergency", "psv", "bus"),
}
#: The barriers that let a vehicle through unless a tag says otherwise. All others stop it.
_PASSABLE = {
    *("no", "gate", "lift_gate", "swing_gate", "sliding_gate", "hampshire_gate", "bump_gate"),
    *("toll_booth", "border_control", "cattle_grid", "entrance", "sally_port", "arch"),
    *("height_restrictor", "kerb"),
}
_YES, _AGAINST = ("yes", "true", "1"), ("-1", "reverse")
_LIMITS = re.compile(r"max(weight|height|width|length|axleload).*|.*:conditional")
#: The km/h on a way without a speed limit, by its kind. A link takes half its road's.
_USUAL_SPEEDS = {
    "motorway": 90,
    "trunk": 80,
    "primary": 60,
    "secondary": 50,
    "tertiary": 40,
    "unclassified": 30,
    "residential": 25,
    "road": 25,
    "service": 15,
}
#: On a living street, and on any way that is open only on request.
_WALKING_SPEED = 10
_KILOMETRES = {None: 1.0, "km/h": 1.0, "kmh": 1.0, "kph": 1.0, "mph": 1.609344, "knots": 1.852}
_SPEED = re.compile(r"(\d+(?:\.\d+)?)\s*(km/h|kmh|kph|mph|knots)?")
#: A limit may be named by its country and its kind of road, as in DE:zone30 or RO:urban.
_NAMED_SPEED = re.compile(
    r"(?:(?P<country>[a-z]{2})(?:-\w+)?:)?(?:zone:?(?P<zone>\d+)|(?P<kind>\w+))"
)
#: In km/h, the commonest limit for each kind, and some countries' own.
_NAMED_SPEEDS = {
    **{"walk": 6, "living_street": _WALKING_SPEED, "bicycle_road": 30},
    **{"urban": 50, "rural": 90, "trunk": 100, "motorway": 120},
    **dict.fromkeys(["ru:urban", "by:urban"], 60),
    **dict.fromkeys(["de:rural", "at:rural"], 100),
    **dict.fromkeys(["ch:rural", "dk:rural", "fi:rural", "fr:rural", "nl:rural", "no:rural"], 80),
    **{"nsl_restricted": 48, "nsl_single": 96, "nsl_dual": 112, "gb:motorway": 112},
}


def _limit(value: str) -> float | None:
    """In km/h; None if the value states no limit, or an unknown one."""
    if found := _SPEED.fullmatch(value.strip()):
        return float(found[1]) * _KILOMETRES[found[2]]
    if (named := _NAMED_SPEED.fullmatch(value.strip())) is None:
        return None
    if named["zone"]:
        return float(named["zone"]) * _KILOMETRES["mph" if named["country"] == "gb" else None]
    return _NAMED_SPEEDS.get(
        f"{named['country']}:{named['kind']}", _NAMED_SPEEDS.get(named["kind"])
    )


def speed(tags: Tags, direction: str = "") -> float:
    """In km/h: the lowest limit that the most specific tag states, or what is usual for the way."""
    keys = f"maxspeed:hgv:{direction}", "maxspeed:hgv", f"maxspeed:{direction}", "maxspeed"
    for key in (*keys, "maxspeed:type"):
        if limits := [*filter(None, map(_limit, tags.get(key, "").lower().split(";")))]:
            return min(limits)
    kind, link, _ = tags.get("highway", "road").partition("_link")
    return _USUAL_SPEEDS.get(kind, _WALKING_SPEED) / (2 if link else 1)


def _permission(tags: Tags, modes: tuple[str, ...] = _MODES, direction: str = "") -> bool | None:
    """What the most specific tag says; None if none says anything."""
    for key in (key for mode in modes for key in (f"{mode}:{direction}", mode)):
        values = {value.strip() for value in tags.get(key, "").split(";")}
        if values & _ALLOWED:
            return True
        if values & _FORBIDDEN:
            return tags.get("delivery") in _ALLOWED
    return None


def is_open(tags: Tags, direction: str = "") -> bool:
    """May a truck use this way? `direction` is "forward" or "backward" along its nodes."""
    highway = tags.get("highway", "")
    if tags.get("oneway") == "reversible":  # its direction changes with the time of day
        return False
    if _DRIVABLE.fullmatch(highway):
        return _permission(tags, direction=direction) is not False
    return highway in _OPEN_ON_REQUEST and bool(_permission(tags, _MODES[:-1], direction))


def one_way(tags: Tags) -> int:
    """1 if the way runs along its nodes only, -1 if against them only, and 0 if both ways."""
    keys = (*(f"oneway:{mode}" for mode in _MODES[:-1]), "oneway")
    stated = next((tags[key].lower() for key in keys if tags.get(key)), None)
    if stated is None:
        round_about = tags.get("junction") in ("roundabout", "circular")
        return int(round_about or tags.get("highway") == "motorway")
    return 1 if stated in _YES else -1 if stated in _AGAINST else 0


def blocks(tags: Tags) -> bool:
    """Does this node keep a truck from driving through?"""
    if "barrier" not in tags:
        return False
    if tags.get("locked") in _YES:
        return True
    allowed = _permission(tags)
    return tags["barrier"] not in _PASSABLE if allowed is None else not allowed


def read_graph(text: str) -> tuple[Any, list[str]]:
    """A NetworkX graph of all ways, whose edges are the directions open to a truck; and notes."""
    import networkx

    places, barriers, ways, counts = {}, {}, [], Counter[str]()
    for _, element in ElementTree.iterparse(io.StringIO(text)):
        if element.tag not in ("node", "way", "relation"):
            continue
        tags = {tag.attrib["k"]: tag.attrib["v"] for tag in element.iter("tag")}
        if element.get("action") == "delete" or element.get("visible") == "false":
            pass
        elif element.tag == "node":
            places[element.attrib["id"]] = {"x": element.get("lon"), "y": element.get("lat")}
            if blocks(tags):
                barriers[element.attrib["id"]] = {"barrier": "block"}
        elif element.tag == "way" and "highway" in tags:
            ways.append(([member.attrib["ref"] for member in element.iter("nd")], tags))
        elif tags.get("type", "").startswith("restriction"):
            counts["turn restrictions are not honoured"] += 1
        element.clear()

    graph = networkx.DiGraph(crs="epsg:4326")
    for nodes, tags in ways:
        forward = is_open(tags, "forward") and one_way(tags) >= 0
        backward = is_open(tags, "backward") and one_way(tags) <= 0
        if not forward and not backward:
            counts["ways are closed to a delivery truck"] += 1
            continue
        counts["ways leave the extract, and end at its edge"] += not all(n in places for n in nodes)
        limited = any(map(_LIMITS.fullmatch, tags))
        counts["ways have limits on size, weight or time, which are not honoured"] += limited
        pieces = [(a, b) for a, b in pairwise(nodes) if a in places and b in places]
        arcs = [(a, b, speed(tags, "forward")) for a, b in pieces] * forward
        arcs += [(b, a, speed(tags, "backward")) for a, b in pieces] * backward
        for a, b, own in arcs:  # two ways may share a piece
            graph.add_edge(
                a, b, speed_kph=max(own, graph.get_edge_data(a, b, {}).get("speed_kph", 0))
            )
    networkx.set_node_attributes(graph, places)
    networkx.set_node_attributes(graph, barriers)
    return graph, [f"{what}: {count:,}" for what, count in counts.items() if count]
