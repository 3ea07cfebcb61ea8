"""The bundled problems."""

import importlib
from collections.abc import Callable, Mapping
from functools import cache
from types import ModuleType
from typing import TYPE_CHECKING, Any, Final, NamedTuple

from truckdrone.catalogue.problem import Method, Problem
from truckdrone.drivers.core.references import Reference, module_of, resolved
from truckdrone.drivers.routing.portfolio import algorithms_of
from truckdrone.models.routing import features

if TYPE_CHECKING:
    import truckdrone.drivers.fleets.encoding
    import truckdrone.drivers.fstsp.murray_chu
    import truckdrone.drivers.gapdp.groups
    import truckdrone.drivers.gapdp.index
    import truckdrone.drivers.gapdp.model
    import truckdrone.drivers.gapdp.search
    import truckdrone.drivers.gtsp.search
    import truckdrone.drivers.horsefly.bsp
    import truckdrone.drivers.horsefly.heuristics
    import truckdrone.drivers.horsefly.search
    import truckdrone.drivers.htdd.baselines
    import truckdrone.drivers.htdd.hybrid
    import truckdrone.drivers.htdd.search
    import truckdrone.drivers.mdrp.bab
    import truckdrone.drivers.mdrp.greedy
    import truckdrone.drivers.mdrp_hc.compositions
    import truckdrone.drivers.mdrp_hc.greedy
    import truckdrone.drivers.mdrp_obstacles.gtsp_socp
    import truckdrone.drivers.mdrp_obstacles.search
    import truckdrone.drivers.mfstsp.search
    import truckdrone.drivers.mothership.encoding
    import truckdrone.drivers.mothership.model
    import truckdrone.drivers.mothership.search
    import truckdrone.drivers.mvdrp.model
    import truckdrone.drivers.mvdrp.rts
    import truckdrone.drivers.mvdrp.search
    import truckdrone.drivers.pdstsp.encoding
    import truckdrone.drivers.pdstsp.model
    import truckdrone.drivers.pdstsp.model_search
    import truckdrone.drivers.pdstsp.murray_chu
    import truckdrone.drivers.routing.methods
    import truckdrone.drivers.search.optimal_tours
    import truckdrone.drivers.search.tour_encoding
    import truckdrone.drivers.tandem.encoding
    import truckdrone.drivers.tandem.model
    import truckdrone.drivers.tandem.model_search
    import truckdrone.drivers.tsp.model_search
    import truckdrone.drivers.tspd.bab
    import truckdrone.drivers.tspd.tsp_ep
    import truckdrone.drivers.vrpd.model_search
    import truckdrone.drivers.vrpd.search
    import truckdrone.formulations.fstsp.agatz
    import truckdrone.formulations.fstsp.flow
    import truckdrone.formulations.fstsp.murray_chu
    import truckdrone.formulations.fstsp.murray_chu_printed
    import truckdrone.formulations.fstsp.operations
    import truckdrone.formulations.fstsp.two_index
    import truckdrone.formulations.gapdp.cuts
    import truckdrone.formulations.gapdp.edges
    import truckdrone.formulations.gapdp.flow
    import truckdrone.formulations.gtsp.dfj
    import truckdrone.formulations.horsefly.l1
    import truckdrone.formulations.horsefly.misocp
    import truckdrone.formulations.horsefly.slsqp
    import truckdrone.formulations.horsefly.socp
    import truckdrone.formulations.htdd.schedules
    import truckdrone.formulations.mdrp.lenseq
    import truckdrone.formulations.mdrp.misocp
    import truckdrone.formulations.mdrp_hc.lencomp
    import truckdrone.formulations.mdrp_hc.misocp
    import truckdrone.formulations.mdrp_obstacles.discs
    import truckdrone.formulations.mdrp_obstacles.rings
    import truckdrone.formulations.mdrp_obstacles.walls
    import truckdrone.formulations.mfstsp.queues
    import truckdrone.formulations.mvdrp.operations
    import truckdrone.formulations.mvdrp.shortest_path
    import truckdrone.formulations.pdstsp.cuts
    import truckdrone.formulations.pdstsp.murray_chu
    import truckdrone.formulations.tsp.dfj
    import truckdrone.formulations.tsp.mtz
    import truckdrone.formulations.vrpd.anywhere
    import truckdrone.formulations.vrpd.minmax_vrp
    import truckdrone.formulations.vrpd.schedules
