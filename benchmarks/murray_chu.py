"""The figures of Murray & Chu (2015). Their tables are the studies fstsp.toml and pdstsp.toml."""

import csv
from itertools import product

import numpy as np
from common import curves, data_folder, main, objectives, panels, row, save, side_by_side, tours

import truckdrone

MINUTES_PER_HOUR = 60


def figures_5_and_6() -> None:
    """The heuristics' gaps to the optima: all 72 FSTSP cases, and every ninth of the PDSTSP."""
    figure, (tandem, parallel) = panels(2)
    folders = sorted(own for own in data_folder("fstsp-murray").iterdir() if own.is_dir())
    cases = [truckdrone.read("fstsp", own, endurance=e) for own in folders for e in (20, 40)]
    best, kinds = objectives(cases, "exact"), ["ip", "savings", "nearest", "sweep"]
    gaps = [100 * (objectives(cases, "murray-chu", tsp=tsp) / best - 1) for tsp in kinds]
    tandem.boxplot(gaps, tick_labels=kinds)
    tandem.set(title="FSTSP", xlabel="TSP method", ylabel="% above the optimum")

    folder = data_folder("pdstsp-murray")
    with (folder / "values.csv").open(encoding="utf-8") as file:
        listed = [case for k, case in enumerate(csv.DictReader(file)) if k % 27 < 3]
    cases = [truckdrone.read("pdstsp", folder / c["instance"], drones=c["drones"]) for c in listed]
    best, pairs = objectives(cases, "exact"), list(product(kinds[:3], ["ip", "lpt"]))
    gaps = [100 * (objectives(cases, "murray-chu", tsp=t, pms=p) / best - 1) for t, p in pairs]
    parallel.boxplot(gaps, tick_labels=["\n".join(pair) for pair in pairs])
    parallel.set(title="PDSTSP", xlabel="TSP method and scheduling method")
    save(figure, "murray-chu-5-6")


def figures_7_and_8() -> None:
    """Section 5.3, on 18 instances of 25 to 75 customers in a square of side 20 miles."""
    designs = list(product((25, 50, 75), range(6)))
    speeds, endurances = (20, 30, 40), (20, 30, 40)

    def cases(problem: str, **parameters: float) -> list:
        drawn = {"design": "fstsp", "side": 20, **parameters}
        return [truckdrone.generate(problem, n, seed=seed, **drawn) for n, seed in designs]

    alone = tours(cases("fstsp"))
    by_savings = objectives(cases("fstsp", endurance=0), "murray-chu", tsp="savings")
    row("the truck alone: optimal, and by the heuristic", alone.mean(), by_savings.mean())
    figure, all_axes = panels(4)
    fleets = [("pdstsp", {"drones": 1}), ("pdstsp", {"drones": 3}), ("fstsp", {})]
    titles = ["PDSTSP, 1 drone", "PDSTSP, 3 drones", "FSTSP"]
    for axes, (problem, fleet), title in zip(all_axes, fleets, titles, strict=False):
        saved, flown = {}, {}
        for endurance, mph in product(endurances, speeds):
            own = cases(problem, drone_speed=mph / MINUTES_PER_HOUR, endurance=endurance, **fleet)
            results = [truckdrone.solve(case, "murray-chu", tsp="savings") for case in own]
            times = np.array([result.objective for result in results])
            saved.setdefault(f"{endurance} min", []).append(100 * np.mean(1 - times / alone))
            shares = [
                sum(len(op["flights"]) for op in result.plan.get("operations", ()))
                / case.drone_may_serve.sum()
                for case, result in zip(own, results, strict=True)
            ]
            flown.setdefault(f"{endurance} min", []).append(100 * np.mean(shares))
        curves(axes, speeds, saved, title=title, xlabel="mph", ylabel="% quicker than the TSP")
    curves(all_axes[-1], speeds, flown, title="FSTSP", xlabel="mph", ylabel="% of eligible flown")
    save(figure, "murray-chu-7-8")


def figures_9_to_11() -> None:
    """Section 5.4: the optima for 9 customers and one drone, as the depot moves away."""
    row("depot", "truck alone", "FSTSP", "PDSTSP")
    drone = {"design": "fstsp", "drone_speed": 25 / MINUTES_PER_HOUR, "endurance": 20}
    plans = {}
    for depot in "center", "edge", "origin":
        means = []
        for problem in "fstsp", "pdstsp":
            own = [truckdrone.generate(problem, 9, seed=k, depot=depot, **drone) for k in range(30)]
            means.append(objectives(own, "exact").mean())
            if depot != "edge":
                plans[f"{problem.upper()}, depot at the {depot}"] = own[0], truckdrone.solve(own[0])
        row(depot, tours(own).mean(), *means)
    side_by_side("murray-chu-9-11", plans)


if __name__ == "__main__":
    main(figures_5_and_6, figures_7_and_8, figures_9_to_11)
