"""The bundled problems."""

import importlib
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any, Final, NamedTuple

from truckdrone.catalogue.problem import Method, Problem

WHOLE: Final = ("whole",)
ORDERED: Final = ("ordered",)
EITHER: Final = ("whole", "ordered")


class Entry(NamedTuple):
    """A problem whose instance, plan, checker and generator are in the modules of its name."""

    title: str
    methods: Mapping[str, Method]
    #: Modules below `formulations`, each named for its formulation.
    formulations: tuple[str, ...]
    default_formulation: str | Callable[[Any], str]
    compares_with_tour: bool = False


def _tandem_default(instance: Any) -> str:
    from truckdrone.drivers.tandem.model import default_formulation

    return default_formulation(instance)


def _by_model(auto: str, model: str) -> dict[str, Method]:
    """The three common methods, for a problem whose proofs come from a `WholeModel`."""
    exact, as_it_stands = (
        Method(f"{model}.exact", WHOLE),
        Method(f"{model}.model_with_start", WHOLE),
    )
    return {"auto": Method(f"{auto}:auto"), "exact": exact, "model": as_it_stands}


_TANDEM_METHODS = {
    "auto": Method("tandem.methods:auto"),
    "exact": Method("tandem.methods:exact"),
    "model": Method("tandem.model:MODEL.model_with_start", WHOLE),
}
_TANDEM_FORMULATIONS = ("fstsp.operations", "fstsp.flow", "fstsp.agatz", "fstsp.two_index")
_MOTHERSHIP_METHODS = {
    "auto": Method("mothership.search:auto", ORDERED),
    "exact": Method("mothership.search:exact", ORDERED),
    "model": Method("mothership.model:model", EITHER),
}

ENTRIES = {
    "tsp": Entry(
        "Travelling salesman problem",
        _by_model("tsp.search", "search.optimal_tours:TSP"),
        ("tsp.dfj", "tsp.mtz"),
        "dfj",
    ),
    "gtsp": Entry(
        "Generalised TSP",
        _by_model("gtsp.search", "search.optimal_tours:GTSP"),
        ("gtsp.dfj",),
        "dfj",
    ),
    "fstsp": Entry(
        "Flying sidekick TSP",
        {**_TANDEM_METHODS, "murray-chu": Method("fstsp.murray_chu:murray_chu")},
        (*_TANDEM_FORMULATIONS, "fstsp.murray_chu", "fstsp.murray_chu_printed"),
        _tandem_default,
        compares_with_tour=True,
    ),
    "pdstsp": Entry(
        "Parallel drone scheduling TSP",
        {
            **_by_model("pdstsp.search", "pdstsp.model:MODEL"),
            "exact": Method("pdstsp.search:exact", WHOLE),
            "murray-chu": Method("pdstsp.murray_chu:murray_chu"),
        },
        ("pdstsp.cuts", "pdstsp.murray_chu"),
        "cuts",
        compares_with_tour=True,
    ),
    "tspd": Entry(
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
        _tandem_default,
        compares_with_tour=True,
    ),
    "mdrp": Entry(
        "Mothership and drone routing",
        {
            **_MOTHERSHIP_METHODS,
            "bab": Method("mdrp.bab:bab", ORDERED),
            "gs": Method("mdrp.greedy:gs", ORDERED),
            "gsls": Method("mdrp.greedy:gsls", ORDERED),
            "psgi": Method("mdrp.bab:psgi", ORDERED),
        },
        ("mdrp.lenseq", "mdrp.misocp"),
        "misocp",
        compares_with_tour=True,
    ),
    "mdrp-hc": Entry(
        "Mothership with a high-capacity drone",
        {
            **_MOTHERSHIP_METHODS,
            "bab-c": Method("mdrp_hc.compositions:bab_c", ORDERED),
            "gsec": Method("mdrp_hc.compositions:gsec", ORDERED),
            "gsgc": Method("mdrp_hc.greedy:gsgc", ORDERED),
            "gsgc-slack": Method("mdrp_hc.greedy:gsgc_slack", ORDERED),
        },
        ("mdrp_hc.lencomp", "mdrp_hc.misocp"),
        "misocp",
        compares_with_tour=True,
    ),
    "mdrp-obstacles": Entry(
        "Mothership among obstacles",
        {
            "auto": Method("mdrp_obstacles.search:auto", ORDERED),
            "exact": Method("mdrp_obstacles.search:exact", also_takes=ORDERED),
            "model": Method("mdrp_obstacles.gtsp_socp:model", EITHER),
            "gtsp-socp": Method("mdrp_obstacles.gtsp_socp:gtsp_socp", ORDERED),
        },
        ("mdrp_obstacles.discs", "mdrp_obstacles.walls", "mdrp_obstacles.rings"),
        "rings",
    ),
    "horsefly": Entry(
        "Horsefly: a free truck and its drone, on an open route",
        {
            "auto": Method("horsefly.search:auto", ORDERED),
            "exact": Method("horsefly.search:exact", ORDERED),
            "model": Method("horsefly.search:model", EITHER),
            "greedy": Method("horsefly.heuristics:greedy", ORDERED),
            "k2means": Method("horsefly.heuristics:k2means", ORDERED),
            "bsp": Method("horsefly.bsp:bsp", ORDERED),
        },
        ("horsefly.socp", "horsefly.l1", "horsefly.slsqp", "horsefly.misocp"),
        "misocp",
    ),
    "mvdrp": Entry(
        "Multi-visit drone routing",
        {
            "auto": Method("mvdrp.search:auto", also_takes=ORDERED, uses_solver=False),
            "exact": Method("mvdrp.search:exact", also_takes=ORDERED, uses_solver=False),
            "model": Method("mvdrp.model:model", EITHER),
            "rts": Method("mvdrp.rts:rts", ORDERED),
            "rts-ls": Method("mvdrp.rts:rts_ls"),
        },
        ("mvdrp.operations", "mvdrp.shortest_path"),
        "operations",
    ),
    "gapdp": Entry(
        "Ground/aerial parcel delivery within sight",
        {
            "auto": Method("gapdp.search:auto", also_takes=ORDERED, uses_solver=False),
            "exact": Method("gapdp.search:exact", also_takes=ORDERED, uses_solver=False),
            "model": Method("gapdp.model:model", EITHER),
            "index": Method("gapdp.index:index", uses_solver=False),
            "groups": Method("gapdp.groups:groups", ORDERED),
        },
        ("gapdp.cuts", "gapdp.flow", "gapdp.edges"),
        "cuts",
        compares_with_tour=True,
    ),
    "vrpd": Entry(
        "Vehicle routing with drones",
        {
            "auto": Method("vrpd.search:auto"),
            "exact": Method("vrpd.search:exact", WHOLE),
            "model": Method("vrpd.search:model", WHOLE),
        },
        ("vrpd.schedules", "vrpd.minmax_vrp", "vrpd.anywhere"),
        lambda instance: "anywhere" if instance.launch == "anywhere" else "schedules",
    ),
    "mfstsp": Entry(
        "Multiple flying sidekicks: one driver, several drones, real batteries",
        {
            "auto": Method("mfstsp.search:FLEET.auto"),
            "exact": Method("mfstsp.search:FLEET.exact", WHOLE),
            "model": Method("mfstsp.search:FLEET.milp.model_with_start", WHOLE),
        },
        ("mfstsp.queues",),
        "queues",
        compares_with_tour=True,
    ),
    "htdd": Entry(
        "Hybrid truck-drone delivery",
        {
            "auto": Method("htdd.search:FLEET.auto"),
            "exact": Method("htdd.search:FLEET.exact", WHOLE),
            "model": Method("htdd.search:FLEET.milp.model", WHOLE),
            "htdd": Method("htdd.hybrid:htdd", uses_solver=False),
            "pdstsp": Method("htdd.baselines:pdstsp", uses_solver=False),
            "kga": Method("htdd.baselines:kga", uses_solver=False),
        },
        ("htdd.schedules",),
        "schedules",
    ),
}


