"""The fleets' ruin-and-recreate, with the driver's queue as its timing."""

from dataclasses import replace
from typing import Any

import numpy as np

from truckdrone.drivers.core.jit import records
from truckdrone.drivers.core.run import Run
from truckdrone.drivers.fleets.annealer import Annealer, scale_of_makespan
from truckdrone.drivers.fleets.chains import first_tours, start_chain
from truckdrone.drivers.fleets.kernel_data import fleet_of
from truckdrone.drivers.fleets.routes_kernel import Fleet
from truckdrone.drivers.fleets.ruin_kernel import Chain
from truckdrone.drivers.mfstsp import queue_kernel as kernel
from truckdrone.models.mfstsp import Instance, Plan, Task
from truckdrone.models.mfstsp.power import watts
from truckdrone.models.routing.general import MARGIN

#: Per stop the truck arrives and serves, and per flight it launches and recovers.
_TASKS_PER_NODE = 2
#: On real roads a few legs are very long, so it takes much heat to leave the first tour's shape.
_HOT = 6.0
#: There is a chain for so many rounds per squared node.
_ROUNDS_PER_CHAIN = 20


def _plan(instance: Instance, fleet: Fleet, chain: Chain) -> tuple[Plan, float]:
    queue: Any = chain.routes
    queue.stops[:], queue.slots[:], queue.flights[:] = chain.best_links
    count = kernel.list_tasks(fleet, queue)
    tasks = []
    for kind, row, stop in queue.tasks[["kind", "row", "stop"]][:count].tolist():
        node, flown = int(fleet.places["node"][stop]), int(queue.flights["head"][row])
        if kind == kernel.ARRIVING:
            tasks.append(Task("arrive", node))
        elif kind != kernel.SERVING:
            tasks.append(Task("launch" if kind == kernel.LAUNCHING else "recover", flown))
        elif node in instance.customers:
            tasks.append(Task("serve", node))
    return Plan.of_tasks(instance, tasks), float(chain.best[0])


def anneal(instance: Instance, run: Run, rounds: int | None) -> tuple[Plan, float]:
    """The best plan after `rounds` rounds per thread, or by the deadline if that is None."""
    drones, hover = min(instance.drones, len(instance.customers)), watts(0.0)
    # A new flight needs a slot that is free at both its stops.
    fleet = fleet_of(instance)._replace(legs=np.array(instance.truck.matrix), timed=True)
    fleet.vehicles["drones"] = max(0, 2 * drones - 1)
    tours, rows = first_tours(instance, 1, run.share(1 / 10)), len(fleet.places)
    scale = scale_of_makespan(instance, fleet, tours)
    left_after_out = (min(instance.battery * MARGIN, 1e300) - instance.energy_out) / hover
    needed_back = instance.energy_back / hover

    def start(*seeds: int) -> Chain:
        chain = start_chain(fleet, dict(enumerate(tours)), *seeds)
        queue: Any = kernel.Queue(
            stops=chain.routes.stops,
            slots=chain.routes.slots,
            flights=chain.routes.flights,
            totals=chain.routes.totals,
            tasks=records(_TASKS_PER_NODE * rows, kernel.TASK),
            spans=records(rows, kernel.SPAN),
            drones=drones,
            left_after_out=left_after_out,
            needed_back=needed_back,
        )
        return chain._replace(routes=queue)

    annealer = Annealer(instance, fleet, scale, kernel.anneal)
    cooling = replace(annealer.cooling, hot=_HOT, moves_per_chain=_ROUNDS_PER_CHAIN)
    return _plan(instance, fleet, annealer.best_chain(run, rounds, start, cooling))
