"""Time windows, loads, limits on the duration and open routes, against enumeration."""

import csv
import math
from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest
from references.fleets import enumerated

import truckdrone
from truckdrone.drivers.core.run import Run
from truckdrone.drivers.fleets import annealing
from truckdrone.drivers.search.constructions import duration
from truckdrone.models import fstsp, pdstsp, tsp, vrpd
from truckdrone.models.sites import Sites, numbered


def with_windows(seed, customers, width=25, span=60):
    rng = np.random.default_rng(seed)
    ready = rng.uniform(0, span, customers + 1) * (rng.random(customers + 1) < 0.8)
    due = ready + rng.uniform(0.3, 1, customers + 1) * width + 10 * (ready == 0)
    ready[0], due[0] = 3 * (seed % 4 == 0), np.nan
    columns = {"weight": rng.integers(1, 4, customers + 1)}
    xy = rng.uniform(0, 25, (customers + 1, 2))
    return Sites(
        numbered(customers + 1), xy, columns=columns, own_columns={"ready": ready, "due": due}
    )


def rules_of(seed):
    return {
        "rules": ["poikonen", "murray-chu"][seed % 2],
        "drone_hovers": seed % 5 != 0,
        "endurance": [12, 18, math.inf][seed % 3],
        "launch_time": 0.5 * (seed % 3),
        "recovery_time": 0.4,
        "truck_service_time": seed % 2,
        "drone_service_time": 0.5,
        "open_route": seed % 7 == 3,
    }


def assert_finds(instance, best, *methods):
    for method in methods:
        result = truckdrone.solve(instance, method)
        expected = ("optimal", pytest.approx(best)) if best < math.inf else ("infeasible", None)
        assert (result.status, result.objective) == expected, result
    searched = truckdrone.solve(instance, iterations=2000).objective or math.inf
    assert best - 1e-7 <= searched <= 1.05 * best


@pytest.mark.parametrize("seed", range(12))
def test_one_truck_and_drone_keep_their_windows(seed):
    sites, rules = with_windows(seed, 4), rules_of(seed) | {"time_windows": True}
    best = enumerated(vrpd.Instance(sites, **rules))
    assert_finds(fstsp.Instance(sites, **rules), best, "model", "auto")


