"""The methods for `launch=anywhere`. All places come from the cone program `course`."""

import heapq
import itertools
import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

from truckdrone.drivers.core.building import chosen, solved_value
from truckdrone.drivers.core.cut_loop import solve_with_cuts
from truckdrone.drivers.core.run import OPTIMALITY_GAP, Formulation, MethodResult, Run
from truckdrone.drivers.core.whole_model import WholeModel
from truckdrone.drivers.fleets.annealing import quick_rounds
from truckdrone.drivers.routing.methods import auto
from truckdrone.drivers.search.sequence_tree import Node, best_first, farthest_first
from truckdrone.formulations.cones import AXES
from truckdrone.formulations.vrpd import anywhere, course
from truckdrone.formulations.vrpd.trucks import useful_trucks
from truckdrone.models.geometry import Point
from truckdrone.models.routing.checker import replay
from truckdrone.models.routing.waypoints import Course, Event, plan_of
from truckdrone.models.vrpd import Instance, Plan, Route, check
from truckdrone.solvers_config.deadline import OutOfTime
from truckdrone.solvers_config.opening import open_engine

#: The search spends this share of its time on the plan at nodes.
_SHARE_AT_NODES = 0.75
#: The tree ends a little inside the gap at which a result is called optimal.
_RATIO = 1 - 0.3 * OPTIMALITY_GAP

Events = tuple[Event, ...]


class Placed(NamedTuple):
    time: float
    bound: float
    course: Course


def _place(instance: Instance, built: Any, kind: str, j: int) -> Point:
    assert instance.xy is not None
    x, y = (instance.xy[0, axis] + solved_value(built.place[kind, j, axis]) for axis in AXES)
    return x, y


def placed(instance: Instance, events: Events, run: Run) -> Placed:
    """One truck's best course; its time is infinite if there is none. Raises OutOfTime."""
    if not events:
        time = float(instance.truck[0, instance.end] + instance.truck_service[instance.end])
        return Placed(time, time, [])
    with run.deadline.abortable():
        built = course.build(instance, events)
        engine = open_engine(built, run.settings)
    solution = solve_with_cuts(built, engine, run.subtask())
    if solution.status in ("time_limit", "interrupted"):
        raise OutOfTime
    if solution.values is None:
        return Placed(math.inf, math.inf if solution.status == "infeasible" else 0.0, [])
    places = [(event, _place(instance, built, *event)) for event in events]
    return Placed(solution.objective, max(0.0, solution.bound), places)


def _events_of(instance: Instance, route: Route) -> Events:
    """At each stop the truck serves and recovers, and then its drones fly in rounds."""
    ranked: list[tuple[tuple[int, float, int], Event]] = [
        ((at, -1, 0), Event("serve", j)) for at, j in enumerate(instance.nodes_along(route.truck))
    ]
    ranked = [(rank, event) for rank, event in ranked if event.customer in instance.customers]
    for flights in route.drones:
        for turn, flight in enumerate(flights):
            j = instance.node_of[flight.visit[0]]
            loops = sum(own.launch == flight.launch for own in flights[:turn])
            lap = loops + 1 if flight.launch == flight.land else math.inf
            ranked.append(((flight.launch, lap, 0), Event("launch", j)))
            ranked.append(((flight.land, 0 if math.isinf(lap) else lap, 1), Event("recover", j)))
    return tuple(dict.fromkeys(event for _, event in sorted(ranked)))


def _with_idle_drones_flying(instance: Instance, events: Events) -> Events:
    """A drone that is aboard takes the truck's customer, so that the truck may cut the corner."""
    away, changed = 0, list[Event]()
    for kind, j in events:
        away += (kind == "launch") - (kind == "recover")
        flies = kind == "serve" and away < instance.drones and instance.may_fly_to(j)
        changed += [Event("launch", j), Event("recover", j)] if flies else [Event(kind, j)]
    return tuple(changed)


def moved(instance: Instance, plan: Plan, run: Run) -> Plan:
    """A plan made at nodes, with its launches and recoveries moved; the slowest truck first."""
    courses: list[Course | Route] = [*plan.routes]
    times = replay(instance, plan).truck_ends
    with suppress(OutOfTime):
        for truck in sorted(range(len(courses)), key=lambda own: -times[own]):
            events = _events_of(instance, plan.routes[truck])
            for option in dict.fromkeys([_with_idle_drones_flying(instance, events), events]):
                if (found := placed(instance, option, run)).time < times[truck]:
                    times[truck], courses[truck] = found.time, found.course
    return plan_of(instance, courses)


def _insertions(instance: Instance, events: Events, j: int) -> Iterator[Events]:
    """Every way for one truck to take a further customer."""
    steps = ((kind == "launch") - (kind == "recover") for kind, _ in events)
    away = list(itertools.accumulate(steps, initial=0))
    for first in range(len(away)):
        yield (*events[:first], Event("serve", j), *events[first:])
        for last in range(first, len(away) if instance.may_fly_to(j) else 0):
            if away[last] >= instance.drones:
                break
            flight = Event("launch", j), *events[first:last], Event("recover", j)
            yield (*events[:first], *flight, *events[last:])


