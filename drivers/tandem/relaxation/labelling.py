"""One pass of the dynamic program over relaxed routes, from either end."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from truckdrone.drivers.core.jit import kernel
from truckdrone.drivers.tandem.relaxation.bitsets import packed, row
from truckdrone.drivers.tandem.relaxation.flight_kernel import drive, keep_undominated
from truckdrone.drivers.tandem.relaxation.labels import FLIGHT, MEETING, Labels, Setting
from truckdrone.drivers.tandem.relaxation.meeting_kernel import Cell, loop, ride
from truckdrone.drivers.tandem.relaxation.network import Moves, Times
from truckdrone.models.geometry import Flags, Floats
from truckdrone.solvers_config.deadline import Deadline, OutOfTime

#: The comparisons between two looks at the clock, which take a few hundredths of a second.
_WORK_PER_LOOK = 10_000_000
#: Of each kind. Two passes are held at a time, so labels take 4 GB at most.
_MOST_LABELS = 16_000_000
_FIRST_ROOM = 1 << 14


class TooMuchWork(Exception):
    """A pass was given up, as it needs more effort than it is allowed, or too much memory."""


@dataclass(frozen=True)
class Pass:
    """The labels that one pass has made."""

    times: Times
    labels: Labels
    prizes: Floats
    #: No route costs less, prizes included, unless it costs as much as the pass's cutoff.
    least_cost: float
    #: If they were marked, the moves that a route below the cutoff can make.
    moves: Moves | None
    work: int


@kernel
def _label_cells(
    times: Times,
    setting: Setting,
    labels: Labels,
    other: Labels,
    arrivals: Any,
    first: int,
    until: int,
) -> tuple[int, bool]:
    """Work from the cell `first` on, until that much work is done or an array is full.

    Returns the next cell to do, and whether room ran out.
    """
    size, cells = len(times.legs), len(labels.first_meeting) - 1
    for number in range(first, cells):
        if setting.work[0] > until:
            return number, False
        step, node = divmod(number, size)
        labels.first_meeting[number + 1] = labels.first_meeting[number]
        labels.first_flight[number + 1] = labels.first_flight[number]
        if step == size - 1 and node != times.finish:
            continue
        opposite, limit = (size - 1 - step) * size + node, setting.cutoff - setting.prizes[node]
        too_dear = math.inf
        if setting.bounded:
            partner = other.first_meeting[opposite]
            alive = partner < other.first_meeting[opposite + 1]
            too_dear = limit - other.meetings[partner].cost if alive else -math.inf
        cell = Cell(
            step, node, number, opposite, row(setting.neighbourhoods, node), limit, too_dear
        )
        ride(times, setting, labels, other, cell)
        if times.waits:
            loop(times, setting, labels, other, cell)
        count = drive(times, setting, labels, other, cell, arrivals) if step > 1 else 0
        if (
            count == len(arrivals)
            or labels.first_flight[number] + count > len(labels.flights)
            or labels.first_meeting[number + 1] > len(labels.meetings) // 2
        ):
            return number, True
        if count:
            costs = np.empty(count)
            for at in range(count):
                costs[at] = arrivals[at].cost
            keep_undominated(times, setting, labels, cell, arrivals, np.argsort(costs))
    return cells, False


def _new_labels(times: Times, lands_early: bool) -> Labels:
    size = len(times.legs)
    first_meeting, first_flight = np.zeros((2, size * size + 1), np.int64)
    first_meeting[times.start + 1 :] = 1
    meetings = np.zeros(_FIRST_ROOM, MEETING)
    meetings[0]["node"], meetings[0]["total"] = times.start, math.inf
    least_truck, least_drone = np.full((2, size * size, size), math.inf)
    return Labels(
        meetings,
        np.empty(_FIRST_ROOM, FLIGHT),
        first_meeting,
        first_flight,
        least_truck,
        least_drone,
        lands_early,
        times.least_closing,
    )


def _enlarged(array: Any, used: int, needed: int) -> Any:
    if needed <= len(array):
        return array
    if used > _MOST_LABELS:
        raise TooMuchWork
    larger = np.empty(2 * needed, array.dtype)
    larger[:used] = array[:used]
    return larger


def label(
    times: Times,
    moves: Moves,
    neighbourhoods: Flags,
    prizes: Floats,
    deadline: Deadline,
    *,
    other: Pass | None = None,
    cutoff: float = math.inf,
    marking: bool = False,
    most_work: float = math.inf,
) -> Pass:
    """Label the routes over `moves`, which are given forwards. Raises OutOfTime and TooMuchWork.

    `other` is a pass from the other end, at the same prizes, whose cutoff was no lower and whose
    neighbourhoods were no larger. Only routes below `cutoff` are then labelled. A flight is dropped
    if it is as good to land and ride on, except with `marking`, which must see every plan's moves.
    """
    moves = moves if marking else moves.with_early_landings()
    moves, size = moves if times.forward else moves.reversed(), len(times.legs)
    ranking = 1 + np.argsort(prizes[1:-1])
    from_rank = np.zeros((size - 1, size), bool)
    from_rank[:, ranking] = ~np.tri(size - 1, size - 2, -1, bool)
    marks = Moves(*(np.zeros(moves.rides.shape if marking else (0, 0, 0), bool) for _ in range(4)))
    setting = Setting(
        prizes=prizes,
        ranked_prizes=prizes[ranking],
        from_rank=packed(from_rank),
        neighbourhoods=packed(neighbourhoods),
        rides=moves.rides,
        drives=moves.drives,
        landings=packed(moves.landings),
        launches=packed(moves.launches),
        bounded=other is not None,
        cutoff=cutoff - prizes.sum(),
        marking=marking,
        marks=marks,
        work=np.zeros(1, np.int64),
    )
    labels, arrivals, cell = _new_labels(times, not marking), np.empty(_FIRST_ROOM, FLIGHT), size
    while cell < size * size:
        if deadline.passed:
            raise OutOfTime
        until = int(setting.work[0]) + _WORK_PER_LOOK
        bounds = labels if other is None else other.labels
        cell, full = _label_cells(times, setting, labels, bounds, arrivals, cell, until)
        if setting.work[0] > most_work:
            raise TooMuchWork
        if full:
            used, flying = labels.first_meeting[cell + 1], labels.first_flight[cell]
            meetings = _enlarged(labels.meetings, used, 2 * used)
            flights = _enlarged(labels.flights, flying, flying + len(arrivals))
            if meetings is labels.meetings and flights is labels.flights:
                arrivals = _enlarged(arrivals, len(arrivals), len(arrivals) + 1)
            labels = labels._replace(meetings=meetings, flights=flights)

    last = (size - 1) * size + times.finish
    complete = labels.meetings["cost"][labels.first_meeting[last] : labels.first_meeting[last + 1]]
    least = min(cutoff, complete.min(initial=math.inf) + prizes.sum())
    marked = marks._replace(launches=moves.launches)
    kept = (marked if times.forward else marked.reversed()) if marking else None
    return Pass(times, labels, prizes, float(least), kept, int(setting.work[0]))
