"""What must hold for every method in the catalogue."""

import csv
import importlib.util
import math
import os
import signal
import threading
from contextlib import suppress
from dataclasses import replace
from functools import cache
from itertools import pairwise, permutations

import networkx
import numpy as np
import pytest
import shapely
from references import fleets, mfstsp, mothership, pdstsp, tandem

import truckdrone
from truckdrone.catalogue import PROBLEMS
from truckdrone.solvers_config.deadline import Deadline

NO_SCIP = importlib.util.find_spec("pyscipopt") is None
METHODS = [
    pytest.param(
        name,
        method,
        marks=pytest.mark.skipif(
            NO_SCIP and name in ("mdrp", "mdrp-hc", "horsefly") and method == "model",
            reason="needs SCIP",
        ),
    )
    for name, problem in PROBLEMS.items()
    for method in problem.methods
]
BRUTE_FORCE = {
    "tsp": lambda instance: min(
        sum(instance.truck[arc] for arc in pairwise([0, *order, instance.end]))
        for order in permutations(instance.customers)
    ),
    "fstsp": tandem.optimum,
    "tspd": tandem.optimum,
    "pdstsp": pdstsp.optimum,
    "vrpd": fleets.enumerated,
    "htdd": fleets.enumerated,
    "mfstsp": mfstsp.optimum,
    "mdrp": mothership.enumerated,
    "mdrp-hc": mothership.enumerated,
}
#: The parameters that grow with the lengths.
SCALED = (
    "endurance",
    "launch_time",
    "recovery_time",
    "energy",
    "vlos",
    "drone_range",
    "independent_range",
    "altitude",
    "battery",
    "truck_service_time",
    "drone_service_time",
)


def scaled(instance, scale, offset=0.0):
    sites, roads = instance.sites, instance.sites.roads
    sites = replace(
        sites,
        xy=sites.xy * scale + offset,
        roads=roads and replace(roads, xy=roads.xy * scale + offset, lengths=roads.lengths * scale),
        obstacles=sites.obstacles
        and shapely.transform(sites.obstacles, lambda xy: xy * scale + offset),
    )
    lengths = {k: v * scale for k, v in instance.parameters.items() if k in SCALED}
    rates = {k: v / scale for k, v in instance.parameters.items() if k == "yaw_rate"}
    return replace(instance, sites=sites, **lengths, **rates)


def moved(instance, xy):
    """Launch sites, if any, repeat the points."""
    return replace(
        instance, sites=replace(instance.sites, xy=np.resize(xy, instance.sites.xy.shape))
    )


@cache
def solved(problem, customers, method):
    instance = truckdrone.generate(problem, customers, seed=customers)
    return instance, truckdrone.solve(instance, method)


@cache
def optimum(problem, customers):
    """By brute force where there is one here. The other problems' own tests enumerate."""
    instance, result = solved(problem, customers, "exact")
    assert result.status == "optimal"
    return BRUTE_FORCE[problem](instance) if problem in BRUTE_FORCE and customers else result.bound


@pytest.mark.parametrize(("problem", "method"), METHODS)
def test_method_never_beats_the_optimum_and_claims_only_what_is_true(problem, method):
    for customers in (0, 1, 3):
        (instance, result), best = solved(problem, customers, method), optimum(problem, customers)
        assert truckdrone.check(instance, result), result
        assert result.objective >= best * (1 - 2e-6)
        assert (result.bound or 0) <= best * (1 + 2e-6) + 1e-9
        # No single model is exact among obstacles, as the water is not convex.
        if method == "auto" or (method == "model" and problem != "mdrp-obstacles"):
            assert result.status == "optimal", result


@pytest.mark.parametrize(("problem", "method"), METHODS)
def test_method_takes_equal_and_collinear_points(problem, method):
    instance = truckdrone.generate(problem, 3)
    home = instance.sites.xy[0]
    serving = 3 * instance.truck_service_time if problem == "mfstsp" else 0
    assert truckdrone.solve(moved(instance, home), method).objective < serving + 1e-6
    assert truckdrone.solve(moved(instance, home + np.outer([0, 2, 1, 2], [3, 4])), method).plan


@pytest.mark.parametrize(("problem", "method"), METHODS)
def test_method_follows_scale_ignores_offset_and_repeats_itself(problem, method):
    instance, first = solved(problem, 3, method)
    assert truckdrone.solve(instance, method).plan == first.plan
    for scale, offset in (1e-4, 0), (1e3, 1e10):
        result = truckdrone.solve(scaled(instance, scale, offset), method)
        # Without a proof, rounding may break a tie the other way, such as a tour's direction.
        tolerance = 2e-6 if first.status == "optimal" else 0.1
        assert result.status == first.status, result
        assert result.objective == pytest.approx(first.objective * scale, rel=tolerance)


@pytest.mark.parametrize("problem", PROBLEMS)
@pytest.mark.parametrize(("twins", "of"), [([2], 1), ([1, 3], 0)], ids=["customer", "depot"])
def test_sites_a_hair_apart_give_the_optimum_of_equal_ones(problem, twins, of):
    def apart(gap, method):
        xy = np.array(instance.sites.xy)
        xy[twins] = xy[of] + gap * np.outer(twins, [1, -1])
        return truckdrone.solve(moved(instance, xy), method)

    instance = truckdrone.generate(problem, 3, seed=3)
    expected = pytest.approx(apart(0, "exact").objective, rel=1e-5, abs=1e-6)
    slow = problem in ("mdrp", "mdrp-hc", "horsefly", "mdrp-obstacles")
    for method in ["exact"] if slow else ["exact", "model"]:
        result = apart(1e-9, method)
        assert (result.status, result.objective) == ("optimal", expected)


