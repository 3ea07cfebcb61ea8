"""`auto` without drones beside PyVRP, in equal time, on 100 generated customers with windows.

Both minimise the sum of the times at which the trucks are back, counted from a common start.
"""

from typing import Any

import numpy as np
import pyvrp
from common import main, row

import truckdrone

CUSTOMERS, SECONDS, SEEDS = 100, 5, 2
#: PyVRP takes whole numbers, so the times are whole tenths.
TENTHS = 10
#: With this weight on the trucks' times, the makespan hardly counts.
COST_WEIGHT = 1e4


def sites(seed: int, clustered: bool, trucks: int, width: float) -> tuple[dict[str, Any], Any]:
    """A table and its times. The windows lie around a sweep's times, so a plan exists."""
    rng = np.random.default_rng(seed)
    xy = rng.uniform(0, 100, (CUSTOMERS + 1, 2))
    if clustered:
        xy = xy[rng.integers(8, size=len(xy))] + rng.normal(0, 5, xy.shape)
    xy[0], service = 50, 10 * TENTHS
    times = np.round(TENTHS * np.hypot(*(xy[:, None] - xy).T))
    centre = np.zeros(len(xy))
    for share in np.array_split(1 + np.argsort(np.arctan2(*(xy[1:] - xy[0]).T)), trucks):
        route = rng.permutation(share) if trucks > 1 else share
        centre[route] = np.cumsum(times[[0, *route[:-1]], route] + service) - service
    early, late = np.round(rng.uniform(0, width * TENTHS, (2, len(xy))))
    table = {
        "x": xy[:, 0],
        "y": xy[:, 1],
        "ready": np.maximum(0, centre - early),
        "due": centre + late,
    }
    table |= {
        "weight": rng.integers(1, 30, len(xy)),
        "truck_service_time": np.full(len(xy), service),
    }
    table["due"][0] = 2 * table["due"].max()
    return table, times


def by_pyvrp(table: dict[str, Any], times: Any, trucks: int, capacity: int) -> float:
    columns = zip(
        *(table[k].astype(int).tolist() for k in ("ready", "due", "weight", "truck_service_time")),
        strict=True,
    )
    clients = [
        pyvrp.Client(node, [weight], service_duration=service, tw_early=ready, tw_late=due)
        for node, (ready, due, weight, service) in enumerate(columns)
    ]
    fleet = pyvrp.VehicleType(
        trucks, [capacity], start_late=0, unit_distance_cost=0, unit_duration_cost=1
    )
    places, matrix = [pyvrp.Location(0, 0) for _ in clients], times.astype(np.int64)
    data = pyvrp.ProblemData(places, clients[1:], [pyvrp.Depot(0)], [fleet], [matrix], [matrix])
    return float(pyvrp.solve(data, pyvrp.stop.MaxRuntime(SECONDS), collect_stats=False).cost())


def beside_pyvrp() -> None:
    """Each row is one instance."""
    row("layout", "trucks", "mean width", "auto", "PyVRP", "% above")
    for seed in range(SEEDS):
        for clustered, trucks, width in (
            (False, 1, 200),
            (False, 12, 30),
            (True, 10, 60),
            (False, 4, 300),
        ):
            table, times = sites(seed, clustered, trucks, width)
            capacity = int(1.5 * table["weight"].sum() / trucks)
            limits = {"trucks": trucks, "capacity": capacity, "time_windows": True}
            instance = truckdrone.read(
                "vrpd", table, truck_times=times, drones=0, cost_weight=COST_WEIGHT, **limits
            )
            ours = truckdrone.solve(instance, time_limit=SECONDS).stats.get("variable_cost", np.inf)
            theirs = by_pyvrp(table, times, trucks, capacity)
            row(
                "clustered" if clustered else "uniform",
                trucks,
                width,
                ours,
                theirs,
                100 * (ours / theirs - 1),
            )


if __name__ == "__main__":
    main(beside_pyvrp)
