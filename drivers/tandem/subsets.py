"""The optimal plan by dynamic programming over sets of customers, under any rules."""

import math

import numpy as np

from truckdrone.drivers.core.run import Run
from truckdrone.drivers.search.held_karp import quickest_path
from truckdrone.drivers.tandem.kernel_data import Tandem, tandem_of
from truckdrone.drivers.tandem.subset_kernel import LABEL, Table, extend_sets
from truckdrone.models.fstsp import Instance, Step
from truckdrone.models.fstsp.shortcuts import Shortcuts, without_needless_flights
from truckdrone.models.geometry import Floats

#: Sets settled between two looks at the clock.
_BATCH = 2048


def optimal_steps(
    instance: Instance, run: Run, cutoff: float = math.inf
) -> tuple[list[Step], float] | None:
    """An optimal plan and its makespan, given one no better than `cutoff`; None if time ran out."""
    end, rules = instance.end, instance.rule_set
    shortcuts, data = Shortcuts(instance), tandem_of(instance)
    last = 0 if rules.truck_revisits and instance.closed else end
    if rules.truck_revisits:
        data = data._replace(legs=shortcuts.times.copy())
        data.legs[:, end] = np.inf if instance.closed else data.legs[:, end]
    else:
        data.legs[end, :] = np.inf
    sets, width = 1 << (end - 1), end + 1
    relaunch = sets * width if data.overlaps else 0
    table = Table(
        time=np.full(sets * width + relaunch, np.inf),
        origin=np.zeros(sets * width + relaunch, np.int32),
        flown=np.zeros(sets * width + relaunch, np.int8),
        first_label=np.zeros(sets, np.int64),
        label_count=np.zeros(sets, np.int32),
        width=width,
        relaunch=relaunch,
        again=data.legs,
        revisits=rules.truck_revisits,
        ends_early=not instance.closed and (rules.truck_waits or rules.truck_revisits),
        at_least=_time_still_needed(instance, shortcuts),
        cutoff=cutoff * (1 + 1e-9),
    )
    table.time[0] = 0.0
    if not _fill(data, table, run):
        return None
    meeting = (sets - 1) * width + last
    steps = _trace(data, table, meeting)
    if rules.truck_revisits:
        steps = without_needless_flights(Step(shortcuts.spell_out(p), j) for p, j in steps)
    return steps, float(table.time[meeting])


def makespan_at_least(instance: Instance) -> float:
    """A weak bound that costs little: the time for the one most awkward customer."""
    return float(_time_still_needed(instance, Shortcuts(instance))[0].max())


def _time_still_needed(instance: Instance, shortcuts: Shortcuts) -> Floats:
    drive, fly, end = shortcuts.times.copy(), instance.drone.matrix, instance.end
    np.fill_diagonal(drive, 0.0)
    home = drive[:, end]
    to_launch = (drive[:, :, None] + fly[None]).min(axis=1)
    by_drone = to_launch + instance.drone_service + (fly + home).min(axis=1)
    needed = np.minimum(drive + home, np.where(instance.drone_may_serve, by_drone, np.inf))
    needed[:, 0] = needed[:, end] = home
    return needed


def _fill(data: Tandem, table: Table, run: Run) -> bool:
    """Settle the sets in order of size, keeping the labels of two sizes at a time."""
    every_set = np.arange(len(table.first_label))
    sizes = np.bitwise_count(every_set)
    before, after = np.empty(0, LABEL), np.empty(4096, LABEL)
    rest, heads = np.empty(table.width), np.empty(table.width**2, np.int64)
    links = np.empty(4096, np.int64)
    for size in range(table.width - 1):
        sets, used = every_set[sizes == size], 0
        while len(sets):
            if run.deadline.passed:
                return False
            batch = sets[:_BATCH]
            done, used = extend_sets(data, table, batch, before, after, used, (rest, heads, links))
            sets = sets[done:]
            if done < len(batch) and len(after) - used < len(links):
                after = np.concatenate([after, np.empty(len(after) // 2 + len(links), LABEL)])
            elif done < len(batch):
                links = np.empty(2 * len(links), np.int64)
        run.count("labels", used)
        before, after = after, np.empty(max(used, 4096), LABEL)
    return True


def _trace(data: Tandem, table: Table, meeting: int) -> list[Step]:
    steps, meetings = [], len(table.time) - table.relaunch
    while meeting:
        origin, flown = int(table.origin[meeting]), int(table.flown[meeting])
        served, end = divmod(meeting % meetings, table.width)
        earlier, start = divmod(origin % meetings, table.width)
        passed = [
            j
            for j in range(1, table.width - 1)
            if (served ^ earlier) >> (j - 1) & 1 and j not in (flown, end)
        ]
        # Labels forget the truck's path, so it is found again.
        nodes = [start, *passed, end]
        path = [nodes[at] for at in quickest_path(data.legs[np.ix_(nodes, nodes)])]
        steps.append(Step(path, flown or None))
        meeting = origin
    return steps[::-1]