def prove(instance: Instance, known: Plan | None, run: Run) -> MethodResult[Plan]:
    """Branch-and-bound that inserts one customer at a time, as leaving one out never costs more."""
    order = farthest_first(instance.truck.matrix, [0, instance.end], instance.customers)
    solved: dict[Events, Placed] = {}
    run.record.formulation = Formulation.from_module(course)

    def best(events: Events) -> Placed:
        if events not in solved:
            solved[events] = placed(instance, events, run)
        return solved[events]

    def expand(trucks: tuple[Events, ...], _: float) -> Iterator[Node[tuple[Events, ...]]]:
        run.count("nodes")
        served = [{j for _, j in events} for events in trucks]
        if (count := sum(map(len, served))) == len(order):  # one of its solves has failed
            failed.append(max(best(events).bound for events in trucks))
            return
        most = instance.general.max_load
        for truck, events in enumerate(trucks):
            load = instance.weights[[*served[truck], order[count]]].sum()
            if load > most or events in trucks[:truck]:  # idle trucks are alike
                continue
            for longer in _insertions(instance, events, order[count]):
                child = (*trucks[:truck], longer, *trucks[truck + 1 :])
                time = max(best(own).time for own in child)
                complete = count + 1 == len(order) and time < math.inf
                yield Node(max(best(own).bound for own in child), child, time if complete else None)

    failed, value = list[float](), None if known is None else check(instance, known).objective
    idle: tuple[Events, ...] = ((),) * useful_trucks(instance)
    root = Node(0.0, idle, None if order else best(()).time)
    incumbent = None if value is None else Node(value, idle, value)
    tree = best_first(root, expand, run, ratio=_RATIO, incumbent=incumbent)
    improved = tree.best is not None and (known is None or tree.best is not idle)
    plan = plan_of(instance, [best(own).course for own in tree.best or ()]) if improved else known
    bound = min([tree.bound, *failed])
    if plan is None and math.isinf(bound):
        return MethodResult(stop_reason="model_infeasible")
    proves = instance.one_event_at_a_time and run.record.formulation.unedited
    alternatives = () if known is None else (known,)
    return MethodResult(
        plan, tree.stop_reason, bound if proves else None, alternatives=alternatives
    )


def _improved(
    instance: Instance, run: Run, share: float, iterations: int | None
) -> MethodResult[Plan]:
    """The plan that `auto` makes at nodes, after `moved`; or the user's start, if better."""
    at_nodes, side = replace(instance, launch="nodes"), run.share(share).with_default_solver()
    found = auto(at_nodes, side, iterations=iterations)
    if found.plan is None:  # as any launch at a node is allowed, only the loads can be the cause
        return MethodResult(stop_reason=found.stop_reason)
    plans = [found.plan, moved(instance, found.plan, run), *([run.start.plan] if run.start else [])]
    best = min(plans, key=lambda plan: check(instance, plan).objective or math.inf)
    return MethodResult(best, found.stop_reason)


def searched(instance: Instance, run: Run, iterations: int | None) -> MethodResult[Plan]:
    return _improved(instance, run.for_auto(iterations), _SHARE_AT_NODES, iterations)


def proven(instance: Instance, run: Run) -> MethodResult[Plan]:
    if run.formulation is not None:
        run.running(run.formulation.name)
        return MODEL.exact(instance, run)
    return prove(instance, _improved(instance, run, 1 / 3, quick_rounds(instance)).plan, run)


def _read_plan(instance: Instance, built: Any) -> Plan:
    """Events go by their middles. Merging keeps each drone's in order, even where times tie."""

    def middle(kind: str, j: int) -> float:
        return solved_value(built.time[kind, j]) + solved_value(built.duration[kind, j]) / 2

    def timed(kind: Any, j: int) -> tuple[float, Event, Point]:
        own = "launch" if kind == "serve" else kind
        return middle(own, j), Event(kind, j), _place(instance, built, own, j)

    drone_of, courses = {j: d for d, j in chosen(built.flies)}, list[Course]()
    for truck in built.TRUCKS:
        served = [j for t, j in chosen(built.serves) if t == truck]
        served.sort(key=lambda j: middle("launch", j) + middle("recover", j))
        lists = [[timed("serve", j)] for j in served if j not in drone_of]
        lists += [
            [timed(kind, j) for j in served if drone_of.get(j) == d for kind in anywhere.KINDS]
            for d in built.DRONES
        ]
        courses.append([(event, place) for _, event, place in heapq.merge(*lists)])
    return plan_of(instance, courses)


MODEL = WholeModel([("serves", "flies", "place", "time", "duration")], _read_plan, anywhere)
