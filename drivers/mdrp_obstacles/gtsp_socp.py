"""The method of Poikonen (2018), Section 5.3, and the method `model`."""

import time
from collections.abc import Sequence
from typing import Any

import numpy as np

from truckdrone.drivers.core.run import MethodResult, Run, Stage, refuse_above
from truckdrone.drivers.core.whole_model import WholeModel
from truckdrone.drivers.mdrp_obstacles.sequential import SequentialProgram
from truckdrone.drivers.mdrp_obstacles.voyage import Voyage, voyage_method
from truckdrone.drivers.search.optimal_tours import GTSP
from truckdrone.drivers.search.tour_model import read_links
from truckdrone.formulations.gtsp.dfj import MAX_CUSTOMERS as MAX_POINTS
from truckdrone.formulations.mdrp_obstacles import discs, rings
from truckdrone.models.mdrp_obstacles import Instance, Plan
from truckdrone.models.parameters import Count, Fraction, PositiveCount, Share
from truckdrone.solvers_config.deadline import OutOfTime


def _waiting_at(instance: Instance, found: rings.Rings, tour: Sequence[int]) -> Voyage:
    """The voyage in which the ship waits at each point of a closed tour of the rings."""
    nodes = np.roll(tour[:-1], -list(tour).index(0))[1:]
    points = np.vstack([instance.points[0], found.points[nodes.repeat(2)], instance.points[-1]])
    voyage = Voyage(instance, found.targets[nodes].tolist(), points)
    voyage.fits[:] = True
    return voyage


def _improved(voyage: Voyage, run: Run, iterations: int) -> MethodResult[Plan]:
    """Step 4."""
    program, shore = SequentialProgram(voyage.instance, run, discs), voyage.instance.shore

    def record(number: int, voyage: Voyage) -> None:
        regions = shore.regions(voyage.points[1:-1], walls=0) if len(shore.starts) else []
        circles = [(*[float(x) for x in b.centre] * 2, 2 * float(b.clearance)) for b in regions]
        run.add_stage(Stage(f"iteration {number}", voyage.plan(), ellipses=circles))
        run.report(voyage.time)
        run.record.stats["iterations"] = number

    record(0, voyage)
    start, finished = voyage, True
    try:
        for number, voyage in enumerate(program.iterates(start, run, iterations), 1):
            record(number, voyage)
    except OutOfTime:
        finished = False
    if voyage is start and iterations and not program.formulation.unedited:
        run.note(f"{program.formulation.name} gave no valid plan near the first one")
        return MethodResult(stop_reason=run.stop_reason(finished))
    return MethodResult(voyage.plan(), run.stop_reason(finished))


@voyage_method
def gtsp_socp(
    instance: Instance,
    run: Run,
    *,
    resolution: PositiveCount = 10,
    shrink: Share = 0.9,
    max_iterations: Count = 25,
) -> MethodResult[Plan]:
    """An optimal tour of rings around the targets, improved by a sequence of cone programs."""
    refuse_above(MAX_POINTS // resolution, instance, f"`gtsp-socp` with resolution {resolution}")
    marks = [time.perf_counter()]
    try:
        with run.deadline.abortable():
            found = rings.rings_around(instance, resolution, shrink)
    except OutOfTime:
        voyage = Voyage.from_nearest_water(instance, instance.customers)
        return MethodResult(voyage.plan(), run.deadline.reason)
    marks.append(time.perf_counter())
    # The user's solver is for the cones, so the tour goes to the default one.
    tour = GTSP.exact(
        found.problem, run.with_default_solver().subtask(0.7 * run.deadline.remaining)
    )
    if tour.stop_reason != "completed":
        run.note("the tour of the rings was not proven optimal in the time allowed")
        run.record.cut_short = tour.stop_reason
    if tour.plan is None:  # an edited model of the tour found none
        return MethodResult(stop_reason=run.stop_reason())
    marks.append(time.perf_counter())
    voyage = _waiting_at(instance, found, list(map(int, tour.plan.routes[0].truck)))
    result = _improved(voyage, run, max_iterations)
    seconds = np.diff([*marks, time.perf_counter()]).tolist()
    run.record.stats |= zip(("rings_seconds", "gtsp_seconds", "socp_seconds"), seconds, strict=True)
    run.record.stats["initial_objective"] = voyage.time
    return result


@voyage_method
def model(instance: Instance, run: Run, *, gap: Fraction | None = None) -> MethodResult[Plan]:
    """Solve one Pyomo formulation as it stands; one for a fixed order gets the input's order."""
    if run.formulation_or().kind == "ordered":
        return _improved(Voyage.from_nearest_water(instance, instance.customers), run, 25)
    provides = [("rings", "joins"), ("rings", "drives")]
    return WholeModel(provides, _read_plan).solve(instance, run, gap=gap)


def _read_plan(instance: Instance, built: Any) -> Plan:
    return _waiting_at(instance, built.rings, read_links(built)).plan()
