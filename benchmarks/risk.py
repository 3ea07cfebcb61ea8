"""The figures on the pages about uncertainty and about fronts.

python benchmarks/risk.py [speed] [robust] [fronts]
"""

import math
import os
import time
import tracemalloc
from dataclasses import replace
from pathlib import Path

import numpy as np
from common import main, row

import truckdrone
from truckdrone.drivers.scenarios.estimates import mean_of, tail_terms
from truckdrone.fronts.archive import Archive, Entry, hypervolume_of

ROBUST = Path(__file__).parents[1] / "examples" / "robust.py"
#: The environment may name other seeds, such as SEEDS="5 6".
SEEDS = [*map(int, os.environ.get("SEEDS", "1 2 3 4").split())]
SCENARIOS, SECONDS, POINTS = 10_000, 30, 8
SHORTENED = (0.9, 0.8, 0.75, 0.7, 0.65, 0.6, 0.5)


def _least_seconds(work):
    def seconds():
        began = time.process_time()
        work()
        return time.process_time() - began

    return min(seconds() for _ in range(5))


def _speed_of(customers):
    instance = truckdrone.generate("fstsp", customers, seed=1)
    result = truckdrone.solve(instance, iterations=20_000)
    legs = sum(own.kind in ("drive", "fly") for own in truckdrone.check(instance, result).timeline)

    def simulate():
        noise = {"scenarios": SCENARIOS, "truck_spread": 0.2, "drone_spread": 0.1}
        return truckdrone.simulate(instance, result, **noise).summary()

    ours = _least_seconds(simulate)
    draw = _least_seconds(lambda: np.random.default_rng(0).lognormal(size=(SCENARIOS, legs)))
    tracemalloc.start()
    simulate()
    megabytes = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    row(customers, legs, ours, draw, ours / draw, round(megabytes))


def speed():
    """10,000 scenarios with their summary, beside one draw of their factors."""
    row("customers", "legs", "simulate, s", "draw, s", "ratio", "peak MB")
    for customers in 100, 200, 400:
        _speed_of(customers)


def robust():
    """The CVaR on fresh scenarios: of the plan searched for it, and of deterministic plans."""
    row("seed", "deterministic", "shortened", "to", "searched", "difference from the better")
    for seed in SEEDS:
        # With a range that binds, since batteries are what the shortened plans are about.
        settings = {"seed": seed, "endurance": 15, "drone_speed": 35 / 60}
        plain = truckdrone.generate("fstsp", 50, **settings)
        instance = truckdrone.generate(ROBUST, 50, **settings)
        plans = {
            share: truckdrone.solve(
                replace(plain, endurance=share * plain.endurance),
                time_limit=SECONDS / len(SHORTENED),
            )
            for share in (1.0, *SHORTENED)
        }
        plans["searched"] = truckdrone.solve(instance, time_limit=SECONDS)
        variant, terms = instance.variant, {}
        for name, result in plans.items():
            runs = variant.simulated(instance, result, scenarios=2 * SCENARIOS, seed=1)
            terms[name] = tail_terms(variant.losses(runs), variant.level)
        best = min(SHORTENED, key=lambda share: terms[share].mean())
        rival = min(terms[1.0], terms[best], key=np.mean)
        values = terms[1.0].mean(), terms[best].mean(), f"{best:.0%}", terms["searched"].mean()
        row(seed, *values, mean_of(terms["searched"] - rival))


class _CostWithin(truckdrone.Variant):
    base = "fstsp"
    most: float = math.inf

    def objective(self, instance, schedule):
        return schedule.truck_distance + 0.1 * schedule.drone_distance

    def violations(self, instance, schedule):
        if schedule.makespan > self.most + 1e-6:
            yield "too slow", schedule.makespan - self.most


class _FleetCostWithin(_CostWithin):
    base = "vrpd"


def _separate_solves(problem, **settings):
    """The extremes by the built-in searches; between them, equal steps of a limit on the time."""
    variant = {"fstsp": _CostWithin, "vrpd": _FleetCostWithin}[problem]
    judge, archive = truckdrone.generate(variant, 50, **settings), Archive()

    def add(kind, **changes):
        instance = truckdrone.generate(kind, 50, **settings | changes)
        if plan := truckdrone.solve(instance, time_limit=SECONDS / POINTS).plan:
            verdict = truckdrone.check(judge, plan)
            archive.add(Entry((verdict.figures["makespan"], verdict.objective), plan))

    add(problem)
    add(problem, objective="cost")
    ends = archive.entries[0].values[0], archive.entries[-1].values[0]
    for most in np.linspace(*ends, POINTS)[1:-1]:
        add(variant, most=most)
    return [own.values for own in archive.entries]


def fronts():
    """Makespan against cost. The hypervolume is a share of the box around both fronts."""
    row("problem", "seed", "separate solves", "points", "front", "points", "its seconds")
    for seed in SEEDS:
        problem, settings = ("fstsp", {}) if seed % 2 else ("vrpd", {"trucks": 2, "drones": 1})
        separate = _separate_solves(problem, seed=seed, **settings)
        instance, began = truckdrone.generate(problem, 50, seed=seed, **settings), time.time()
        ours = [own.values for own in truckdrone.front(instance, points=POINTS, time_limit=SECONDS)]
        seconds, both = time.time() - began, np.array(separate + ours)
        box = 1.1 * np.ptp(both, axis=0)
        shares = [
            hypervolume_of(own, both.min(axis=0) + box) / box.prod() for own in (separate, ours)
        ]
        row(problem, seed, shares[0], len(separate), shares[1], len(ours), seconds)


if __name__ == "__main__":
    main(speed, robust, fronts)
