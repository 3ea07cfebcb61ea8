"""The method `search`, which needs nothing of a variant but its objective and its rules."""

import math
import os
import signal
import time
import zlib
from itertools import count
from pathlib import Path

import numpy as np
import pyomo.environ as pyo
import pytest
from references.cases import CASES, COST, DEPOT_DRONES, HANDLING, SERVICE, instance_of, variant_of

import truckdrone
from truckdrone.catalogue import problem_of
from truckdrone.drivers.core.run import Run
from truckdrone.drivers.variants.network import network_of
from truckdrone.drivers.variants.tokens import sequence_of
from truckdrone.drivers.variants.walker import Walker
from truckdrone.formulations.fstsp import two_index
from truckdrone.models.routing import check, features
from truckdrone.models.schedule import Schedule
from truckdrone.verifying.enumeration import ENUMERATIONS

ROOT = Path(__file__).parents[2]
FIELDS = (
    *("makespan", "base_objective", "truck_distance", "drone_distance", "waiting"),
    *("served_at", "served", "flown", "truck_of", "ends"),
)


def checked(instance, plan):
    """The checker's schedule of a stored plan, or else None; and its reasons."""
    typed = problem_of(instance).typed_plan(instance, plan)
    verdict = check(instance, typed)
    return (Schedule(instance, typed, verdict) if verdict else None), verdict.reasons


def test_the_cases_have_every_feature():
    used = set().union(*(instance_of(base, 7, **own).features for base, own in CASES))
    assert set(features.FEATURES) - used == {"launch_anywhere"}


@pytest.mark.parametrize(("base", "settings"), CASES)
def test_the_replay_equals_the_checkers(base, settings):
    differences, compared = [], count()

    def erratic(instance, schedule):
        """So that the search wanders, and takes holds too."""
        instance.column("ready", default=0)
        true, reasons = checked(instance, schedule.plan)
        # The search may pass through plans that are late or overloaded, but through no others.
        soft = ("is due at", "of capacity", "duration is")
        differences.extend(own for own in reasons if not any(words in own for words in soft))
        for name in FIELDS if true else ():
            if not np.allclose(getattr(schedule, name), getattr(true, name), rtol=1e-9, atol=1e-9):
                differences.append((name, getattr(schedule, name), getattr(true, name), true.plan))
        if true:
            next(compared)
        return zlib.crc32(repr(schedule.plan).encode()) / 2**32 - 0.3 * schedule.flown.sum()

    instance = instance_of(variant_of(base, erratic), 7, **settings)
    result = truckdrone.solve(instance, "search", iterations=300, built_in_start=False)
    assert differences[:1] == []
    assert result.status == "feasible" and next(compared) > 30


def latency(instance, schedule):
    return instance.column("priority", default=1) @ schedule.served_at


def odd(instance, schedule):
    """Negative, and beyond any estimate. It has no use for waiting."""
    worst = schedule.served_at[1] ** 1.5 + math.sqrt(schedule.drone_distance)
    return worst + schedule.makespan - 3 * schedule.flown[2] - 100


def third_drives(instance, schedule):
    if schedule.flown[3]:
        yield "the third customer is flown"
    if schedule.truck_distance > 27:
        yield "the trucks drive too far", schedule.truck_distance - 27


TINY = [
    ("tsp", 5, {}),
    ("pdstsp", 4, {"drones": 2, "endurance": 9}),
    ("fstsp", 4, HANDLING | SERVICE),
    ("tspd", 4, HANDLING | {"time_windows": True}),
    ("vrpd", 3, HANDLING | {"trucks": 2, "capacity": 4}),
    ("vrpd", 3, HANDLING | {"drones": 2, "open_route": True}),
]


@pytest.mark.parametrize(("base", "customers", "settings"), TINY)
def test_it_finds_the_optimum_of_enumeration_and_can_state_every_plan(base, customers, settings):
    plain = instance_of(base, customers, 1, **settings)
    every = (checked(plain, plan)[0] for plan in ENUMERATIONS[base][0](plain))
    schedules = [*filter(None, every)]
    for objective, rules in (latency, None), (odd, third_drives):
        kept = [own for own in schedules if not (rules and [*rules(plain, own)])]
        instance = instance_of(variant_of(base, objective, rules), customers, 1, **settings)
        result = truckdrone.solve(instance, iterations=20_000)
        best = min((objective(plain, own) for own in kept), default=None)
        assert result.objective == (best and pytest.approx(best))

    network = network_of(instance)
    sequences = [sequence_of(instance, network, own._plan) for own in schedules]
    walker = Walker(instance, network, sequences[0], False, Run())
    for sequence, schedule in zip(sequences, schedules, strict=True):
        found = walker.load(sequence)
        assert (found.value, found.excess) == (pytest.approx(odd(plain, schedule)), 0)


