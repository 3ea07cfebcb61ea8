"""Every problem with its methods and formulations. The CLI, the API and the tests read this."""

from truckdrone.catalogue.entry import Method, Problem
from truckdrone.models.parameters import unknown

_TANDEM_METHODS = {
    "auto": Method("fstsp.search:auto"),
    "exact": Method("fstsp.search:exact"),
    "model": Method("fstsp.model:model", takes=("whole",)),
}
_TANDEM_FORMULATIONS = ("fstsp.operations", "fstsp.flow", "fstsp.agatz")

_PROBLEMS = [
    Problem(
        "tsp",
        "Travelling salesman problem",
        {
            "auto": Method("tsp.exact:auto"),
            "exact": Method("tsp.exact:exact", takes=("whole",)),
            "model": Method("tsp.model:model", takes=("whole",)),
        },
        ("tsp.dfj", "tsp.mtz"),
    ),
    Problem(
        "fstsp",
        "Flying sidekick TSP",
        {**_TANDEM_METHODS, "murray-chu": Method("fstsp.murray_chu:murray_chu")},
        (*_TANDEM_FORMULATIONS, "fstsp.murray_chu", "fstsp.murray_chu_printed"),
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
]
PROBLEMS = {problem.name: problem for problem in _PROBLEMS}


def problem_named(name: str) -> Problem:
    if name not in PROBLEMS:
        raise unknown("problem", name, PROBLEMS)
    return PROBLEMS[name]
