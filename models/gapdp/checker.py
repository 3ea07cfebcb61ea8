"""Follow the truck's path along the roads, and replay the flights from it."""

import math
from collections import defaultdict
from collections.abc import Iterable

import numpy as np
import shapely

from truckdrone.models.course import Course, OffCourse, path_faults
from truckdrone.models.gapdp.instance import Instance
from truckdrone.models.geometry import Floats, Point
from truckdrone.models.roads import Roads
from truckdrone.models.sorties import PlanWithPath
from truckdrone.models.verdict import Mover, Verdict, coverage_faults, unknown_ids

#: Points may be off by this share of the network's size.
TOLERANCE = 1e-7


def check(instance: Instance, plan: PlanWithPath) -> Verdict:
    roads, sites = instance.sites.roads, instance.sites
    assert roads is not None
    fine = (
        1e-11 * roads.diameter
        + 64 * math.ulp(np.abs(roads.xy).max())
        + 1e-11 * bool(sites.projection)
    )
    blur = fine + TOLERANCE * roads.diameter
    visited = [site for sortie in plan.sorties for site in sortie.visit]
    depot = tuple(instance.points[0])
    reasons = unknown_ids(instance, visited) + path_faults(instance, plan.path, blur, [depot] * 2)
    for number, sortie in enumerate(plan.sorties, 1):
        if len(sortie.visit) != 1 or instance.ids[0] in sortie.visit:
            reasons.append(f"sortie {number} must visit one customer")
        if not math.dist(*sites.to_plane([sortie.launch, sortie.land])) <= blur:
            reasons.append(f"sortie {number} must land where it is launched: the truck waits")
    if reasons:
        return Verdict(tuple(reasons))
    path = sites.to_plane(plan.path)
    lengths = _lengths(roads, path, blur)
    if len(lengths) < len(path) - 1:
        ends = (*plan.path[len(lengths)], *plan.path[len(lengths) + 1])
        text = "no road leads straight from ({:.8g}, {:.8g}) to ({:.8g}, {:.8g})".format(*ends)
        return Verdict((text + ", given how the truck came there",))

    points = [(x, y) for x, y in path.tolist()]
    course, truck = Course(points, fine, blur), Mover("truck", points[0])
    reasons = coverage_faults(instance, visited)

    def drive(moves: Iterable[tuple[int, Point]]) -> None:
        for segment, to in moves:
            whole = math.dist(points[segment], points[segment + 1])
            share = math.dist(truck.at, to) / whole if whole > fine else to is points[segment + 1]
            truck.spend("drive", lengths[segment] * share / instance.truck_speed, to)

    may_drive_up = instance.amounts("truck", 1.0)
    for number, sortie in enumerate(plan.sorties, 1):
        (site,), (x, y) = sortie.visit, sites.to_plane(sortie.launch).tolist()
        try:
            drive(course.up_to((x, y)))
        except OffCourse:
            return Verdict((f"the path does not pass the launch of sortie {number} in its turn",))
        node = instance.node_of[site]
        door = float(instance.points[node, 0]), float(instance.points[node, 1])
        apart = math.dist(truck.at, door)
        if apart > instance.vlos * (1 + 1e-6) + blur:
            reasons.append(
                f"{site!r} is {apart:.9g} from the truck, but vlos is {instance.vlos:.9g}"
            )
        if apart > blur and not instance.drone_may_serve[node]:
            reasons.append(f"a drone may not serve {site!r}")
        if apart <= blur and may_drive_up[node]:
            truck.spend("serve", 2 * apart / instance.drone_speed, truck.at, site)
            continue
        drone = Mover("drone", truck.at, truck.now, truck.log)
        drone.spend("fly", apart / instance.drone_speed, door, site)
        drone.spend("fly", apart / instance.drone_speed, truck.at)
        truck.spend("wait", drone.now - truck.now, truck.at)
    drive(course.rest())
    return Verdict(tuple(reasons)) if reasons else Verdict((), truck.now, tuple(truck.log))


def _lengths(roads: Roads, path: Floats, blur: float) -> list[float]:
    """The length by road of each segment, up to the first that the truck cannot drive."""
    rows, pieces = roads.tree.query(shapely.points(path), "dwithin", blur)
    shares = np.clip(roads.foot(pieces, path[rows]), 0.0, 1.0)
    under: dict[int, dict[int, float]] = defaultdict(dict)
    for row, piece, share in zip(rows.tolist(), pieces.tolist(), shares.tolist(), strict=True):
        under[row][piece] = share

    def junctions(piece: int, at: int) -> set[int]:
        return {v for v in roads.ends[piece].tolist() if math.dist(roads.xy[v], path[at]) <= blur}

    lengths, on = [], set(under[0])
    for at in range(1, len(path)):
        ways = {}
        for piece in on & under[at].keys():
            moved = under[at][piece] - under[at - 1][piece]
            length = float(roads.lengths[piece, int(moved < 0)])
            if math.isfinite(length) or math.dist(path[at - 1], path[at]) <= blur:
                ways[piece] = abs(moved) * length if math.isfinite(length) else 0.0
        if not ways:
            break
        lengths.append(min(ways.values()))
        # Roads that only cross, as at a bridge, share no vertex.
        on, known = set(ways), -1
        while len(on) > known and len(under[at]) > len(on):
            known, reached = len(on), set().union(*(junctions(piece, at) for piece in on))
            on |= {piece for piece in under[at] if junctions(piece, at) & reached}
    return lengths
