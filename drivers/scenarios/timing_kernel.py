"""Carry out a plan's steps in all scenarios at once. Each array has a column for each scenario."""

from typing import Any, NamedTuple

import numpy as np

from truckdrone.drivers.core.jit import inlined, kernel, record
from truckdrone.models.geometry import Floats
from truckdrone.models.verdict import CLOCK_ROUNDING

#: A vehicle that has a lane, which is a truck or a drone at the depot, starts and finishes its day.
#: In a visit, a vehicle moves along a leg and then serves.
START, VISIT, LAUNCH, RECOVER, FINISH = range(5)
STEP = np.dtype(
    [
        #: `vehicle` is 0 for the truck, and its drones follow. `row` is the node that is served,
        #: the flight, or the lane; and `leg` is a row of the travel times.
        *record(int, "kind", "vehicle", "row", "leg"),
        #: A service or a take-off is not before `earliest`.
        *record(float, "duration", "earliest"),
    ]
)
FLIGHT = np.dtype(
    [
        #: The longest time aloft. On its way out and back, a drone may use more of it than the
        #: time that passes, by these shares. The last is the part of the next launch that the
        #: driver can do while waiting for this flight.
        *record(float, "allowance", "surplus_out", "surplus_back", "overlap"),
        *record(int, "leg_out", "leg_back"),
        *record(bool, "hovers", "by_driver"),
    ],
    align=True,
)
#: The share by which the checker lets rounding carry a flight past its limit.
_SLACK = 1e-9


class Timing(NamedTuple):
    #: By node, when its service begins. The last row takes the visits that serve nobody.
    served_at: Floats
    #: By flight: its take-off, its arrival, and the time by which it outlasts the battery.
    launched: Floats
    arrived: Floats
    overruns: Floats
    #: By lane.
    ends: Floats


@inlined
def _recover(
    flight: Any, step: Any, times: Floats, clocks: Floats, prepared: Floats, timing: Timing
) -> None:
    truck, drone, duration = clocks[0], clocks[step.vehicle], step.duration
    launched, overruns = timing.launched[step.row], timing.overruns[step.row]
    arrived, out, back = timing.arrived[step.row], times[flight.leg_out], times[flight.leg_back]
    hovers, allowance, overlap = 1.0 * flight.hovers, flight.allowance, flight.overlap
    surplus_out, surplus_back = flight.surplus_out, flight.surplus_back
    for s in range(len(truck)):
        until = max(drone[s], hovers * truck[s])
        over = until - launched[s] + surplus_out * out[s] + surplus_back * back[s] - allowance
        overruns[s] = over if over > _SLACK * allowance + CLOCK_ROUNDING * until else 0.0
    for s in range(len(truck)):
        arrived[s] = drone[s]
        prepared[s] = min(max(drone[s] - truck[s], 0.0), overlap)
        drone[s] = max(drone[s], truck[s]) + duration


@kernel
def carry_out(steps: Any, flights: Any, times: Floats, vehicles: int, timing: Timing) -> None:
    count = times.shape[1]
    clocks, leaves, prepared = np.zeros((vehicles, count)), np.zeros(count), np.zeros(count)
    truck = clocks[0]
    for step in steps:
        clock, duration, earliest = clocks[step.vehicle], step.duration, step.earliest
        if step.kind == START:
            clocks[:] = leaves[:] = earliest
        elif step.kind == VISIT:
            leg, served_at = times[step.leg], timing.served_at[step.row]
            ready = clock if step.vehicle else leaves
            for s in range(count):
                served_at[s] = max(max(clock[s], ready[s]) + leg[s], earliest)
            for s in range(count):
                clock[s] = served_at[s] + duration
        elif step.kind == FINISH:
            for s in range(count):
                timing.ends[step.row, s] = max(truck[s], leaves[s])
        else:
            if step.kind == RECOVER:
                _recover(flights[step.row], step, times, clocks, prepared, timing)
            else:
                launched = timing.launched[step.row]
                for s in range(count):
                    launched[s] = max(max(clock[s], truck[s]) + (duration - prepared[s]), earliest)
                for s in range(count):
                    clock[s], prepared[s] = launched[s], 0.0
            # A driver does nothing else meanwhile. Otherwise the truck only has to stay.
            held_up = truck if flights[step.row].by_driver else leaves
            for s in range(count):
                held_up[s] = max(held_up[s], clock[s])
