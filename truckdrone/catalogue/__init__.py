"""Every problem with its methods and formulations. The CLI, the API and the tests read this."""

from truckdrone.catalogue.entry import Method, Problem
from truckdrone.models.parameters import unknown

_TANDEM_METHODS = {
    "auto": Method("fstsp.search:auto", uses_solver=False),
    "exact": Method("fstsp.search:exact", uses_solver=False),
    "model": Method("fstsp.model:model", takes=("whole",)),
}
_TANDEM_FORMULATIONS = ("fstsp.operations", "fstsp.flow", "fstsp.agatz")
_MOTHERSHIP_METHODS = {
    "auto": Method("mdrp.search:auto", takes=("ordered",)),
    "exact": Method("mdrp.search:exact", takes=("ordered",)),
    "model": Method("mdrp.model:model", takes=("whole", "ordered")),
}
_FLEET_METHODS = {
    "auto": Method("vrpd.search:auto"),
    "exact": Method("vrpd.search:exact", takes=("whole",)),
    "model": Method("vrpd.model:model", takes=("whole",)),
}

_PROBLEMS = [
    Problem(
        "tsp",
        "Travelling salesman problem",
        {
            "auto": Method("tsp.search:auto"),
            "exact": Method("tsp.exact:exact", takes=("whole",)),
            "model": Method("tsp.model:model", takes=("whole",)),
        },
        ("tsp.dfj", "tsp.mtz"),
    ),
    Problem(
        "gtsp",
        "Generalised TSP",
        {
            "auto": Method("gtsp.search:auto"),
            "exact": Method("gtsp.search:exact", takes=("whole",)),
            "model": Method("gtsp.search:model", takes=("whole",)),
        },
        ("gtsp.dfj",),
    ),
    Problem(
        "fstsp",
        "Flying sidekick TSP",
        {**_TANDEM_METHODS, "murray-chu": Method("fstsp.murray_chu:murray_chu")},
        (*_TANDEM_FORMULATIONS, "fstsp.murray_chu", "fstsp.murray_chu_printed"),
    ),
    Problem(
        "pdstsp",
        "Parallel drone scheduling TSP",
        {
            "auto": Method("pdstsp.search:auto"),
            "exact": Method("pdstsp.search:exact", takes=("whole",)),
            "model": Method("pdstsp.model:model", takes=("whole",)),
            "murray-chu": Method("pdstsp.murray_chu:murray_chu"),
        },
        ("pdstsp.cuts", "pdstsp.murray_chu"),
    ),
    Problem(
        "tspd",
        "TSP with a drone",
        {
            **_TANDEM_METHODS,
            "tsp-ep": Method("tspd.tsp_ep:tsp_ep"),
            "tsp-ep-all": Method("tspd.tsp_ep:tsp_ep_all"),
            "bab": Method("tspd.bab:bab"),
            "bab-linear": Method("tspd.bab:bab_linear"),
            "bab-quadratic": Method("tspd.bab:bab_quadratic"),
            "dch": Method("tspd.bab:dch"),
        },
        _TANDEM_FORMULATIONS,
    ),
    Problem(
        "mdrp",
        "Mothership and drone routing",
        {
            **_MOTHERSHIP_METHODS,
            "bab": Method("mdrp.bab:bab", takes=("ordered",)),
            "gs": Method("mdrp.greedy:gs", takes=("ordered",)),
            "gsls": Method("mdrp.greedy:gsls", takes=("ordered",)),
            "psgi": Method("mdrp.bab:psgi", takes=("ordered",)),
        },
        ("mdrp.lenseq", "mdrp.misocp"),
    ),
    Problem(
        "mdrp-hc",
        "Mothership with a high-capacity drone",
        {
            **_MOTHERSHIP_METHODS,
            "bab-c": Method("mdrp_hc.compositions:bab_c", takes=("ordered",)),
            "gsec": Method("mdrp_hc.compositions:gsec", takes=("ordered",)),
            "gsgc": Method("mdrp_hc.greedy:gsgc", takes=("ordered",)),
            "gsgc-slack": Method("mdrp_hc.greedy:gsgc_slack", takes=("ordered",)),
        },
        ("mdrp_hc.lencomp", "mdrp_hc.misocp"),
    ),
    Problem(
        "mdrp-obstacles",
        "Mothership among obstacles",
        {
            "auto": Method("mdrp_obstacles.search:auto", takes=("ordered",)),
            "exact": Method("mdrp_obstacles.search:exact", also_takes=("ordered",)),
            "model": Method("mdrp_obstacles.gtsp_socp:model", takes=("whole", "ordered")),
            "gtsp-socp": Method("mdrp_obstacles.gtsp_socp:gtsp_socp", takes=("ordered",)),
        },
        ("mdrp_obstacles.discs", "mdrp_obstacles.walls", "mdrp_obstacles.rings"),
    ),
    Problem(
        "horsefly",
        "Horsefly: a free truck and its drone, on an open route",
        {
            "auto": Method("horsefly.search:auto", takes=("ordered",)),
            "exact": Method("horsefly.search:exact", takes=("ordered",)),
            "model": Method("horsefly.search:model", takes=("whole", "ordered")),
            "greedy": Method("horsefly.heuristics:greedy", takes=("ordered",)),
            "k2means": Method("horsefly.heuristics:k2means", takes=("ordered",)),
            "bsp": Method("horsefly.bsp:bsp", takes=("ordered",)),
        },
        ("horsefly.socp", "horsefly.l1", "horsefly.slsqp", "horsefly.misocp"),
    ),
    Problem(
        "mvdrp",
        "Multi-visit drone routing",
        {
            "auto": Method("mvdrp.search:auto", also_takes=("ordered",), uses_solver=False),
            "exact": Method("mvdrp.search:exact", also_takes=("ordered",), uses_solver=False),
            "model": Method("mvdrp.model:model", takes=("whole", "ordered")),
            "rts": Method("mvdrp.rts:rts", takes=("ordered",)),
            "rts-ls": Method("mvdrp.rts:rts_ls"),
        },
        ("mvdrp.operations", "mvdrp.shortest_path"),
    ),
    Problem(
        "gapdp",
        "Ground/aerial parcel delivery within sight",
        {
            "auto": Method("gapdp.search:auto", also_takes=("ordered",), uses_solver=False),
            "exact": Method("gapdp.search:exact", also_takes=("ordered",), uses_solver=False),
            "model": Method("gapdp.model:model", takes=("whole", "ordered")),
            "index": Method("gapdp.index:index", uses_solver=False),
            "groups": Method("gapdp.groups:groups", takes=("ordered",)),
        },
        ("gapdp.cuts", "gapdp.flow", "gapdp.edges"),
    ),
    Problem(
        "vrpd",
        "Vehicle routing with drones",
        _FLEET_METHODS,
        ("vrpd.schedules", "vrpd.minmax_vrp"),
    ),
    Problem(
        "htdd",
        "Hybrid truck-drone delivery",
        {
            **_FLEET_METHODS,
            "htdd": Method("htdd.hybrid:htdd", uses_solver=False),
            "pdstsp": Method("htdd.baselines:pdstsp", uses_solver=False),
            "kga": Method("htdd.baselines:kga", uses_solver=False),
        },
        ("htdd.schedules",),
    ),
]
PROBLEMS = {problem.name: problem for problem in _PROBLEMS}


def problem_named(name: str) -> Problem:
    if not isinstance(name, str) or name not in PROBLEMS:
        raise unknown("problem", str(name), PROBLEMS)
    return PROBLEMS[name]
