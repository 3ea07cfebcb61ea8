"""Plain, slow answers for one truck with one drone, and the tiny instances to try them on."""

import heapq
import math
from dataclasses import fields
from itertools import pairwise, permutations, product

import numpy as np

from truckdrone.models import fstsp
from truckdrone.models.fstsp.rules import Rules
from truckdrone.models.sites import Sites, numbered


def instance_at(points, drone=None, **parameters):
    return fstsp.Instance(Sites(numbered(len(points)), points, drone=drone), **parameters)


def operation_time(instance, path, flown, waited=0.0):
    """From the rules' wording and the raw parameters; infinite if the battery runs out.

    Also returns the truck's wait at the end, if the next launch can use it as this uses `waited`.
    """
    rules = instance.rule_set
    driving = sum(
        instance.truck[i, j] + (instance.truck_service_time if j in instance.customers else 0)
        for i, j in pairwise(path)
        if i != j
    )
    if flown is None:
        return driving, 0.0
    flying = instance.drone[path[0], flown] + instance.drone[flown, path[-1]]
    flying += instance.drone_service_time
    from_depot = instance.ids[path[0]] == instance.ids[0]
    hovers = rules.drone_hovers and (rules.depot_flight_hovers or not from_depot)
    used = max(flying, driving) if hovers else flying
    used += instance.recovery_time * rules.recovery_drains
    if used > instance.endurance * (1 + 1e-12) or not instance.drone_may_serve[flown]:
        return math.inf, 0.0
    launching = 0 if rules.free_depot_launch and from_depot else instance.launch_time
    time = max(0, launching - waited) + max(flying, driving) + instance.recovery_time
    waiting = min(max(0.0, flying - driving), instance.launch_time)
    return time, waiting * rules.launch_overlaps_wait


def _paths(instance, at, served):
    rules, end = instance.rule_set, instance.end
    if rules.truck_waits or (instance.closed and end == 2):
        yield (at, at)
    if rules.truck_revisits:
        places = range(end if instance.closed else end + 1)
        for length in range(1, end + 2):
            for onward in product(places, repeat=length):
                if all(i != j for i, j in pairwise((at, *onward))):
                    yield (at, *onward)
    elif at != end:
        waiting = [j for j in instance.customers if j not in served]
        for length in range(len(waiting) + 1):
            for onward in permutations(waiting, length):
                yield from [(at, *onward, end), *([(at, *onward)] if onward else [])]


def optimum(instance):
    """Dijkstra over (served customers, meeting place, usable wait), trying every operation."""
    everyone = frozenset(instance.customers)
    queue, settled, tie = [(0.0, 0, frozenset(), 0, 0.0)], set(), 0
    while True:
        time, _, served, at, waited = heapq.heappop(queue)
        if served == everyone and instance.ids[at] == instance.ids[-1]:
            return time
        if (served, at, waited) in settled:
            continue
        settled.add((served, at, waited))
        best = {}
        for path in _paths(instance, at, served):
            driven = served | (everyone & set(path))
            for flown in [None, *(everyone - driven)]:
                duration, waits = operation_time(instance, path, flown, waited)
                state = (driven | {flown} - {None}, path[-1], waits)
                best[state] = min(best.get(state, math.inf), duration)
        for state, duration in best.items():
            tie += 1
            heapq.heappush(queue, (time + duration, tie, *state))


def best_partition(instance, sequence):
    """The best plan in which truck and drone both keep to `sequence`, by plain recursion."""
    waits, last = instance.rule_set.truck_waits, len(sequence) - 1

    def onward(host, rest, finally_flown, waited):
        if not rest and not finally_flown:
            return 0.0
        if not rest:
            time, waited = operation_time(instance, (host, host), finally_flown[0], waited)
            return time + onward(host, rest, finally_flown[1:], waited)
        moves = [((host, host), rest[0], rest[1:])] if waits and rest[1:] else []
        for j in range(len(rest)):
            moves.append(((host, *rest[: j + 1]), None, rest[j + 1 :]))
            moves += [
                ((host, *rest[:k], *rest[k + 1 : j + 1]), rest[k], rest[j + 1 :]) for k in range(j)
            ]
        return min(
            time + onward(path[-1], left, finally_flown, wait)
            for path, flown, left in moves
            for time, wait in [operation_time(instance, path, flown, waited)]
        )

    return min(
        onward(sequence[0], (*sequence[1:cut], sequence[-1]), sequence[cut:-1], 0.0)
        for cut in (range(1, last + 1) if waits else [last])
    )


def random_instance(seed, customers, switches=False, **fixed):
    """Any mix of metrics, one-way times, speeds, service times and ranges."""
    rng = np.random.default_rng(seed)
    size = customers + 1
    tables = {}
    if rng.random() < 0.35:  # neither symmetric nor metric
        for name, top in ("truck_times", 12), ("drone_times", 8):
            tables[name] = rng.uniform(0.5, top, (size, size)) * (1 - np.eye(size))
    sites = Sites(
        numbered(size), rng.uniform(0, 10, (size, 2)), drone=rng.random(size) < 0.85, **tables
    )
    parameters = {
        "truck_metric": rng.choice(["euclidean", "manhattan"]),
        "drone_speed": rng.choice([0.7, 1, 2, 4]),
        "endurance": rng.choice([5, 8, 12, math.inf]),
        "launch_time": rng.choice([0, 0.6]),
        "recovery_time": rng.choice([0, 0.4]),
        "truck_service_time": rng.choice([0, 0, 0.8]),
        "drone_service_time": rng.choice([0, 0, 0.3]),
        "destination": str(customers) if customers > 1 and rng.random() < 0.3 else None,
    }
    if switches:
        # Only the fleets' model and search honour the other two.
        names = [own.name for own in fields(Rules)]
        names = [name for name in names if name not in ("launch_drains", "depot_to_depot")]
        parameters |= {name: rng.random() < 0.5 for name in names}
    return fstsp.Instance(sites, **parameters | fixed)


def awkward_instances():
    points = np.array([(0, 0), (6, 1), (7, 6), (2, 8), (-3, 4)], dtype=float)
    usual = {"endurance": 9.0, "launch_time": 0.5, "recovery_time": 0.5}
    twins = np.array([(0, 0), (6, 0), (6, 0), (3, 4), (3, -4)], dtype=float)
    cases = {
        "no customer": instance_at(points[:1], **usual),
        "one customer": instance_at(points[:2], **usual),
        "no eligible customer": instance_at(points, drone=np.zeros(5), **usual),
        "endurance too short": instance_at(points, **usual | {"endurance": 0.4}),
        "two customers on one spot": instance_at(twins, drone=[0, 0, 0, 1, 1]),
        "all on the depot": instance_at(np.ones((4, 2))),
        "slow drone": instance_at(points, drone_speed=0.8, truck_metric="manhattan"),
    }
    for scale in (1e-3, 1e5):
        scaled = {name: value * scale for name, value in usual.items()}
        cases[f"scaled by {scale:g}"] = instance_at(points * scale, **scaled)
    return cases