#: The others' models choose among candidate stops, which a plan's own points need not be among.
_ENCODINGS = {
    **dict.fromkeys(["tsp", "gtsp"], "search.tour_encoding:TOUR"),
    **dict.fromkeys(["fstsp", "tspd"], "tandem.encoding:ENCODING"),
    "pdstsp": "pdstsp.encoding:ENCODING",
    **dict.fromkeys(["mdrp", "mdrp-hc", "horsefly"], "mothership.encoding:ENCODING"),
    **dict.fromkeys(["vrpd", "htdd"], "fleets.encoding:ENCODING"),
    "mfstsp": "mfstsp.search:ENCODING",
}


_SEARCHES = {
    "tsp": "tsp.model_search:SEARCH",
    **dict.fromkeys(["fstsp", "tspd"], "tandem.model_search:SEARCH"),
    "pdstsp": "pdstsp.model_search:SEARCH",
    "vrpd": "vrpd.model_search:SEARCH",
}
_WITH_HOLDS = {*_SEARCHES, "mdrp", "mdrp-hc", "mdrp-obstacles", "horsefly", "mfstsp"}


@cache
def load(name: str) -> Problem[Any, Any]:
    entry, module = ENTRIES[name], name.replace("-", "_")
    model, default = (
        importlib.import_module(f"truckdrone.models.{module}"),
        entry.default_formulation,
    )
    lns = {"lns": Method(f"{_SEARCHES[name]}.lns", WHOLE)} if name in _SEARCHES else {}
    return Problem(
        title=entry.title,
        instance=model.Instance,
        plan=model.Plan,
        check=model.check,
        generate=importlib.import_module(f"truckdrone.data.generators.{module}").generate,
        methods={**entry.methods, **lns},
        formulations={
            path.rpartition(".")[2].replace("_", "-"): f"truckdrone.formulations.{path}"
            for path in entry.formulations
        },
        default_formulation=default if callable(default) else lambda _: default,
        compares_with_tour=entry.compares_with_tour,
        encoding_path=_ENCODINGS.get(name),
        search_path=_SEARCHES.get(name),
        takes_holds=name in _WITH_HOLDS,
    )