else:
    truckdrone = Reference()
drivers, formulations = truckdrone.drivers, truckdrone.formulations

WHOLE: Final = ("whole",)
ORDERED: Final = ("ordered",)
EITHER: Final = ("whole", "ordered")
#: What `lns` honours of the features that only `schedules` states.
_BY_PARTS = features.FLIGHTS - {"optional_customers", "several_parcels"}


class Entry(NamedTuple):
    """A problem whose instance, plan, checker and generator are in the modules of its name.

    `Problem` explains the fields.
    """

    title: str
    methods: Mapping[str, Method]
    formulations: tuple[ModuleType, ...]
    default_formulation: str | Callable[[Any], str]
    compares_with_tour: bool = False
    encoded_by: Any = None
    model_search: Any = None
    takes_holds: bool = False


def _routing_methods(
    problem: str, model: Callable[..., Any], honours: frozenset[str], lns: Any = None
) -> dict[str, Method]:
    """The common ones. `honours` is what the problem's formulations honour between them."""

    def from_portfolio(method: str) -> frozenset[str]:
        """No more than the problem can state."""
        rows = algorithms_of(problem, method)
        return frozenset().union(*(row.honours for row in rows)) & features.OFFERED[problem]

    common, tandem = drivers.routing.methods, problem in ("fstsp", "tspd")
    exact = common.exact_by_choice if tandem else common.exact
    methods = {
        "auto": Method(common.auto, honours=from_portfolio("auto")),
        "exact": Method(exact, () if tandem else WHOLE, honours=from_portfolio("exact")),
        "model": Method(model, WHOLE, honours=honours),
    }
    by_parts = honours - {"truck_revisits", "launch_anywhere"}
    by_parts &= (
        features.FLEET | _BY_PARTS if problem == "vrpd" else honours - features.BEYOND_TANDEM
    )
    return methods | ({"lns": Method(lns, WHOLE, honours=by_parts)} if lns else {})


def _tandem(name: str, title: str, methods: dict[str, Any], *printed: ModuleType) -> Entry:
    """`methods` and `printed` are the papers' own methods and formulations."""
    tandem, shared = drivers.tandem, formulations.fstsp
    modelled = features.ONE_ROUTE | features.FLIGHTS | {"truck_revisits", "time_windows"}
    return Entry(
        title,
        _routing_methods(
            name, tandem.model.MODEL.model_with_start, modelled, tandem.model_search.SEARCH.lns
        )
        | {own: Method(driver, honours=features.TANDEM) for own, driver in methods.items()},
        (
            shared.operations,
            shared.flow,
            shared.agatz,
            shared.two_index,
            *printed,
            formulations.vrpd.schedules,
        ),
        tandem.model.default_formulation,
        compares_with_tour=True,
        encoded_by=tandem.encoding.ENCODING,
        model_search=tandem.model_search.SEARCH,
        takes_holds=True,
    )