@pytest.mark.parametrize("problem", PROBLEMS)
def test_auto_repeats_itself_for_a_budget_of_iterations(problem):
    instance = truckdrone.generate(problem, {"tsp": 210, "gtsp": 70}.get(problem, 30))
    first, second = (truckdrone.solve(instance, iterations=300, seed=5) for _ in range(2))
    assert first.plan == second.plan is not None


@pytest.mark.parametrize(("problem", "method"), METHODS)
def test_method_stops_at_once_with_an_honest_result(problem, method):
    instance = truckdrone.generate(problem, 10)
    for limit in (0, 0.05):
        result = truckdrone.solve(instance, method, time_limit=limit)
        assert result.plan is not None or method == "model", result
        assert result.status != "optimal" or limit
        assert result.bound is None or math.isfinite(result.bound)


def interrupted(instance, method, monkeypatch):
    """Ctrl-C comes at the method's first look at its clock, and in a model a little later."""

    def remaining(deadline):
        if not keyboard.ident and signal.getsignal(signal.SIGINT) is not outside_the_solve:
            keyboard.start()
            keyboard.join(0 if in_earnest else None)
        return unpatched(deadline)

    def outside_the_solve(*_):
        pass

    unpatched = Deadline.remaining.fget
    in_earnest = method == "model"
    keyboard = threading.Timer(0.02 * in_earnest, os.kill, (os.getpid(), signal.SIGINT))
    previous = signal.signal(signal.SIGINT, outside_the_solve)
    try:
        with monkeypatch.context() as patch:
            patch.setattr(Deadline, "remaining", property(remaining))
            return truckdrone.solve(instance, method, time_limit=60)
    finally:
        if keyboard.ident:
            keyboard.join()
        signal.signal(signal.SIGINT, previous)


@pytest.mark.parametrize(("problem", "method"), METHODS)
def test_method_ends_on_ctrl_c_and_the_next_solve_works(problem, method, monkeypatch):
    """Many of these would run for hours. How soon they end is in benchmarks/stopping.py."""
    for customers in (50, 16, 10):  # the largest that it takes
        instance = truckdrone.generate(problem, customers)
        with suppress(truckdrone.InputError):
            result = interrupted(instance, method, monkeypatch)
            break
    one_solve = method == "greedy"  # which is always given the time to finish
    assert result.stop_reason == ("completed" if one_solve else "interrupted"), result
    assert truckdrone.check(instance, result) or method == "model", result
    instance, first = solved(problem, 1, method)
    assert truckdrone.solve(instance, method, threads=2).objective == pytest.approx(
        first.objective, rel=1e-5
    )


@pytest.mark.quick
@pytest.mark.parametrize("problem", ["tsp", "tspd", "mdrp", "gapdp"])
def test_a_problem_of_each_kind_is_solved(problem):
    assert solved(problem, 3, "auto")[1].status == "optimal"


@pytest.mark.parametrize("problem", PROBLEMS)
def test_problem_takes_degrees_and_its_result_loads_checks_plots_and_exports(problem, tmp_path):
    rows = ["D,60,10,1", "007,60.01,10.01,2", "=b,60.02,9.99,3", "Zoë,59.99,10.02,3"]
    (tmp_path / "t.csv").write_text("\n".join(["id,lat,lon,set", *rows]), "utf-8")
    roads = networkx.complete_graph(
        [(float(r.split(",")[2]), float(r.split(",")[1])) for r in rows]
    )
    instance = truckdrone.read(
        problem, tmp_path / "t.csv", roads=roads if problem == "gapdp" else None
    )
    truckdrone.solve(instance).save(tmp_path / "r.json")
    result = truckdrone.Result.load(tmp_path / "r.json")
    kilometre = 1000 / instance.truck_speed if problem == "mfstsp" else 1
    assert truckdrone.check(instance, result) and 1 < result.objective / kilometre < 12
    assert truckdrone.plot(instance, result).axes
    corners = truckdrone.plot(instance, result, tmp_path / "map.html").get_bounds()
    assert np.array(corners) == pytest.approx(np.array([(59.99, 9.99), (60.02, 10.02)]), abs=1e-3)

    truckdrone.save_schedule(instance, result, tmp_path / "s.geojson")
    places = shapely.get_coordinates(
        shapely.from_geojson((tmp_path / "s.geojson").read_text("utf-8"))
    )
    assert np.abs(places - (10, 60)).max() < 0.021
    truckdrone.save_schedule(instance, result, tmp_path / "s.csv")
    with (tmp_path / "s.csv").open(encoding="utf-8") as file:
        schedule = list(csv.DictReader(file, quoting=csv.QUOTE_NONNUMERIC))
    assert max(row["end"] for row in schedule) == pytest.approx(result.objective)
    assert {"007", "'=b", "Zoë"} <= {row["site"] for row in schedule} | (
        {"'=b", "Zoë"} if problem == "gtsp" else set()
    )
