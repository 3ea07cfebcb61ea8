"""Branch-and-bound, first over orders on open water, and then over the ways around the land.

A point on land must lie beyond one of the walls of a convex piece of that land. For a leg that
cuts land, draw a line through the cut: either both ends of the leg lie on one side of it, or the
ship crosses it, beyond that land in one of its two directions. Each case is a cone program.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pyomo.environ as pyo
import shapely

from truckdrone.drivers.core.run import Run
from truckdrone.drivers.mdrp_obstacles.voyage import Voyage
from truckdrone.drivers.mothership.insertion_tree import RATIO, ROOT, Partial
from truckdrone.drivers.mothership.proof import Tree
from truckdrone.drivers.mothership.subproblem import Subproblem
from truckdrone.drivers.search.sequence_tree import Node, TreeResult, best_first
from truckdrone.formulations.mdrp_obstacles import waypoints
from truckdrone.formulations.mdrp_obstacles.waypoints import Waypoint
from truckdrone.formulations.order import Order
from truckdrone.models.geometry import Floats, distance
from truckdrone.models.mdrp_obstacles import Instance
from truckdrone.models.mdrp_obstacles.shore import Shore
from truckdrone.models.mdrp_obstacles.visit import Leg
from truckdrone.solvers_config.deadline import OutOfTime
from truckdrone.solvers_config.opening import open_engine

Path = tuple[Waypoint, ...]
#: A point this little inland, or a detour this short, as shares of the size, is no fault.
_NEGLIGIBLE = 2e-8


class _Branch(NamedTuple):
    order: tuple[int, ...]
    path: Path
    bound: float
    #: The waypoints in the model's optimum, once it is solved.
    places: Floats | None = None


#: An order on open water, a case of the way round the land, or a valid voyage; None if pruned.
State = Partial | _Branch | Voyage | None


def _walled(path: Path, at: int, *walls: Floats) -> Path:
    more = path[at]._replace(walls=(*path[at].walls, *(wall.tolist() for wall in walls)))
    return (*path[:at], more, *path[at + 1 :])


def _off_land(shore: Shore, path: Path, at: int, place: Floats) -> Iterator[Path]:
    count = 8
    while (region := shore.regions(place[None], count)[0]).radius < 2 * shore.size:
        count *= 4
    walls = region.walls[region.walls[:, :2].any(axis=1)]
    walls *= np.sign(walls[:, :2] @ place - walls[:, 2])[:, None]
    for k, wall in enumerate(walls):
        yield _walled(path, at, *walls[:k], -wall)


def _round_land(shore: Shore, path: Path, at: int, places: Floats, leg: Leg) -> Iterator[Path]:
    """The cases for the leg from `at` to the next waypoint."""
    start, end = places[at : at + 2] @ [1, 1j]
    cuts = shapely.get_parts(
        shapely.intersection(shore.solid, shapely.LineString(places[at : at + 2]))
    )
    centre = shapely.get_coordinates(max(cuts, key=shapely.length).centroid)[0]
    # Through the corner that forces the detour, the line needs no second try.
    towards = [complex(*(turn - centre)) for turn in leg.turns] or [1j * (end - start)]
    heading = max(towards, key=lambda z: abs((z / (end - start)).imag))
    direction = np.array([heading.real, heading.imag]) / abs(heading)
    normal = np.array([-direction[1], direction[0]])
    line = shapely.LineString(
        [centre - 2 * shore.size * direction, centre + 2 * shore.size * direction]
    )
    spans = shapely.get_parts(shapely.intersection(shore.solid, line))
    span = shapely.get_coordinates(min(spans, key=shapely.Point(centre).distance))
    for way in (direction, -direction):
        crossing = Waypoint(ray=(span[(span @ way).argmax()], way))
        yield (*path[: at + 1], crossing, *path[at + 1 :])
    for side in (normal, -normal):
        wall, child = np.append(side, side @ centre), path
        for point in (at, at + 1):
            if 0 < point < len(path) - 1:
                child = _walled(child, point, wall)
            elif side @ (places[point] - centre) < 0:  # a depot stays where it is
                break
        else:
            yield child


def _solved(instance: Instance, parent: _Branch, path: Path, run: Run) -> _Branch:
    with run.deadline.abortable():
        model = waypoints.build(instance, Order(parent.order), path)
        engine = open_engine(model, run.settings)
    solution = engine.solve(run.deadline)
    run.record.solver = engine.solver
    run.count("solves")
    if solution.status in ("time_limit", "interrupted"):
        raise OutOfTime
    places = None
    if solution.values is not None:
        engine.load(solution.values)
        places = np.array([[pyo.value(x) for x in place] for place in model.places])
    return _Branch(parent.order, path, max(parent.bound, solution.bound), places)


def _faults(instance: Instance, path: Path, places: Floats) -> list[Iterator[Path]]:
    """For each point on land and each leg that cuts land, its cases; the worst first."""
    shore, faults = instance.shore, list[tuple[float, Iterator[Path]]]()
    inland = shapely.distance(shapely.points(places), instance.land.boundary)
    inland = np.where(shapely.intersects_xy(shore.solid, *places.T), inland, 0.0)
    dry = inland > _NEGLIGIBLE * shore.size
    faults += [
        (inland[at], _off_land(shore, path, int(at), places[at])) for at in np.flatnonzero(dry)
    ]
    places = np.where(((inland > 0) & ~dry)[:, None], shore.afloat(places), places)
    legs = instance.waters.legs(places[:-1], places[1:])
    detours = [leg.length for leg in legs] - distance(places[:-1], places[1:])
    for at in np.flatnonzero((detours > _NEGLIGIBLE * shore.size) & ~dry[:-1] & ~dry[1:]):
        faults.append((detours[at], _round_land(shore, path, int(at), places, legs[at])))
    return [cases for _, cases in sorted(faults, key=lambda fault: -fault[0])]


def _expand(instance: Instance, branch: _Branch, cutoff: float, run: Run) -> Iterator[Node[State]]:
    """Many faults cost nothing to mend, so each is tried for how it raises the bound."""
    children = [_solved(instance, branch, branch.path, run)] if branch.places is None else []
    to_beat = -math.inf
    for cases in () if branch.places is None else _faults(instance, branch.path, branch.places):
        tried = []
        for path in cases:
            tried.append(_solved(instance, branch, path, run))
            if tried[-1].bound <= to_beat:
                break
        else:
            children, raised = tried, min(child.bound for child in tried)
            to_beat = raised + 0.01 * (cutoff - raised)  # else the worse fault stays
            if raised >= cutoff:
                break
    for child in children or [branch._replace(places=None)]:
        if child.places is None or child.bound >= cutoff:
            yield Node(child.bound, None, math.inf)
            continue
        voyage = Voyage(instance, child.order, child.places[[w.ray is None for w in child.path]])
        yield Node(math.inf, voyage, voyage.value)
        yield Node(child.bound, child)


def prove(known: Voyage, run: Run, solves: float) -> TreeResult[State]:
    """Search the whole tree from a known voyage, but give up after about so many solves."""
    instance, last_solve = known.instance, run.record.stats["solves"] + solves
    reversible = instance.closed and math.isinf(instance.energy)
    orders = Tree(Subproblem(instance.without_obstacles(), run.subtask()), reversible)

    def expand(state: State, cutoff: float) -> Iterator[Node[State]]:
        if run.record.stats["solves"] > last_solve:
            raise OutOfTime
        if isinstance(state, _Branch):
            run.count("nodes")
            yield from _expand(instance, state, cutoff, run)
            return
        assert isinstance(state, Partial)
        for child in orders.expand(state, cutoff, run):
            open_path = (Waypoint(),) * 2 * instance.end
            branch = _Branch(child.state.visits, open_path, child.bound)
            yield Node(child.bound, child.state if child.value is None else branch)

    incumbent = Node[State](math.inf, known, known.value)
    result = best_first(Node[State](*ROOT), expand, run, ratio=RATIO, incumbent=incumbent)
    result.bound = result.bound if orders.monotone and orders.certified else -math.inf
    return result
