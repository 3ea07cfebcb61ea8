"""The optimal plan by dynamic programming over sets of customers, under any rules."""

import math

import numpy as np

from truckdrone.drivers.fstsp.kernel_data import Tandem, tandem_of
from truckdrone.drivers.fstsp.subset_kernel import LABEL, Table, extend_sets
from truckdrone.drivers.run import Run
from truckdrone.models.fstsp import Instance, Step
from truckdrone.models.fstsp.shortcuts import Shortcuts, without_needless_flights
from truckdrone.models.geometry import Floats

MAX_CUSTOMERS = 20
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
    table = _new_table(data, _time_still_needed(instance, shortcuts), cutoff * (1 + 1e-9))._replace(
        revisits=rules.truck_revisits,
        ends_early=not instance.closed and (rules.truck_waits or rules.truck_revisits),
    )
    if not _fill(data, table, run):
        return None
    meeting = len(table.time) - table.width + last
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


def _new_table(data: Tandem, at_least: Floats, cutoff: float) -> Table:
    width = len(data.legs)
    sets = 1 << (width - 2)
    table = Table(
        time=np.full(sets * width, np.inf),
        origin=np.zeros(sets * width, np.int32),
        flown=np.zeros(sets * width, np.int8),
        first_label=np.zeros(sets, np.int64),
        label_count=np.zeros(sets, np.int32),
        width=width,
        again=data.legs,
        revisits=False,
        ends_early=False,
        at_least=at_least,
        cutoff=cutoff,
    )
    table.time[0] = 0.0
    return table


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
    steps = []
    while meeting:
        origin, flown = int(table.origin[meeting]), int(table.flown[meeting])
        (served, end), (earlier, start) = divmod(meeting, table.width), divmod(origin, table.width)
        passed = [
            j
            for j in range(1, table.width - 1)
            if (served ^ earlier) >> (j - 1) & 1 and j not in (flown, end)
        ]
        steps.append(Step(_quickest_order(data, [start, *passed, end]), flown or None))
        meeting = origin
    return steps[::-1]


def _quickest_order(data: Tandem, nodes: list[int]) -> list[int]:
    """Labels forget the truck's path; the same program without a drone finds it again."""
    if len(nodes) <= 3:
        return nodes
    legs = data.legs[np.ix_(nodes, nodes)]
    grounded = data._replace(legs=legs, drone_service=np.full(len(nodes), np.inf))
    table = _new_table(grounded, np.zeros_like(legs), math.inf)
    _fill(grounded, table, Run())
    rides = _trace(grounded, table, len(table.time) - 1)
    return [nodes[0], *(nodes[step.path[-1]] for step in rides)]
