"""The tables and figures of Poikonen (2018) that are not studies: see docs/reproduction.md."""

from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
from common import curves, data_folder, main, objectives, panels, row, save, side_by_side, tours

import truckdrone


def generated(problem: str, customers: int, count: int, **settings: Any) -> list:
    return [truckdrone.generate(problem, customers, seed=k, **settings) for k in range(count)]


def _gaps(name: str, cases: list, ratios: tuple[float, ...]) -> None:
    """Over the optimum of a truck that may wait but never returns to a node, as `bab` has it."""
    best = objectives([replace(case, truck_revisits=False) for case in cases], "exact")
    found = [objectives(cases, "bab", ter=ter) for ter in ratios]
    found += [objectives(cases, method) for method in ("tsp-ep", "tsp-ep-all")]
    row(name, *(100 * np.mean(own / best - 1) for own in found))


def tables_3_1_to_3_3() -> None:
    """% above the optimum: `bab` at each `ter`, then `tsp-ep` and `tsp-ep-all`."""
    _gaps("N = 10; 1, 1.05, 1.1, 1.2", generated("tspd", 9, 100), (1, 1.05, 1.1, 1.2))
    _gaps("N = 15; 1, 1.05, 1.1", generated("tspd", 14, 10), (1, 1.05, 1.1))
    files = sorted(data_folder("tspd-agatz").glob("uniform-??-n10.txt"))
    cases = [truckdrone.read("tspd", file) for file in files]
    _gaps("Agatz et al., uniform", cases, (1, 1.05, 1.1, 1.2))
    for layout in "1-center", "2-center":
        cases = generated("tspd", 9, 10, layout=layout, truck_metric="euclidean", endurance=np.inf)
        _gaps(layout, cases, (1, 1.05, 1.1, 1.2))


def table_3_7() -> None:
    """`dch` on 10 instances with N = 48, by the number of groups."""
    cases = generated("tspd", 47, 10)
    results = {
        groups: [
            truckdrone.solve(own, "dch", ter=1, groups=groups, time_limit=300) for own in cases
        ]
        for groups in (12, 8, 6, 4, 3, 2)
    }
    finished = np.array([own.stop_reason == "completed" for own in results[2]])
    row("groups", "mean", "s", f"mean of the {finished.sum()} that 2 groups finish", "s")
    for groups, found in results.items():
        figures = np.array([(own.objective, own.seconds) for own in found])
        row(groups, *figures.mean(axis=0), *figures[finished].mean(axis=0))


def table_3_9() -> None:
    """The Manhattan TSP, and the % that `dch` saves with a Manhattan and a Euclidean truck."""
    for nodes in 12, 24, 36, 48, 60:
        cases = generated("tspd", nodes - 1, 10)
        alone, straight = tours(cases).mean(), [replace(c, truck_metric="euclidean") for c in cases]
        means = (objectives(own, "dch", groups=nodes // 12).mean() for own in (cases, straight))
        row(nodes, alone, *(100 * (1 - mean / alone) for mean in means))


def tables_4_1_to_4_4() -> None:
    """The mean TSP of 10 instances, and the % that each method saves."""
    sizes = {
        "mdrp": {"bab": [10], "gs": [10, 20, 50], "gsls": [10, 20], "psgi": [10, 20]},
        "mdrp-hc": {"bab-c": [6], "gsec": [6, 10], "gsgc": [6, 10, 20, 50]},
    }
    sizes["mdrp-hc"]["gsgc-slack"] = sizes["mdrp-hc"]["gsgc"]
    for layout, targets in product(("uniform", "lopsided"), (6, 10, 20, 50)):
        alone, cells = tours(generated("mdrp", targets, 10, layout=layout)).mean(), list[Any]()
        for problem, methods in sizes.items():
            cases = generated(problem, targets, 10, layout=layout)
            cells += [
                100 * (1 - objectives(cases, method).mean() / alone) if targets in own else ""
                for method, own in methods.items()
            ]
        row(layout, targets, alone, *cells)


def figures_4_1_and_4_3() -> None:
    """The same targets, with one per flight and with several."""
    cases = (truckdrone.generate(problem, 10, seed=1) for problem in ("mdrp", "mdrp-hc"))
    plans = {case.problem.upper(): (case, truckdrone.solve(case)) for case in cases}
    side_by_side("poikonen-4-1", plans)


def chapter_5() -> None:
    """Table 5.1 on 10 instances a row, after 0, 1 and 25 iterations; and Figures 5.4 to 5.10."""
    every = []
    for targets, islands in product((5, 10), (5, 10, 15, 20)):
        courses, seconds = [], []
        for case in generated("mdrp-obstacles", targets, 10, islands=islands):
            result = truckdrone.solve(case, "gtsp-socp")
            values = [truckdrone.check(case, stage["plan"]).objective for stage in result.stages]
            courses.append(np.pad(values, (0, 26 - len(values)), "edge"))
            seconds.append(result.seconds)
        row(targets, islands, *np.mean(courses, axis=0)[[0, 1, 25]], np.mean(seconds))
        every += courses
    figure, [axes] = panels(1)
    means = {"mean": np.mean(every, axis=0)}
    curves(axes, range(26), means, xlabel="iterations of the cone program", ylabel="makespan")
    save(figure, "poikonen-5-10")
    case = truckdrone.generate("mdrp-obstacles", 5, seed=2)
    result = truckdrone.solve(case, "gtsp-socp", max_iterations=5)
    save(truckdrone.plot(case, result, stages=True), "poikonen-5-4")


def table_6_1() -> None:
    """On 5 instances a row: the TSP; `rts` and `rts-ls` with swaps, with % saved and seconds."""
    for customers, stops in [*product((50, 75), (50, 75, 100)), (100, 50)]:
        cases = generated("mvdrp", customers, 5, stops=stops)
        alone, cells = tours(cases).mean(), []
        for method, options in ("rts", {}), ("rts-ls", {"moves": "swaps"}):
            results = [truckdrone.solve(case, method, **options) for case in cases]
            mean = np.mean([own.objective for own in results])
            seconds = np.mean([own.seconds - own.stats["tour_seconds"] for own in results])
            cells += [mean, 100 * (1 - mean / alone), seconds]
        row(customers, stops, alone, *cells)


def section_6_8() -> None:
    """The vertices that each search expands, on 3 instances of 50 customers and 100 stops."""
    cases = generated("mvdrp", 50, 3, stops=100)
    for options in {}, *({"search": "a-star", "estimate": own} for own in ("direct", "riding")):
        results = [truckdrone.solve(case, "rts", **options) for case in cases]
        row(options, *np.mean([(own.objective, own.stats["nodes"]) for own in results], axis=0))


if __name__ == "__main__":
    main(
        tables_3_1_to_3_3,
        table_3_7,
        table_3_9,
        tables_4_1_to_4_4,
        figures_4_1_and_4_3,
        chapter_5,
        table_6_1,
        section_6_8,
    )
