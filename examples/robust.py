"""A plan that is good on its worst days, under uncertain traffic and flying times.

truckdrone solve examples/robust.py data/examples/town.csv --set endurance=20
"""

import truckdrone


class Robust(truckdrone.Variant):
    """Minimise the CVaR of the makespan plus a penalty on the time that batteries are overrun."""

    base = "fstsp"
    scenarios: int = 2000
    truck_spread: float = 0.3
    drone_spread: float = 0.1
    overrun_penalty: float = 10.0
    level: float = 0.9  # with 0, the CVaR is the mean

    def simulated(self, instance, plan, **changes):
        names = "scenarios", "truck_spread", "drone_spread"
        return truckdrone.simulate(instance, plan, **{k: getattr(self, k) for k in names} | changes)

    def losses(self, runs):
        return runs.makespans + self.overrun_penalty * runs.overruns

    def objective(self, instance, schedule):
        return truckdrone.cvar(self.losses(self.simulated(instance, schedule)), self.level)