@pytest.mark.parametrize(
    ("base", "settings"),
    [
        ("tspd", HANDLING | {"rules": "agatz"}),
        ("htdd", {"drone_range": 18, "payload": 4, "independent_range": 12}),
        ("mfstsp", {"drones": 2, "scale": 300}),
        ("vrpd", COST | DEPOT_DRONES | {"depots": 2, "optional_customers": True}),
    ],
)
def test_it_finds_the_proven_optimum_of_a_restated_objective(base, settings):
    proven = truckdrone.solve(instance_of(base, 4, **settings), "exact")
    variant = variant_of(base, lambda instance, schedule: schedule.base_objective)
    instance = instance_of(variant, 4, **settings)
    result = truckdrone.solve(instance, "search", iterations=30_000, built_in_start=False)
    assert (proven.status, result.objective) == ("optimal", pytest.approx(proven.objective))


def test_a_seed_and_a_budget_repeat_the_plan_at_any_scale():
    def solved(scale, shift):
        variant = variant_of("fstsp", lambda *own: scale * latency(*own) + shift)
        instance = instance_of(variant, 30, **HANDLING)
        return truckdrone.solve(instance, "search", iterations=60_000)

    usual = solved(1, 0)
    assert solved(1, 0).plan == usual.plan
    assert (usual.algorithm, usual.stop_reason, usual.bound) == ("search", "completed", None)
    assert usual.objective < 0.9 * usual.stats["start_objective"]
    assert solved(1e-9, 0).objective == pytest.approx(1e-9 * usual.objective, rel=0.05)
    assert solved(1e6, -1e12).objective + 1e12 == pytest.approx(1e6 * usual.objective, rel=0.05)


@pytest.mark.parametrize(
    "objective",
    [
        latency,
        lambda i, own: own.makespan + (own.served_at - i.column("ready")).clip(0)[1:-1].sum(),
        lambda i, own: own.truck_distance + 2 * (own.ends.max() - own.ends.min()),
        lambda i, own: sum(a.end - a.start for a in own.activities if a.kind in ("drive", "fly")),
    ],
)
def test_an_exact_estimate_spares_the_objective_its_calls(objective):
    instance = instance_of(variant_of("vrpd", objective), 15, trucks=3, **HANDLING)
    stats = truckdrone.solve(instance, iterations=100_000).stats
    assert stats["calls"] < 0.05 * stats["candidates"]


def test_an_estimate_that_only_seemed_exact_is_given_up():
    def with_a_trap(instance, schedule):
        return schedule.makespan + 100 * (schedule.makespan < limit)

    limit = 1.15 * truckdrone.solve(instance_of("tspd", 9, drone_speed=3), "exact").objective
    instance = instance_of(variant_of("tspd", with_a_trap), 9, drone_speed=3)
    result = truckdrone.solve(instance, "search", iterations=50_000, built_in_start=False)
    assert limit <= result.objective < 1.01 * limit


def test_it_finds_the_holds_that_a_rule_or_an_objective_rewards():
    def not_before(instance, schedule):
        for early in instance.column("opens", default=0) - schedule.served_at:
            yield from [("too early", early)] * bool(early > 0)

    def a_pause(instance, schedule):
        return schedule.makespan + 3 * max(
            0, 7 - abs(schedule.served_at[2] - schedule.served_at[1])
        )

    line = {"x": [0, 1, 2], "y": [0, 0, 0]}
    instance = truckdrone.read(variant_of("tsp", None, not_before), line | {"opens": [0, 50, 0]})
    result = truckdrone.solve(instance)
    assert (result.objective, len(result.plan["holds"])) == (51, 1)
    paused = truckdrone.solve(truckdrone.read(variant_of("tsp", a_pause), line), iterations=20_000)
    assert paused.objective == pytest.approx(2 + 7 + 1, abs=0.02)


def test_tight_windows_are_met_through_plans_that_break_them():
    table = ROOT / "tests" / "inputs" / "windows-at-scale" / "fifty.csv"
    instance = truckdrone.read(ROOT / "examples" / "time_windows.py", table, endurance=20)
    assert truckdrone.solve(instance, "search", iterations=100_000).status == "feasible"


