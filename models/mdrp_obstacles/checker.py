"""Walk the ship's whole path against the polygons, and replay the sorties along it."""

import math
from collections.abc import Iterator

import numpy as np
import shapely

from truckdrone.models.course import Course, OffCourse, path_faults
from truckdrone.models.geometry import Point
from truckdrone.models.mdrp.checker import replay
from truckdrone.models.mdrp_obstacles.instance import Instance
from truckdrone.models.sorties import PlanWithPath
from truckdrone.models.verdict import Verdict

#: The path may stray onto land by this share of the instance's size.
TOLERANCE = 1e-7


def check(instance: Instance, plan: PlanWithPath) -> Verdict:
    sites = np.vstack([instance.points, instance.nearest_water])
    size = float(np.hypot(*np.ptp(sites, axis=0)))
    blur = TOLERANCE * size + 4 * instance.shore.blur
    if reasons := path_faults(instance, plan.path, blur):
        return Verdict(tuple(reasons))
    path = instance.sites.to_plane(plan.path)
    # Growing first closes the seams between obstacles that touch. It goes by rounding alone, as
    # it also fills the head of a narrow inlet, for many times its own width.
    seam = instance.shore.blur
    land = instance.land.buffer(seam, join_style="mitre").buffer(-seam - blur, join_style="mitre")
    shapely.prepare(land)
    segments = shapely.linestrings(np.stack([path[:-1], path[1:]], axis=1))
    reasons = [
        "the path crosses land between ({:.8g}, {:.8g}) and ({:.8g}, {:.8g})".format(
            *plan.path[at], *plan.path[at + 1]
        )
        for at in np.flatnonzero(shapely.intersects(land, segments))
    ]
    course = Course([(x, y) for x, y in path.tolist()], instance.shore.blur, blur)
    goal: Point = (math.nan, math.nan)

    def way(point: Point | None) -> Iterator[Point]:
        nonlocal goal
        goal = point or goal
        return (to for _, to in (course.rest() if point is None else course.up_to(point)))

    try:
        verdict = replay(instance, plan, way)
    except OffCourse:
        x, y = instance.sites.from_plane(goal)
        verdict = Verdict((f"the path does not pass ({x:.8g}, {y:.8g}) in its turn",))
    return Verdict((*reasons, *verdict.reasons)) if reasons else verdict
