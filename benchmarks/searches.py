"""The TSP-D's annealer beside the VRPD's ruin-and-recreate, which can do the same job."""

from statistics import fmean

from common import main, row

import truckdrone
from truckdrone.drivers.core.jit import compiling_off_the_clock
from truckdrone.drivers.core.run import Run
from truckdrone.drivers.fleets.annealing import anneal
from truckdrone.solvers_config.deadline import Deadline


def one_truck_one_drone() -> None:
    """The mean makespan in equal time, on generated TSP-D instances."""
    row("customers", "instances", "seconds", "annealer", "ruin-and-recreate")
    for customers, instances, seconds in (100, 5, 1), (500, 2, 3), (2000, 1, 6):
        tandem, fleet = [], []
        for seed in range(instances):
            instance = truckdrone.generate("tspd", customers, seed=seed)
            tandem.append(truckdrone.solve(instance, time_limit=seconds).objective)
            same = truckdrone.generate("vrpd", customers, seed=seed, design="tspd")
            run = Run(Deadline(seconds))
            with compiling_off_the_clock(run):
                fleet.append(anneal(same, run, None)[1])
        row(customers, instances, seconds, fmean(tandem), fmean(fleet))


if __name__ == "__main__":
    main(one_truck_one_drone)
