"""`front`, against the enumeration of all plans."""

import json
import signal
from itertools import combinations

import numpy as np
import pytest
from conftest import ROOT
from references.cases import instance_of, variant_of

import truckdrone
from truckdrone import InputError, front
from truckdrone.catalogue import problem_of
from truckdrone.fronts.archive import Archive, Entry, hypervolume_of
from truckdrone.models.schedule import Schedule
from truckdrone.verifying.enumeration import ENUMERATIONS


def undominated(pairs):
    found = []
    for pair in sorted({(round(a, 7), round(b, 7)) for a, b in pairs}):
        found += [pair] * (not found or pair[1] < found[-1][1])
    return np.array(found)


def enumerated(instance, values):
    """`values` takes a plan and its verdict."""
    plans = ENUMERATIONS[instance.preset.problem][0](instance)
    checked = ((plan, truckdrone.check(instance, plan)) for plan in plans)
    return undominated(values(plan, verdict) for plan, verdict in checked if verdict)


def values_of(points):
    return np.array([point.values for point in points])


@pytest.mark.parametrize(
    ("problem", "customers", "settings"),
    [
        ("fstsp", 3, {"drone_price": 0.9, "wage": 0.1, "truck_fee": 1, "launch_time": 0.3}),
        ("pdstsp", 4, {"drone_price": 0.6}),
        ("vrpd", 3, {"trucks": 2, "drone_price": 0.8, "wage": 0.1, "time_windows": True}),
    ],
)
@pytest.mark.parametrize("iterations", [0, 400], ids=["by the model", "by the search"])
def test_makespan_against_cost_equals_enumeration(problem, customers, settings, iterations):
    instance = instance_of(problem, customers, seed=3, **settings)
    priced = instance_of(problem, customers, seed=3, objective="cost", **settings)
    true = enumerated(priced, lambda _, own: (own.figures["makespan"], own.objective))
    found = front(instance, points=9, iterations=iterations, prove=not iterations)
    assert len(true) > 1 and values_of(found) == pytest.approx(true)
    assert [found.complete, *(point.proven for point in found)] == [not iterations] * (
        len(true) + 1
    )
    for point in found:
        assert truckdrone.check(priced, point.plan).objective == pytest.approx(point.values[1])


def test_functions_and_a_variants_rules_equal_enumeration():
    def latency(instance, schedule):
        return instance.column("priority") @ schedule.served_at

    def one_flight(instance, schedule):
        return ["too many flights"] * int(schedule.flown.sum() > 1)

    def values(plan, verdict):
        schedule = Schedule(instance, problem_of(instance).typed_plan(instance, plan), verdict)
        return latency(instance, schedule), verdict.objective

    variant = variant_of("fstsp", lambda _, schedule: schedule.truck_distance, one_flight)
    instance = instance_of(variant, 4, seed=1)
    true, found = (
        enumerated(instance, values),
        front(instance, (latency, "objective"), iterations=600),
    )
    assert found.objectives == ("latency", "objective") and not found[0].proven
    assert len(true) > 2 and values_of(found) == pytest.approx(true)


def test_a_variants_own_model_proves_its_front():
    instance = instance_of(ROOT / "examples/least_cost.py", 3, seed=3, drone_cost=15)
    true = enumerated(instance, lambda _, own: (own.figures["makespan"], own.objective))
    found = front(instance, ("makespan", "objective"), iterations=0)
    assert len(true) > 1 and found.complete and values_of(found) == pytest.approx(true)


def test_the_points_that_are_kept_have_the_largest_hypervolume():
    rng, archive = np.random.default_rng(0), Archive()
    pairs = [(x, 1 / x + rng.uniform(0, 0.3)) for x in rng.uniform(0.2, 3, 30).tolist()]
    for pair in pairs:
        archive.add(Entry(pair, None))
    first, *inner, last = every = [own.values for own in archive.entries]
    assert every == pytest.approx(undominated(pairs), abs=1e-6)
    best = max(combinations(inner, 3), key=lambda own: hypervolume_of([first, *own, last], (9, 9)))
    assert [own.values for own in archive.best(5)] == [first, *best, last]
    assert hypervolume_of([(1, 3), (2, 1), (3, 2), (5, 0)], (4, 4)) == 1 + 2 * 3


def test_ctrl_c_keeps_the_points_so_far():
    calls = []

    def interrupting(instance, schedule):
        calls.append(None)
        if len(calls) == 100:
            signal.raise_signal(signal.SIGINT)
        return schedule.truck_distance

    assert front(
        instance_of("fstsp", 30), ("makespan", interrupting), time_limit=20, iterations=500
    )
    assert len(calls) < 500


def test_without_a_valid_plan_the_front_is_empty():
    found = front(instance_of("vrpd", 3, capacity=0.1), iterations=50)
    assert not found and "no valid plan" in repr(found) and found.hypervolume() == 0


@pytest.mark.parametrize(
    ("objectives", "settings", "message"),
    [
        (("makespan",), {}, "needs two objectives"),
        (("makespan", "cots"), {}, "did you mean 'cost'"),
        (("makespan", "cost"), {"points": 1}, "points must be a whole number, 2 or more"),
        (("makespan", lambda *_: None), {"iterations": 9}, "second must return a finite number"),
    ],
)
def test_bad_input_is_named(objectives, settings, message):
    with pytest.raises(InputError, match=message):
        front(instance_of("fstsp", 3), objectives, **settings)


def test_the_command(run, tmp_path):
    (tmp_path / "own.py").write_text("def flying(_, schedule): return schedule.drone_distance\n")
    line = "front fstsp small.csv --objectives makespan,own.py:flying --iterations 300 --points 2"
    status, text, _ = run(f"{line} --json --plot f.svg")
    quickest, driven = json.loads(text)["points"]
    assert status == 0 and driven["values"] == [14, 0] and quickest["values"][0] < 14
    assert "hypervolume" in (tmp_path / "f.svg").read_text()
