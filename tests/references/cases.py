"""Small instances of the routing problems, under every rule."""

import numpy as np

import truckdrone

HANDLING = {"launch_time": 0.5, "recovery_time": 0.7, "endurance": 14, "drone_speed": 2}
SERVICE = {"truck_service_time": 0.6, "drone_service_time": 0.4}
COST = {"objective": "cost", "truck_fee": 3, "wage": 0.2, "truck_speed": 1.3}
DEPOT_DRONES = {"depot_drones": 2, "depot_drone_speed": 3, "depot_drone_parcels": 2}
#: Between them, these have every feature of the routing core.
CASES = [
    ("tsp", {}),
    ("tsp", {"destination": "c1"}),
    ("tsp", {"open_route": True}),
    ("pdstsp", {"drones": 2, "endurance": 9, "open_route": True}),
    ("pdstsp", {"optional_customers": True, **COST}),
    ("fstsp", HANDLING | SERVICE),
    ("fstsp", HANDLING | {"time_windows": True, "parcels": 2}),
    ("fstsp", HANDLING | {"rules": "ha", "truck_waits": True, "destination": "c2"}),
    ("tspd", HANDLING | SERVICE | {"rules": "agatz"}),
    ("tspd", HANDLING | {"open_route": True, "truck_revisits": True, "optional_customers": True}),
    ("vrpd", HANDLING | SERVICE | {"trucks": 2, "drones": 2, "capacity": 8, "payload": 2}),
    ("vrpd", HANDLING | {"drones": 3, "time_windows": True, "cost_weight": 0.3}),
    ("vrpd", HANDLING | COST | {"trucks": 3, "rules": "sacramento", "max_duration": 60}),
    ("vrpd", COST | {"trucks": 2, "destination": "c1", "truck_revisits": True, "parcels": 3}),
    ("vrpd", HANDLING | DEPOT_DRONES | {"time_windows": True, "depot_drone_duration": 50}),
    ("vrpd", HANDLING | DEPOT_DRONES | {"depots": 2, "time_windows": True}),
    ("vrpd", {"depots": 3, "open_route": True, "optional_customers": True}),
    ("htdd", {"trucks": 2, "drone_range": 18, "payload": 4, "independent_speed": 3}),
    ("mfstsp", {"drones": 3, "battery": 250_000, "scale": 150}),
    ("mfstsp", {"drones": 2, "truck_service_time": 0, "scale": 100}),
]


def variant_of(base, objective=None, violations=None, **members):
    """From functions of the instance and the schedule."""
    for name, function in {"objective": objective, "violations": violations}.items():
        if function:
            members[name] = lambda self, instance, schedule, f=function: f(instance, schedule)
    return type("Own", (truckdrone.Variant,), {"base": base, **members})


def instance_of(problem, customers, seed=0, depots=1, scale=1, **settings):
    rng = np.random.default_rng(seed)
    ids = [f"d{k}" for k in range(depots)] + [f"c{k}" for k in range(1, customers + 1)]

    def column(at_depots, cells):
        return [*at_depots, *cells]

    ready = rng.uniform(0, 30, customers) * (rng.random(customers) < 0.5)
    table = {
        "id": ids,
        "x": scale * rng.uniform(0, 10, len(ids)),
        "y": scale * rng.uniform(0, 10, len(ids)),
        "role": column(["depot"] * depots, ["customer"] * customers),
        "drone": column([1] * depots, (rng.random(customers) < 0.85).astype(int)),
        "weight": column([0] * depots, rng.uniform(0.2, 3, customers)),
        "ready": column(range(2, 2 + depots), ready),
        "due": column([200] * depots, ready + rng.uniform(25, 90, customers)),
        "prize": column([None] * depots, [None, *rng.uniform(0, 9, customers - 1)]),
        "priority": column([0] * depots, rng.integers(1, 9, customers)),
    }
    return truckdrone.read(problem, table, **settings)