@cache
def entries() -> dict[str, Entry]:
    mothership = {
        "auto": Method(drivers.mothership.search.auto, ORDERED),
        "exact": Method(drivers.mothership.search.exact, ORDERED),
        "model": Method(drivers.mothership.model.model, EITHER),
    }
    return {
        "tsp": Entry(
            "Travelling salesman problem",
            _routing_methods(
                "tsp",
                drivers.search.optimal_tours.TSP.model_with_start,
                features.ONE_TRUCK,
                drivers.tsp.model_search.SEARCH.lns,
            ),
            (formulations.tsp.dfj, formulations.tsp.mtz),
            "dfj",
            encoded_by=drivers.search.tour_encoding.TOUR,
            model_search=drivers.tsp.model_search.SEARCH,
            takes_holds=True,
        ),
        "gtsp": Entry(
            "Generalised TSP",
            {
                "auto": Method(drivers.gtsp.search.auto),
                "exact": Method(drivers.gtsp.search.exact, WHOLE),
                "model": Method(drivers.search.optimal_tours.GTSP.model_with_start, WHOLE),
            },
            (formulations.gtsp.dfj,),
            "dfj",
            encoded_by=drivers.search.tour_encoding.TOUR,
        ),
        "fstsp": _tandem(
            "fstsp",
            "Flying sidekick TSP",
            {"murray-chu": drivers.fstsp.murray_chu.murray_chu},
            formulations.fstsp.murray_chu,
            formulations.fstsp.murray_chu_printed,
        ),
        "pdstsp": Entry(
            "Parallel drone scheduling TSP",
            _routing_methods(
                "pdstsp",
                drivers.pdstsp.model.MODEL.model_with_start,
                features.PARALLEL | features.PRICES,
                drivers.pdstsp.model_search.SEARCH.lns,
            )
            | {
                "murray-chu": Method(
                    drivers.pdstsp.murray_chu.murray_chu, honours=features.PARALLEL
                )
            },
            (formulations.pdstsp.cuts, formulations.pdstsp.murray_chu, formulations.vrpd.schedules),
            lambda instance: "schedules" if instance.features & features.PRICES else "cuts",
            compares_with_tour=True,
            encoded_by=drivers.pdstsp.encoding.ENCODING,
            model_search=drivers.pdstsp.model_search.SEARCH,
            takes_holds=True,
        ),
        "tspd": _tandem(
            "tspd",
            "TSP with a drone",
            {
                "tsp-ep": drivers.tspd.tsp_ep.tsp_ep,
                "tsp-ep-all": drivers.tspd.tsp_ep.tsp_ep_all,
                "bab": drivers.tspd.bab.bab,
                "bab-linear": drivers.tspd.bab.bab_linear,
                "bab-quadratic": drivers.tspd.bab.bab_quadratic,
                "dch": drivers.tspd.bab.dch,
            },
        ),
        "mdrp": Entry(
            "Mothership and drone routing",
            {
                **mothership,
                "bab": Method(drivers.mdrp.bab.bab, ORDERED),
                "gs": Method(drivers.mdrp.greedy.gs, ORDERED),
                "gsls": Method(drivers.mdrp.greedy.gsls, ORDERED),
                "psgi": Method(drivers.mdrp.bab.psgi, ORDERED),
            },
            (formulations.mdrp.lenseq, formulations.mdrp.misocp),
            "misocp",
            compares_with_tour=True,
            encoded_by=drivers.mothership.encoding.ENCODING,
            takes_holds=True,
        ),
        "mdrp-hc": Entry(
            "Mothership with a high-capacity drone",
            {
                **mothership,
                "bab-c": Method(drivers.mdrp_hc.compositions.bab_c, ORDERED),
                "gsec": Method(drivers.mdrp_hc.compositions.gsec, ORDERED),
                "gsgc": Method(drivers.mdrp_hc.greedy.gsgc, ORDERED),
                "gsgc-slack": Method(drivers.mdrp_hc.greedy.gsgc_slack, ORDERED),
            },
            (formulations.mdrp_hc.lencomp, formulations.mdrp_hc.misocp),
            "misocp",
            compares_with_tour=True,
            encoded_by=drivers.mothership.encoding.ENCODING,
            takes_holds=True,
        ),
        "mdrp-obstacles": Entry(
            "Mothership among obstacles",
            {
                "auto": Method(drivers.mdrp_obstacles.search.auto, ORDERED),
                "exact": Method(drivers.mdrp_obstacles.search.exact, also_takes=ORDERED),
                "model": Method(drivers.mdrp_obstacles.gtsp_socp.model, EITHER),
                "gtsp-socp": Method(drivers.mdrp_obstacles.gtsp_socp.gtsp_socp, ORDERED),
            },
            (
                formulations.mdrp_obstacles.discs,
                formulations.mdrp_obstacles.walls,
                formulations.mdrp_obstacles.rings,
            ),
            "rings",
            takes_holds=True,
        ),
        "horsefly": Entry(
            "Horsefly: a free truck and its drone, on an open route",
            {
                "auto": Method(drivers.horsefly.search.auto, ORDERED),
                "exact": Method(drivers.horsefly.search.exact, ORDERED),
                "model": Method(drivers.horsefly.search.model, EITHER),
                "greedy": Method(drivers.horsefly.heuristics.greedy, ORDERED),
                "k2means": Method(drivers.horsefly.heuristics.k2means, ORDERED),
                "bsp": Method(drivers.horsefly.bsp.bsp, ORDERED),
            },
            (
                formulations.horsefly.socp,
                formulations.horsefly.l1,
                formulations.horsefly.slsqp,
                formulations.horsefly.misocp,
            ),
            "misocp",
            encoded_by=drivers.mothership.encoding.ENCODING,
            takes_holds=True,
        ),
        "mvdrp": Entry(
            "Multi-visit drone routing",
            {
                "auto": Method(drivers.mvdrp.search.auto, also_takes=ORDERED, uses_solver=False),
                "exact": Method(drivers.mvdrp.search.exact, also_takes=ORDERED, uses_solver=False),
                "model": Method(drivers.mvdrp.model.model, EITHER),
                "rts": Method(drivers.mvdrp.rts.rts, ORDERED),
                "rts-ls": Method(drivers.mvdrp.rts.rts_ls),
            },
            (formulations.mvdrp.operations, formulations.mvdrp.shortest_path),
            "operations",
        ),
        "gapdp": Entry(
            "Ground/aerial parcel delivery within sight",
            {
                "auto": Method(drivers.gapdp.search.auto, also_takes=ORDERED, uses_solver=False),
                "exact": Method(drivers.gapdp.search.exact, also_takes=ORDERED, uses_solver=False),
                "model": Method(drivers.gapdp.model.model, EITHER),
                "index": Method(drivers.gapdp.index.index, uses_solver=False),
                "groups": Method(drivers.gapdp.groups.groups, ORDERED),
            },
            (formulations.gapdp.cuts, formulations.gapdp.flow, formulations.gapdp.edges),
            "cuts",
            compares_with_tour=True,
        ),
        "vrpd": Entry(
            "Vehicle routing with drones",
            _routing_methods(
                "vrpd",
                drivers.vrpd.search.model,
                features.GENERAL | features.ANYWHERE,
                drivers.vrpd.model_search.SEARCH.lns,
            ),
            (formulations.vrpd.schedules, formulations.vrpd.minmax_vrp, formulations.vrpd.anywhere),
            lambda instance: "anywhere" if instance.launch == "anywhere" else "schedules",
            encoded_by=drivers.fleets.encoding.ENCODING,
            model_search=drivers.vrpd.model_search.SEARCH,
            takes_holds=True,
        ),
        "mfstsp": Entry(
            "Multiple flying sidekicks: one driver, several drones, real batteries",
            _routing_methods(
                "mfstsp", drivers.mfstsp.search.MODEL.model_with_start, features.QUEUES
            ),
            (formulations.mfstsp.queues,),
            "queues",
            compares_with_tour=True,
            encoded_by=drivers.mfstsp.search.ENCODING,
            takes_holds=True,
        ),
        "htdd": Entry(
            "Hybrid truck-drone delivery",
            _routing_methods("htdd", drivers.htdd.search.MODEL.model, features.HYBRID)
            | {
                name: Method(driver, uses_solver=False, honours=features.HYBRID)
                for name, driver in [
                    ("htdd", drivers.htdd.hybrid.htdd),
                    ("pdstsp", drivers.htdd.baselines.pdstsp),
                    ("kga", drivers.htdd.baselines.kga),
                ]
            },
            (formulations.htdd.schedules,),
            "schedules",
            encoded_by=drivers.fleets.encoding.ENCODING,
        ),
    }


@cache
def load(name: str) -> Problem[Any, Any]:
    entry, module = entries()[name], name.replace("-", "_")
    model = importlib.import_module(f"truckdrone.models.{module}")
    modules, default = map(module_of, entry.formulations), entry.default_formulation
    fields: dict[str, Any] = entry._asdict() | {
        "formulations": {own.rpartition(".")[2].replace("_", "-"): own for own in modules},
        "default_formulation": lambda instance: (
            default if isinstance(default, str) else resolved(default)(instance)
        ),
    }
    return Problem(
        **fields,
        instance=model.Instance,
        plan=model.Plan,
        check=model.check,
        generate=importlib.import_module(f"truckdrone.data.generators.{module}").generate,
    )