@pytest.mark.parametrize("seed", range(16))
def test_fleets_keep_windows_loads_and_durations(seed):
    fleet = [
        {"trucks": 2, "capacity": 5, "time_windows": True},
        {"drones": 2, "payload": 2, "time_windows": True},
        {"trucks": 2, "cost_weight": 5, "max_duration": 45},
        {"trucks": 2, "drones": 0, "cost_weight": 1, "time_windows": True, "max_duration": 80},
    ][seed % 4]
    instance = vrpd.Instance(with_windows(seed, 3), **rules_of(seed // 2), **fleet)
    assert_finds(instance, enumerated(instance), "model", "auto")


@pytest.mark.parametrize("seed", range(6))
def test_the_search_times_windows_as_the_checker_does(seed):
    sites = with_windows(seed, 40, width=60, span=200)
    instance = vrpd.Instance(sites, trucks=3, drones=2, time_windows=True, **rules_of(seed))
    plan, value = annealing.anneal(instance, Run(), 1500)
    assert vrpd.check(instance, plan).objective == pytest.approx(value)


def waiting_drone(**parameters):
    columns = {"x": [0, 10, 5], "y": [0, 0, 12], "ready": [0, 0, 30], "due": [99, 25, 31]}
    columns["drone"] = [0, 0, 1]
    return truckdrone.read("fstsp", columns, time_windows=True, **parameters)


def test_a_drone_waits_at_its_customer_or_its_launch_is_put_off(tmp_path):
    """It flies 6.5 each way, and must serve at 30 or later; the truck alone would be back at 43."""
    for endurance, launch in (math.inf, None), (15, 21.5):
        instance = waiting_drone(endurance=endurance)
        result = truckdrone.solve(instance)
        assert (result.status, result.objective) == ("optimal", pytest.approx(36.5))
        flying = [a for a in truckdrone.check(instance, result).timeline if a.vehicle == "drone"]
        assert [a.kind for a in flying] == ["fly", "wait", "serve", "fly"]
        assert launch is None or flying[0].start == pytest.approx(launch)
    truckdrone.save_schedule(instance, result, tmp_path / "s.csv")
    with (tmp_path / "s.csv").open() as file:
        [served] = (row for row in csv.DictReader(file) if row["activity"] == "serve")
    assert (served["start"], served["ready"], served["due"]) == ("30.0", "30.0", "31.0")
    assert "window" in truckdrone.plot(instance, result).axes[1].get_legend_handles_labels()[1]


def test_a_late_plan_and_a_hopeless_instance_name_the_customer():
    instance = waiting_drone()
    late = truckdrone.check(instance, {"operations": [{"truck": ["0", "2", "1", "0"]}]})
    assert late.reasons == ("'1' is served at 43, but is due at 25",)
    result = truckdrone.solve(replace(instance, truck_speed=0.1))
    assert result.status == "infeasible" and result.notes[0].startswith("'1' is due at 25")


@pytest.mark.parametrize("how", [{"method": "murray-chu"}, {"formulation": "flow"}], ids=str)
def test_what_cannot_honour_windows_says_so(how):
    with pytest.raises(truckdrone.InputError, match="cannot honour time_windows"):
        truckdrone.solve(waiting_drone(), **how)


@pytest.mark.parametrize("problem", [fstsp, vrpd])
def test_lns_keeps_windows(problem):
    instance = problem.Instance(with_windows(1, 8, width=80), time_windows=True, endurance=20)
    assert truckdrone.solve(instance, "lns", iterations=2).status == "feasible"


@pytest.mark.parametrize("seed", range(4))
def test_open_routes_under_every_method_and_model(seed):
    sites, rules = with_windows(seed, 4), rules_of(seed) | {"open_route": True}
    best = pytest.approx(enumerated(vrpd.Instance(sites, **rules)))
    instance = fstsp.Instance(sites, **rules)
    ways = [{"formulation": own} for own in ("flow", "operations", "two-index", "agatz")]
    for how in [*ways, {"method": "exact"}, {"method": "exact", "proof": "column-generation"}]:
        result = truckdrone.solve(instance, **how)
        assert (result.status, result.objective) == ("optimal", best), how
    assert truckdrone.solve(instance, "model", start=result).objective == best
    assert truckdrone.solve(vrpd.Instance(sites, **rules), "model").objective == best
    revisiting = replace(instance, truck_revisits=True)
    assert truckdrone.solve(revisiting, "exact").objective == pytest.approx(
        truckdrone.solve(revisiting, "model").objective
    )


@pytest.mark.parametrize("end", [{"open_route": True}, {"destination": "2"}], ids=str)
def test_a_tour_may_end_anywhere_or_at_a_fixed_site(end):
    sites = with_windows(0, 5)
    times = tsp.Instance(sites).truck
    orders = (order for order in permutations(range(1, 6)) if "open_route" in end or order[-1] == 2)
    best = min(duration(times, [0, *order]) for order in orders)
    for how in {"method": "auto"}, {"method": "lns"}, {"formulation": "mtz"}:
        result = truckdrone.solve(tsp.Instance(sites, **end), **how)
        assert (result.objective, len(result.plan["tour"])) == (pytest.approx(best), 6)


@pytest.mark.parametrize("formulation", ["cuts", "murray-chu"])
def test_the_parallel_truck_may_stay_at_its_last_stop(formulation):
    sites = Sites(numbered(4), [(0, 0), (10, 0), (12, 0), (0, 11)])
    result = truckdrone.solve(pdstsp.Instance(sites, open_route=True), formulation=formulation)
    assert (result.objective, result.plan["truck"]) == (pytest.approx(12), ["0", "1", "2"])
