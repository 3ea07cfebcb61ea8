"""Your own method: drive to the nearest customer, and let the drone serve the next nearest.

truckdrone solve fstsp examples/orders.csv --method examples/own_heuristic.py:greedy --set tries=50
"""

import random

import truckdrone


def greedy(instance, run, *, tries: int = 20, noise: float = 0.3):
    """The best of several randomised greedy plans."""
    rng, best = random.Random(run.seed), None
    for _ in range(tries):
        plan = _one_plan(instance, rng, noise)
        verdict = truckdrone.check(instance, plan)
        if verdict and (best is None or verdict.objective < best[0]):
            best = verdict.objective, plan
            run.report(verdict.objective)
        if run.time_left == 0:
            break
    return best and best[1]


def _one_plan(instance, rng, noise):
    ids, waiting, at, operations = instance.ids, set(instance.customers), 0, []
    while at != instance.end:
        near = sorted(waiting, key=lambda j: instance.truck[at, j] * (1 + noise * rng.random()))
        stop = near[0] if near else instance.end
        flown = [j for j in near[1:2] if _may_fly(instance, at, j, stop)]
        operations.append({"truck": [ids[at], ids[stop]], "flights": [[ids[j]] for j in flown]})
        waiting -= {stop, *flown}
        at = stop
    return {"operations": operations}


def _may_fly(instance, i, j, k):
    aloft = max(instance.flight(i, j, k), instance.legs[i, k])
    return instance.drone_may_serve[j] and aloft <= instance.time_aloft
