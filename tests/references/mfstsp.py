"""Plain, slow answers for the mFSTSP, and Murray & Raj's published schedules as plans."""

import csv
import math
from itertools import pairwise

from references.fleets import earliest


def published(path):
    """The plan, and the makespan that the file states."""
    with path.open() as file:
        rows = [[cell.strip() for cell in row] for row in csv.reader(file) if row]
    [makespan] = (float(row[0].split(":")[1]) for row in rows if row[0].startswith("Objective"))
    parcels = {}
    for row in (row for row in rows if row[1:2] == ["UAV"] and row[-1] == "Making Delivery"):
        parcels.setdefault(row[0], []).append(row[4])
    truck, queues, drones = ["0"], [[]], {drone: [] for drone in parcels}
    for *_, node, text, status in sorted(
        (row for row in rows if row[1:2] == ["Truck"]), key=lambda row: float(row[3])
    ):
        drone = text.split()[-1]
        if status == "Traveling":
            truck.append(node)
            queues.append([])
        elif status == "Making Delivery":
            queues[-1].append(node)
        elif status == "UAV Launch":
            drones[drone].append({"launch": len(truck) - 1, "visit": [parcels[drone].pop(0)]})
        elif status == "UAV Recovery":
            drones[drone][-1]["land"] = len(truck) - 1
        if status.startswith("UAV"):
            queues[-1] += drones[drone][-1]["visit"]
    return {
        "truck": [*truck[:-1], "0"],
        "drones": list(drones.values()),
        "queues": queues,
    }, makespan


def _power(parcel, level, vertical):
    lift = (1.5 + parcel) * 9.8 - 0.0279 * (level * math.cos(math.pi / 18)) ** 2
    thrust = math.sqrt(lift**2 + (0.0296 * level**2) ** 2)
    induced = vertical / 2 + math.sqrt(vertical**2 / 4 + thrust / 0.3051**2)
    return 0.8554 * thrust * induced + 0.3177 * thrust**1.5 + 0.0296 * level**3


def _leg(instance, i, j, parcel):
    """Its seconds and joules, in a plane of metres."""
    up, down, level = instance.takeoff_speed, instance.landing_speed, instance.drone_speed
    stages = [
        (instance.altitude / up + 180 / instance.yaw_rate, _power(parcel, 0, up)),
        (math.dist(instance.xy[i], instance.xy[j]) / level, _power(parcel, level, 0)),
        (instance.altitude / down, _power(parcel, 0, down)),
    ]
    return sum(time for time, _ in stages), sum(time * power for time, power in stages)


def _days(instance, tasks, waiting, away):
    """Every way to go on from these tasks, each (kind, customer, stop)."""
    stop = tasks[-1][2]
    unserved = stop in instance.customers and ("serve", stop, stop) not in tasks
    if stop == instance.end and not away:
        yield tasks
    moves = [(("serve", stop, stop), waiting, away)] * unserved
    moves += [(("recover", j, stop), waiting, away - {(j, i)}) for j, i in away if i != stop]
    if stop != instance.end:
        light = (
            j
            for j in waiting
            if instance.weights[j] <= instance.payload and len(away) < instance.drones
            if instance.drone_may_serve[j]
        )
        moves += [(("launch", j, stop), waiting - {j}, away | {(j, stop)}) for j in light]
        moves += [
            (("arrive", j, j), waiting - {j}, away)
            for j in waiting or [instance.end]
            if not unserved
        ]
    for task, *state in moves:
        yield from _days(instance, [*tasks, task], *state)


def _makespan(instance, tasks, further):
    """The events are the ends of the tasks."""
    durations = {
        "serve": instance.truck_service_time,
        "launch": instance.launch_time,
        "recover": instance.recovery_time,
    }
    gaps = [("zero", tasks[0], 0)]
    for before, task in pairwise(tasks):
        kind, j, stop = task
        gaps.append((before, task, durations.get(kind, instance.truck[before[2], stop])))
        if kind == "recover":
            [launch] = (own for own in tasks if own[:2] == ("launch", j))
            out, back = (
                _leg(instance, launch[2], j, instance.weights[j]),
                _leg(instance, j, stop, 0),
            )
            least = out[0] + instance.drone_service_time + back[0] + instance.recovery_time
            hovering = (instance.battery - out[1] - back[1]) / _power(0, 0, 0)
            gaps += [(launch, task, least), (task, launch, -least - hovering)]
    begins = {
        j: (own, -durations["serve"]) for own in tasks for kind, j, _ in [own] if kind == "serve"
    }
    times = earliest(gaps + further(begins))
    return times[tasks[-1]] if times else math.inf


def optimum(instance, further=lambda begins: []):
    """`further` gives more gaps, from the event and offset at which each driven service begins."""
    days = _days(instance, [("arrive", 0, 0)], frozenset(instance.customers), frozenset())
    return min(_makespan(instance, tasks, further) for tasks in days)