def test_a_start_is_kept_or_improved():
    instance = instance_of(variant_of("vrpd", latency), 25, trucks=2, **HANDLING)
    first = truckdrone.solve(instance, iterations=30_000)
    assert truckdrone.solve(instance, iterations=0).objective > first.objective
    again = truckdrone.solve(instance, "search", iterations=500, start=first)
    assert again.objective <= again.stats["start_objective"] == pytest.approx(first.objective)


def test_rules_that_no_plan_keeps_give_no_plan_and_no_claim():
    variant = variant_of("fstsp", lambda *_: 1 / 0, lambda *_: ["nothing will do"])
    result = truckdrone.solve(instance_of(variant, 4), iterations=500)
    assert (result.status, result.plan) == ("no_solution", None)
    assert any("nothing will do" in note for note in result.notes)


def _late(action):
    """An objective that works for its first calls, and is beyond any estimate."""
    calls = count()
    return lambda i, schedule: action(schedule) if next(calls) > 400 else odd(i, schedule)


@pytest.mark.parametrize(
    ("objective", "rules", "message"),
    [
        (_late(lambda own: 1 / 0), None, r"objective failed at line \d+.*ZeroDivisionError"),
        (_late(lambda own: math.nan), None, "must return a finite number, but returned nan"),
        (lambda _, own: own.served_at, None, "must return a finite number"),
        (lambda _, own: own.served_at.fill(0), None, "must not change the schedule"),
        (lambda _, own: setattr(own, "makespan", 0), None, "must not change the schedule"),
        (None, lambda *_: [("late", -1.0)], "finite amount above 0"),
        (None, lambda *_: np.True_, "must yield sentences"),
        (lambda *_: np.float64("inf"), None, "state a rule in `violations` instead"),
        (None, lambda *_: [3], "must yield sentences"),
    ],
)
def test_faulty_code_gets_a_clear_error(objective, rules, message):
    with pytest.raises(truckdrone.InputError, match=message):
        truckdrone.solve(instance_of(variant_of("fstsp", objective, rules), 8), iterations=20_000)


def test_ctrl_c_within_the_objective_keeps_the_best_plan():
    def interrupt(schedule):
        if not next(sent):
            os.kill(os.getpid(), signal.SIGINT)
        return 0.0

    sent = count()
    instance = instance_of(variant_of("fstsp", _late(interrupt)), 30)
    result = truckdrone.solve(instance, "search", iterations=10**12)
    assert (result.status, result.stop_reason) == ("feasible", "interrupted")


def test_a_slow_objective_is_noted_and_stopped_by_the_limit():
    def slow(instance, schedule):
        time.sleep(0.002)
        return odd(instance, schedule)

    result = truckdrone.solve(instance_of(variant_of("fstsp", slow), 30), time_limit=0.3)
    assert (result.status, result.stop_reason) == ("feasible", "time_limit")
    assert any("a call of objective takes" in note and "arrays" in note for note in result.notes)


def _with_model(forbid, objective=None):
    def build(self, instance):
        m = two_index.build(instance)
        forbid(m)
        return m

    return instance_of(variant_of("fstsp", objective, build=build), 4, drone_speed=3)


@pytest.mark.parametrize(
    "forbid",
    [
        lambda m: m.add_component("wrong", pyo.Constraint(expr=m.served_at[1] >= 30)),
        lambda m: m.add_component("wrong", pyo.Constraint(expr=m.served_at[1] <= -1)),
    ],
)
def test_a_claim_of_the_model_that_the_search_refutes_is_withdrawn(forbid):
    result = truckdrone.solve(_with_model(forbid))
    optimum = truckdrone.solve(instance_of("fstsp", 4, drone_speed=3), "exact").objective
    assert (result.status, result.bound) == ("feasible", None)
    assert result.objective == pytest.approx(optimum)
    assert any("`explain`" in note for note in result.notes)


def test_an_objective_that_writes_to_its_schedule_is_still_proven_by_its_model():
    def in_place(instance, schedule):
        schedule.served_at[:] = 0
        return schedule.makespan

    result = truckdrone.solve(_with_model(lambda m: None, in_place))
    assert result.status == "optimal" and any("had no part" in note for note in result.notes)


def test_without_a_model_only_the_methods_that_need_one_refuse():
    instance = instance_of(variant_of("vrpd", latency), 3, launch="anywhere")
    assert any("only at the sites" in note for note in truckdrone.solve(instance).notes)
    with pytest.raises(truckdrone.InputError, match=r"has no model.*`search`"):
        truckdrone.solve(instance, "exact")
    nobody = truckdrone.read(variant_of("fstsp", latency), {"x": [0], "y": [0]})
    assert truckdrone.solve(nobody).objective == 0
