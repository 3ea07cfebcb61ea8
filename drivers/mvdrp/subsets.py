"""The proof: a dynamic program over the customers served and the truck's launch site."""

import math

import numpy as np

from truckdrone.drivers.core.jit import kernel
from truckdrone.drivers.core.run import Run
from truckdrone.models.geometry import Floats, Ints
from truckdrone.models.mvdrp import Step
from truckdrone.models.mvdrp.flights import Operations
from truckdrone.solvers_config.deadline import OutOfTime

MAX_CUSTOMERS = 16


@kernel
def _extend(
    drive: Floats, sets: Ints, times: Floats, landed: Floats, low: int, high: int, cutoff: float
) -> None:
    """Try every operation after each of the sets from low to high - 1."""
    size = len(drive)
    ready = np.empty(size)
    for done in range(low, high):
        ready[:] = math.inf
        for a in range(size):
            for b in range(size if landed[done, a] < math.inf else 0):
                ready[b] = min(ready[b], landed[done, a] + drive[a, b])
        starts = np.flatnonzero(ready + drive[:, 0] <= cutoff)
        for k in range(len(sets)):
            if not sets[k] & done:
                after = landed[done | sets[k]]
                for start in starts:
                    for b in range(size):
                        after[b] = min(after[b], ready[start] + times[k, start, b])


def optimal_steps(operations: Operations, run: Run, cutoff: float) -> tuple[list[Step], float]:
    """The best plan and its time, if that is `cutoff` at most; else infinity. Raises OutOfTime."""
    drive = np.array(operations.instance.quickest_drives[0])
    sets = np.array(list(operations.times), np.int64)
    times = np.array(list(operations.times.values())).reshape(len(sets), *drive.shape)
    landed = np.full((2 ** len(operations.instance.customers), len(drive)), np.inf)
    landed[0, 0] = 0.0
    stride, cutoff = max(1, 100_000_000 // max(times.size, 1)), min(cutoff * (1 + 1e-9), 1e300)
    for low in range(0, len(landed), stride):
        if run.deadline.passed:
            raise OutOfTime
        _extend(drive, sets, times, landed, low, min(low + stride, len(landed)), cutoff)

    done, site, steps = len(landed) - 1, 0, list[Step]()
    value = float((landed[done] + drive[:, 0]).min())
    while done and math.isfinite(value):
        end = int((landed[done] + drive[:, site]).argmin())
        inside = np.flatnonzero(sets & done == sets)
        ready = (landed[done ^ sets[inside], :, None] + drive).min(axis=1)
        k, site = divmod(int((ready + times[inside, :, end]).argmin()), len(drive))
        steps.append(operations.step(int(sets[inside[k]]), site, end))
        done ^= int(sets[inside[k]])
    return steps[::-1], value
